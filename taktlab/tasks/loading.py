"""An instance as it is planned: read, with a feed's pattern, and with demand made up if need be."""

from dataclasses import replace
from pathlib import Path

from taktlab.formats.detect import read_instance
from taktlab.kernels.lines.pattern import extract_pattern
from taktlab.kernels.passengers.gravity import PASSENGERS_PER_TRIP, gravity_demand
from taktlab.kernels.vehicles.rollout import roll_out
from taktlab.model.clock import format_clock, parse_clock
from taktlab.model.errors import InputError
from taktlab.model.instance import Instance
from taktlab.model.settings import SETTINGS, InstanceSettings
from taktlab.model.study import Values
from taktlab.tasks.feeds import service_hours
from taktlab.tasks.networks import network_of_lines

_MAY_LACK_DEMAND = ("gtfs", "netzgrafik", "tables")  # the others are whole without any

READING_SETTINGS = tuple(
    name
    for name in SETTINGS
    if name.startswith("instance.") and name != "instance.daily_passengers"
)


def reading_options(values: Values, folder: Path) -> InstanceSettings:
    """Return the settings that change what is read. `folder` is what paths are relative to."""
    own = {
        name.removeprefix("instance."): value
        for name, value in values.items()
        if name in READING_SETTINGS
    }
    if own.get("demand"):
        own["demand"] = str(folder / Path(own["demand"].replace("\\", "/")).expanduser())
    return InstanceSettings(**own)


def load_instance(path: Path, options: InstanceSettings) -> Instance:
    instance = read_instance(path, options)
    if instance.feed is not None:
        instance = _with_pattern(instance, options)
    if instance.demand is None and instance.format in _MAY_LACK_DEMAND:
        instance = _with_gravity(instance)
    return instance


def read_plannable(path: Path, values: Values) -> Instance:
    return plannable(load_instance(path, reading_options(values, Path())), path)


def plannable(instance: Instance, path: Path) -> Instance:
    if not can_be_planned(instance):
        remedy = "Add demand, basis/OD.giv, or a line concept, line-planning/Line-Concept.lin."
        raise InputError("the instance has no lines, and no demand to plan them for.", remedy, path)
    return instance


def can_be_planned(instance: Instance) -> bool:
    has_loads = instance.edges is not None and instance.edges.trips is not None
    return bool(instance.network or instance.line_names or instance.demand or has_loads)


def _with_pattern(instance: Instance, options: InstanceSettings) -> Instance:
    assert instance.feed is not None
    start, end = parse_clock(options.pattern_start), parse_clock(options.pattern_end)
    period = options.pattern_minutes
    if end - start < 2 * period * 60:
        cause = f"the pattern's window must hold two of its periods of {period} minutes."
        raise InputError(cause, "Move instance.pattern_start and instance.pattern_end apart.")
    window = f"{options.pattern_start} to {format_clock(end - (end - start) % (period * 60))}"
    found = extract_pattern(instance.feed.day, start, end, period * 60, instance.unit_seconds)
    share = found.covered / max(found.trips, 1)
    note = (
        f"The pattern that repeats every {period} minutes covers {found.covered:,} of the "
        f"{found.trips:,} trips that start from {window} ({share:.0%})."
    )
    return replace(
        instance,
        lines=found.lines,
        timetable=found.times if found.lines else None,
        feed=replace(instance.feed, pattern_share=share),
        notes=(*instance.notes, note),
    )


def _with_gravity(instance: Instance) -> Instance:
    unit, period = instance.unit_seconds, instance.period * instance.unit_seconds
    if instance.feed is not None:
        start, end = service_hours(instance.feed.day)
        day, periods = instance.feed.day, (end - start) / period
    else:
        network, times = network_of_lines(instance)
        day = roll_out(network, times, instance.known_stops, unit_seconds=unit, start=0, end=period)
        periods = 1
    if (demand := gravity_demand(day, periods)) is None:
        return instance
    note = (
        f"There is no demand, so a gravity model makes up {PASSENGERS_PER_TRIP} passengers a trip "
        "(instance.demand names a file of real ones)."
    )
    return replace(instance, demand=demand, notes=(*instance.notes, note))
