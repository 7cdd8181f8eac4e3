"""The route that is quickest when some of its sections are slow."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from taktlab.api.arguments import Overrides, PathLike
from taktlab.api.single import context_after, single_plan
from taktlab.kernels.passengers.robust_path import RobustGraph
from taktlab.model.arrays import Ints
from taktlab.model.clock import to_seconds
from taktlab.model.errors import InputError
from taktlab.model.network import Kind
from taktlab.tasks.stages.context import Context
from taktlab.tasks.stages.routes import planned_and_slow

_USUAL_SLOW_SECTIONS = 1


@dataclass(frozen=True, kw_only=True)
class Route:
    """A way through the period. Minutes are perceived, so they include the transfer penalty."""

    slow_sections: int
    robust_minutes: float  # when that many of its sections are slow, the worst ones
    planned_minutes: float
    quickest_minutes: float  # of the quickest route, when nothing is slow
    legs: list[dict[str, Any]]  # line, from_stop, to_stop, departs (minute of the period), minutes


def route(
    instance: PathLike,
    origin: str,
    destination: str,
    *,
    timetable: PathLike | None = None,
    settings: Overrides | None = None,
) -> Route | None:
    """Return the best route when up to `passengers.slow_sections` (here 1) sections are slow.

    Stops go by id or name. The timetable is that in the file `timetable`, or else a new one. The
    result is None if no route joins the two stops.
    """
    plan = single_plan(instance, timetable, settings, periodic=True)
    if plan.instance.stops is None:
        raise InputError(
            "a PESPlib file has no stops.", "Use an instance with lines.", str(instance)
        )
    start, end = (plan.instance.stops.find(str(stop)) for stop in (origin, destination))
    if start == end:
        raise InputError("origin and destination are the same stop.", "Give two stops.")
    return _best_route(context_after(plan, plan.gates), start, end)


def _best_route(context: Context, start: int, end: int) -> Route | None:
    network, gamma = context.network(), context.settings.passengers.slow_sections
    gamma = _USUAL_SLOW_SECTIONS if gamma is None else gamma
    events, usable = network.known_events, np.flatnonzero(network.kind <= Kind.TRANSFER)
    planned, deviation = planned_and_slow(context)
    cost = planned + to_seconds(context.penalty_minutes) * (network.kind == Kind.TRANSFER)
    arcs = (column[usable] for column in (network.tail, network.head, cost, deviation))
    graph = RobustGraph(network.num_events, *arcs)
    sources = np.flatnonzero((events.stop == start) & events.is_departure & events.open).tolist()
    targets = np.flatnonzero((events.stop == end) & ~events.is_departure & events.open).tolist()
    robust, quickest = (graph.shortest(sources, targets, each) for each in (gamma, 0))
    if robust is None or quickest is None:
        return None
    rides = itertools.groupby(usable[robust.arcs], lambda a: network.kind[a] != Kind.TRANSFER)
    return Route(
        slow_sections=gamma,
        robust_minutes=robust.cost / 60,
        planned_minutes=float(cost[usable[robust.arcs]].sum()) / 60,
        quickest_minutes=quickest.cost / 60,
        legs=[_leg(context, list(ride), planned) for is_ride, ride in rides if is_ride],
    )


def _leg(context: Context, activities: list[int], planned: Ints) -> dict[str, Any]:
    network, names = context.network(), context.instance.known_stops.names
    events, first, last = (
        network.known_events,
        network.tail[activities[0]],
        network.head[activities[-1]],
    )
    return {
        "line": events.line_names[events.line[first]],
        "from_stop": names[events.stop[first]],
        "to_stop": names[events.stop[last]],
        "departs": int(context.times()[first]) * context.instance.unit_seconds / 60,
        "minutes": float(planned[activities].sum()) / 60,
    }
