"""The stage `vehicles`: the day's schedule, and what a period costs."""

from collections.abc import Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np

from taktlab.kernels.lines.task import some
from taktlab.kernels.vehicles.blocks import with_blocks
from taktlab.kernels.vehicles.empty_runs import Depot, EmptyRuns
from taktlab.kernels.vehicles.schedule import schedule_vehicles, usage
from taktlab.model.arrays import Ints, ints
from taktlab.model.clock import format_clock
from taktlab.model.day import Duties, Trips
from taktlab.model.errors import InputError
from taktlab.model.instance import Instance
from taktlab.model.network import DIRECTIONS
from taktlab.model.results import Figures, Rows
from taktlab.model.settings import VehicleSettings
from taktlab.storage.packing import unpack_rows
from taktlab.tasks.stages.circulations import periodic_schedule
from taktlab.tasks.stages.context import Context
from taktlab.tasks.vehicle_types import fleets, runs_between, turnaround_seconds, type_of


def compute_vehicles(context: Context) -> tuple[Figures, Rows]:
    day, settings = context.day(), context.settings.vehicles
    figures, rows = schedule_day(context.instance, settings, day.trips, day.line_names, day.line)
    if not context.settings.day.published:
        periodic = periodic_schedule(context, "matching")
        figures |= {"periodic_vehicles": periodic.vehicles, "periodic_cost": periodic.cost}
    return figures, {**rows, "direction": np.array(DIRECTIONS)[day.direction]}


def schedule_day(
    instance: Instance, settings: VehicleSettings, trips: Trips, names: Sequence[str], line: Ints
) -> tuple[dict[str, Any], Rows]:
    """`cost` leaves out the `unpriced_vehicles`, whose type has no price of its own."""
    runs = runs_between(instance, settings, trips.start_stop, trips.end_stop)
    depot, turnaround = _depot(instance, settings, runs), turnaround_seconds(settings)
    cost, unpriced, parts = 0.0, 0, []
    for kind, own in fleets(instance, settings, names, line):
        part = trips.only(own)
        chain = partial(
            schedule_vehicles, runs=runs, turnaround=turnaround, rates=kind.rates, depot=depot
        )
        keeps_blocks = settings.keep_blocks and part.block is not None
        duties = with_blocks(part, runs, chain) if keeps_blocks else chain(part)
        vehicles, hours, km = usage(part, duties)
        cost += (km or 0.0) * kind.rates.per_km + hours * kind.rates.per_hour
        cost += vehicles * (kind.cost_per_vehicle or 0.0)
        unpriced += vehicles * (kind.cost_per_vehicle is None)
        parts.append((own, duties))
    duties = _joined(trips, parts)
    figures = dict(
        zip(("vehicles", "vehicle_hours", "vehicle_km"), usage(trips, duties), strict=True)
    )
    types = [type_of(settings, name).name for name in names]
    rows = {
        **_rows(trips, duties, np.array(instance.known_stops.ids)),
        "line": np.array(names)[line],
        **({"vehicle_type": [types[at] for at in line]} if any(types) else {}),
    }
    return figures | {"cost": cost, "trips": len(trips), "unpriced_vehicles": unpriced}, rows


def duties_from(packed: bytes) -> Duties:
    """Return the duties that `compute_vehicles` put into rows, but for lengths and the depot."""
    rows = unpack_rows(packed, ["vehicle", "previous_trip", "empty_minutes"])
    empty_seconds = ints(np.round(rows["empty_minutes"] * 60))
    vehicle, previous = rows["vehicle"] - 1, rows["previous_trip"] - 1
    return replace(
        Duties.blank(vehicle.size), vehicle=vehicle, previous=previous, empty_seconds=empty_seconds
    )


def _depot(instance: Instance, settings: VehicleSettings, runs: EmptyRuns) -> Depot | None:
    """Vehicles drive to the depot and from it even if they may make no other empty runs."""
    if settings.depot is None:
        return None
    stop = instance.known_stops.find(settings.depot)
    wider = runs_between(instance, settings, runs.termini, ints([stop]), allowed=True)
    home, others = (np.searchsorted(wider.termini, each) for each in (stop, runs.termini))
    is_apart = np.isinf(wider.seconds[home, others] + wider.seconds[others, home])
    if is_apart.any():
        names = some([instance.known_stops.names[at] for at in runs.termini[is_apart]])
        cause = f"no path leads both ways between the depot {settings.depot!r} and {names}."
        raise InputError(cause, "Choose another vehicles.depot, or give the stops coordinates.")
    out, back = (home, others), (others, home)
    return Depot(ints(wider.seconds[out]), wider.km[out], ints(wider.seconds[back]), wider.km[back])


def _joined(trips: Trips, parts: list[tuple[Ints, Duties]]) -> Duties:
    columns = {
        field.name: getattr(Duties.blank(len(trips)), field.name).copy() for field in fields(Duties)
    }
    for own, duties in parts:
        for name, column in columns.items():
            column[own] = getattr(duties, name)
        columns["previous"][own] = np.where(duties.previous < 0, -1, own[duties.previous])
    columns["vehicle"] = trips.vehicles(columns["previous"])
    return Duties(**columns)


def _rows(trips: Trips, duties: Duties, stop_ids: Any) -> Rows:
    """Planners count vehicles and trips from 1, so a first trip's `previous_trip` is 0."""
    lengths = {"km": trips.km, "empty_km": duties.empty_km, "depot_km": duties.homeward_km}
    return {
        "vehicle": duties.vehicle + 1,
        "trip": np.arange(1, len(trips) + 1),
        "previous_trip": duties.previous + 1,
        "from_stop": stop_ids[trips.start_stop],
        "to_stop": stop_ids[trips.end_stop],
        "departure": np.array([format_clock(time) for time in trips.departure.tolist()], str),
        "arrival": np.array([format_clock(time) for time in trips.arrival.tolist()], str),
        "empty_minutes": duties.empty_seconds / 60,
        "depot_minutes": duties.homeward_seconds / 60,
        **({} if trips.km is None else lengths),
    }
