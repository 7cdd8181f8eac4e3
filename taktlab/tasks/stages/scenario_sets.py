"""The scenarios of each test, with what was disturbed in the planner's words."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from taktlab.kernels.robustness.disturbances import (
    blocked_stop,
    driven_sections,
    late_trip,
    slow_section,
)
from taktlab.kernels.robustness.operations import SourceDelays
from taktlab.model.clock import format_clock, parse_clock, to_seconds
from taktlab.tasks.plans import PARTS
from taktlab.tasks.stages.context import Context
from taktlab.tasks.stages.simulators import random_delays

T = TypeVar("T")
_BLOCK_STARTS = (4, 12)  # the fewest and the most in a period


class Disturbance(NamedTuple):
    """Columns of `scenarios`."""

    scenario: int
    disturbance: str
    trip: int | None = None
    line: str | None = None
    stop: str | None = None
    to_stop: str | None = None
    start: str | None = None


Scenarios = Iterator[tuple[Disturbance, SourceDelays]]


def scenarios_of(context: Context) -> Scenarios:
    tests = {"rt1": _late_trips, "rt2": _slow_sections, "rt3": _blocked_stops, "rt4": _random_days}
    return tests[context.job.test](context)


def block_starts(context: Context) -> list[int]:
    """By default, blocks tile the period in the middle of the demand window."""
    robustness = context.settings.robustness
    if robustness.rt3_start:
        return [parse_clock(robustness.rt3_start)]
    (first, last), period = context.demand_window, context.period_seconds
    tiles = math.ceil(period / max(to_seconds(robustness.rt3_minutes), 1))
    count = min(max(tiles, _BLOCK_STARTS[0]), _BLOCK_STARTS[1])
    begin = max(first, (first + last - period) // 120 * 60)
    return [begin + period * number // count for number in range(count)]


def _own_part(context: Context, items: Sequence[T]) -> Iterator[tuple[int, T]]:
    part = context.job.scenarios
    first, end = (len(items) * bound // PARTS for bound in (part.start, part.stop))
    return enumerate(items[first:end], start=first)


def _late_trips(context: Context) -> Scenarios:
    day, names = context.day(), context.instance.known_stops.names
    trips, seconds = day.trips, to_seconds(context.settings.robustness.rt1_minutes)
    for trip, _ in _own_part(context, range(len(trips))):
        line, stop = day.line_names[day.line[trip]], trips.start_stop[trip]
        start = format_clock(int(trips.departure[trip]))
        text = f"the {start} of line {line} from {names[stop]} starts late"
        ends = day.stop_ids[stop], day.stop_ids[trips.end_stop[trip]]
        yield Disturbance(trip, text, trip + 1, line, *ends, start), late_trip(day, trip, seconds)


def _slow_sections(context: Context) -> Scenarios:
    day, names = context.day(), context.instance.known_stops.names
    both_ways = context.settings.robustness.rt2_both_ways
    seconds = to_seconds(context.settings.robustness.rt2_minutes)
    for number, (start, end) in _own_part(context, driven_sections(day, both_ways=both_ways)):
        text = f"{names[start]} to {names[end]} is slow{', both ways' if both_ways else ''}"
        what = Disturbance(number, text, stop=day.stop_ids[start], to_stop=day.stop_ids[end])
        yield what, slow_section(day, start, end, seconds, both_ways=both_ways)


def _blocked_stops(context: Context) -> Scenarios:
    day, names, robustness = (
        context.day(),
        context.instance.known_stops.names,
        context.settings.robustness,
    )
    seconds, headway = to_seconds(robustness.rt3_minutes), to_seconds(robustness.rt3_headway)
    starts = block_starts(context)
    blocks = [(stop, start) for stop in np.unique(day.from_stop).tolist() for start in starts]
    for number, (stop, start) in _own_part(context, blocks):
        text = f"{names[stop]} is blocked from {format_clock(start)}"
        what = Disturbance(number, text, stop=day.stop_ids[stop], start=format_clock(start))
        yield what, blocked_stop(day, stop, start, seconds, headway)


def _random_days(context: Context) -> Scenarios:
    source, seed = random_delays(context), context.settings.robustness.seed
    for number in context.job.scenarios:
        delays = source.draw(seed, number)
        starts, drives = map(np.count_nonzero, delays)
        yield Disturbance(number, f"late starts: {starts}, slow drives: {drives}"), delays
