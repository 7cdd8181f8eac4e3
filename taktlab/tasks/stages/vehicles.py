"""The stage `vehicles`: the day's schedule."""

import numpy as np

from taktlab.kernels.vehicles.empty_runs import empty_runs
from taktlab.kernels.vehicles.schedule import schedule_vehicles, usage
from taktlab.model.arrays import ints
from taktlab.model.clock import format_clock, to_seconds
from taktlab.model.day import Day, Duties
from taktlab.model.network import DIRECTIONS
from taktlab.model.results import Figures, Rows
from taktlab.storage.packing import unpack_rows
from taktlab.tasks.stages.context import Context


def compute_vehicles(context: Context) -> tuple[Figures, Rows]:
    instance, settings, day = context.instance, context.settings.vehicles, context.day()
    trips = day.trips
    runs = empty_runs(
        np.union1d(trips.start_stop, trips.end_stop),
        instance.known_stops,
        instance.sections,
        unit_seconds=instance.unit_seconds,
        allowed=settings.empty_runs,
        terminal_metres=settings.terminal_metres,
    )
    duties = schedule_vehicles(
        trips,
        runs,
        turnaround=to_seconds(settings.min_turnaround) + to_seconds(settings.turnaround_supplement),
        cost_per_km=settings.cost_per_km,
        cost_per_hour=settings.cost_per_hour,
    )
    vehicles, hours, km = usage(trips, duties)
    return {"vehicles": vehicles, "vehicle_hours": hours, "vehicle_km": km}, _rows(day, duties)


def duties_from(packed: bytes) -> Duties:
    """Return the duties that `compute_vehicles` put into rows, but for their lengths."""
    rows = unpack_rows(packed, ["vehicle", "previous_trip", "empty_minutes"])
    empty_seconds = ints(np.round(rows["empty_minutes"] * 60))
    no_km = np.zeros(empty_seconds.size)
    return Duties(rows["vehicle"] - 1, rows["previous_trip"] - 1, empty_seconds, no_km)


def _rows(day: Day, duties: Duties) -> Rows:
    """Planners count vehicles and trips from 1, so a first trip's `previous_trip` is 0."""
    trips, stop_ids = day.trips, np.array(day.stop_ids)
    return {
        "vehicle": duties.vehicle + 1,
        "trip": np.arange(1, len(trips) + 1),
        "previous_trip": duties.previous + 1,
        "line": np.array(day.line_names)[day.line],
        "direction": np.array(DIRECTIONS)[day.direction],
        "from_stop": stop_ids[trips.start_stop],
        "to_stop": stop_ids[trips.end_stop],
        "departure": np.array([format_clock(time) for time in trips.departure.tolist()], str),
        "arrival": np.array([format_clock(time) for time in trips.arrival.tolist()], str),
        "empty_minutes": duties.empty_seconds / 60,
        **({} if trips.km is None else {"km": trips.km, "empty_km": duties.empty_km}),
    }
