"""Which vehicles run which lines, and where they may go between trips."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from taktlab.kernels.vehicles.empty_runs import EmptyRuns, empty_runs
from taktlab.kernels.vehicles.time_space import Rates
from taktlab.model.arrays import Ints, ints
from taktlab.model.clock import to_seconds
from taktlab.model.instance import Instance
from taktlab.model.settings import VehicleSettings


class VehicleType(NamedTuple):
    name: str | None  # None for the usual one
    rates: Rates
    cost_per_vehicle: float | None  # None if it is the usual one
    capacity: float | None


def type_of(settings: VehicleSettings, line: str | None) -> VehicleType:
    types: list[dict[str, Any]] = json.loads(settings.types)
    own = next((entry for entry in types if line in entry["lines"]), {})
    rates = (own.get(rate, getattr(settings, rate)) for rate in ("cost_per_km", "cost_per_hour"))
    capacity = own.get("capacity", settings.capacity)
    return VehicleType(own.get("name"), Rates(*rates), own.get("cost_per_vehicle"), capacity)


def lowest_rates(settings: VehicleSettings) -> Rates:
    lines = [None, *(line for entry in json.loads(settings.types) for line in entry["lines"])]
    return Rates(*map(min, zip(*(type_of(settings, line).rates for line in lines), strict=True)))


def modes_of(instance: Instance) -> dict[str, str]:
    feed = instance.feed
    return {} if feed is None else dict(zip(feed.day.line_names, feed.modes, strict=True))


def fleets(
    instance: Instance, settings: VehicleSettings, line_names: Sequence[str], line: Ints
) -> list[tuple[VehicleType, Ints]]:
    """Split trips, given by their `line`, into those that can share vehicles."""
    members: dict[tuple[VehicleType, object], list[int]] = {}
    modes = modes_of(instance)
    for index, name in enumerate(line_names):
        key = type_of(settings, name), modes.get(name) if settings.interlining else index
        members.setdefault(key, []).append(index)
    found = [(key[0], ints(np.flatnonzero(np.isin(line, own)))) for key, own in members.items()]
    return [(kind, trips) for kind, trips in found if trips.size]


def turnaround_seconds(settings: VehicleSettings) -> int:
    return to_seconds(settings.min_turnaround) + to_seconds(settings.turnaround_supplement)


def runs_between(
    instance: Instance, settings: VehicleSettings, *stops: Ints, allowed: bool | None = None
) -> EmptyRuns:
    return empty_runs(
        np.unique(np.concatenate(stops)),
        instance.known_stops,
        instance.sections,
        unit_seconds=instance.unit_seconds,
        allowed=settings.empty_runs if allowed is None else allowed,
        terminal_metres=settings.terminal_metres,
    )
