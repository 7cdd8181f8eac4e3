"""The stage `timetable`: find one or take the given one, then judge it on the original network."""

from typing import Any

import numpy as np

from taktlab.kernels.passengers.periodic import PeriodicRouter
from taktlab.kernels.timetabling.check import durations, violated
from taktlab.kernels.timetabling.objective import FixedCosts, Objective, RoutedTime, linear_costs
from taktlab.kernels.timetabling.search import search
from taktlab.model.arrays import Floats, Ints, floats, ints
from taktlab.model.instance import Instance
from taktlab.model.network import DIRECTIONS, Kind, Network
from taktlab.model.results import Figures, Rows
from taktlab.storage.packing import unpack_rows
from taktlab.tasks.networks import own_network, router_for
from taktlab.tasks.stages.context import Context

_MOST_NAMED = 1000  # violated activities; `violations` counts them all


def compute_timetable(context: Context, threads: int = 1) -> tuple[Figures, Rows]:
    instance, network, settings = context.instance, context.network(), context.settings.timetable
    router = router_for(instance, network, context.penalty_minutes)
    times: Ints | None
    if context.job.times:
        times = ints(unpack_rows(context.job.times, ["time"])["time"])
    elif settings.method == "given":
        times = own_network(instance)[1]
        assert times is not None
    else:
        times = search(
            network,
            _objective(network, router, routed=settings.objective == "routed"),
            effort=settings.effort,
            seconds=settings.time_limit,
            seed=settings.seed,
            threads=threads,
        ).times
    return _figures(instance, network, router, times), _rows(instance, network, times)


def _objective(network: Network, router: PeriodicRouter | None, *, routed: bool) -> Objective:
    if routed and router is not None:
        return RoutedTime(network, router)
    flow = None if router is None else router.route(network.lower).flow
    return FixedCosts(network, linear_costs(network, _weights(network, flow)))


def _weights(network: Network, flow: Floats | None) -> Floats:
    """Without stored weights or passengers, short trips are all there is to wish for."""
    if network.weight is not None:
        return network.weight
    return floats(network.kind <= Kind.DWELL) if flow is None else flow


def _figures(
    instance: Instance, network: Network, router: PeriodicRouter | None, times: Ints
) -> Figures:
    duration, broken = durations(network, times), violated(network, times)
    routing = None if router is None else router.route(duration)
    weight = _weights(network, None if routing is None else routing.flow)
    figures: dict[str, Any] = {
        "weighted_slack": float(np.sum(weight * (duration - network.lower))),
        "weighted_duration": float(np.sum(weight * duration)),
        "violations": broken.size,
        "violated_activities": [
            _describe(instance, network, activity, duration[activity])
            for activity in broken[:_MOST_NAMED]
        ],
    }
    if routing is not None and routing.served:
        figures["travel_time"] = routing.total_seconds / routing.served / 60
        figures["total_travel_time"] = routing.total_seconds / instance.unit_seconds
    return figures


def _describe(instance: Instance, network: Network, activity: int, duration: int) -> str:
    tail, head = (
        _event_name(instance, network, end[activity]) for end in (network.tail, network.head)
    )
    kind = Kind(network.kind[activity])
    what = "" if kind == Kind.OTHER else f"{kind.name.lower()} "
    taken, lower, upper = (
        f"{units * instance.unit_seconds / 60:g}"
        for units in (duration, network.lower[activity], network.upper[activity])
    )
    return (
        f"activity {network.activity_id[activity]} ({what}from {tail} to {head}) "
        f"takes {taken} minutes, not {lower}" + (f" to {upper}" if upper != lower else "")
    )


def _event_name(instance: Instance, network: Network, event: int) -> str:
    events = network.events
    if events is None:
        return f"event {network.event_id[event]}"
    line = f"{events.line_names[events.line[event]]}{DIRECTIONS[events.direction[event]]}"
    verb = "leaving" if events.is_departure[event] else "reaching"
    return f"line {line} {verb} {instance.known_stops.names[events.stop[event]]}"


def _rows(instance: Instance, network: Network, times: Ints) -> Rows:
    rows, events = {"event": network.event_id, "time": times}, network.events
    if events is None:
        return rows
    return {
        **rows,
        "stop": np.array(instance.known_stops.ids)[events.stop],
        "line": np.array(events.line_names)[events.line],
        "direction": np.array(DIRECTIONS)[events.direction],
        "repetition": events.repetition,
        "is_departure": events.is_departure,
    }
