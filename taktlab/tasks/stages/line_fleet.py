"""The stage `line_fleet`: the vehicles that a plan's lines need, whatever their timetable."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from taktlab.kernels.lines.courses import courses
from taktlab.kernels.mip import Limit, Proof
from taktlab.kernels.vehicles import line_fleet
from taktlab.kernels.vehicles.line_fleet import RoundTrip
from taktlab.model.arrays import Floats, Ints, ints
from taktlab.model.errors import InputError
from taktlab.model.results import Figures, Rows
from taktlab.tasks.stages.context import Context
from taktlab.tasks.vehicle_types import fleets, modes_of, runs_between, turnaround_seconds, type_of

METHODS = ("pairs", "exact")


class PlannedFleet(NamedTuple):
    proof: Proof
    bounds: tuple[int, int]  # with any number of lines in a circulation, and with one
    circulations: list[tuple[list[str], int]]  # each round trip's line, and the vehicles


class _Courses(NamedTuple):
    line: Ints
    start: Ints
    end: Ints
    seconds: Ints  # at the lower bounds


def compute_line_fleet(context: Context) -> tuple[Figures, Rows]:
    proof = planned_fleet(context, "exact").proof
    return {"line_fleet": int(proof.objective or 0), "line_fleet_bound": int(proof.bound or 0)}, {}


def planned_fleet(context: Context, method: str) -> PlannedFleet:
    names, lines = zip(*_round_trips(context), strict=True)
    period, settings = context.period_seconds, context.settings
    if method == "pairs":
        found = line_fleet.matched_fleet(lines, period)
    else:
        limit = Limit(settings.lines.effort, settings.lines.time_limit)
        most = settings.vehicles.lines_per_circulation or len(lines)
        found = line_fleet.exact_fleet(lines, period, most, limit)
    circulations = [
        ([names[line] for line, count in rounds.items() for _ in range(count)], vehicles)
        for rounds, vehicles in found.circulations
    ]
    return PlannedFleet(found.proof, line_fleet.fleet_bounds(lines, period), circulations)


def turnaround_units(context: Context) -> Floats:
    """Return the least time from each course's end to each one's start; infinite if forbidden."""
    own, settings = _courses(context), context.settings.vehicles
    seconds = _empty_seconds(context, own, settings.empty_runs) + turnaround_seconds(settings)
    allowed = np.full_like(seconds, np.inf)
    names = context.network().known_events.line_names
    for _, trips in fleets(context.instance, settings, names, own.line):
        allowed[np.ix_(trips, trips)] = seconds[np.ix_(trips, trips)]
    return np.ceil(allowed / context.instance.unit_seconds)


def _round_trips(context: Context) -> Iterator[tuple[str, RoundTrip]]:
    """A line whose trips do not return to where they began is closed by empty runs."""
    own, settings = _courses(context), context.settings.vehicles
    empty, names = _empty_seconds(context, own, True), context.network().known_events.line_names
    ends = np.union1d(own.start, own.end)
    standing = runs_between(context.instance, settings, ends, allowed=False)
    terminus = dict(
        zip(ends.tolist(), (standing.seconds == 0).argmax(axis=1).tolist(), strict=True)
    )
    by_line, modes = defaultdict(list), modes_of(context.instance)
    for course, line in enumerate(own.line.tolist()):
        by_line[names[line]].append(course)
    for name, trips in by_line.items():
        returns = empty[np.ix_(trips, trips)]
        try:
            seconds = returns[linear_sum_assignment(returns)].sum() + own.seconds[trips].sum()
        except ValueError:
            cause = f"no path leads from the end of line {name!r} back to its start."
            raise InputError(cause, "Add the way back, or give the stops coordinates.") from None
        frequency = int(np.unique(own.start[trips], return_counts=True)[1].min())
        fleet = type_of(settings, name).name, modes.get(name) if settings.interlining else name
        termini = frozenset(
            (fleet, terminus[stop]) for stop in (*own.start[trips], *own.end[trips])
        )
        total = seconds + len(trips) * turnaround_seconds(settings)
        yield name, RoundTrip(termini, float(total / frequency), frequency)


def _courses(context: Context) -> _Courses:
    network = context.network()
    events, found = network.known_events, courses(network)
    first = network.tail[[drives[0] for drives, _ in found]]
    last = network.head[[drives[-1] for drives, _ in found]]
    units = ints([network.lower[np.append(*course)].sum() for course in found])
    seconds = units * context.instance.unit_seconds
    return _Courses(events.line[first], events.stop[first], events.stop[last], seconds)


def _empty_seconds(context: Context, own: _Courses, allowed: bool) -> Floats:
    settings = context.settings.vehicles
    runs = runs_between(context.instance, settings, own.start, own.end, allowed=allowed)
    return runs.seconds[np.ix_(*(np.searchsorted(runs.termini, s) for s in (own.end, own.start)))]
