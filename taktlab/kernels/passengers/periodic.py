"""Shortest routes through the periodic network, with no wait at the origin.

Sixteen origins are searched at once, one per lane. Sweeping over the events in travel order
settles a whole trip at a time, so a search takes about as many sweeps as a route has legs.
"""

from typing import NamedTuple

import numpy as np

from taktlab.kernels.jit import helper, kernel
from taktlab.kernels.lanes import LANES, add, below, load, minimum, store
from taktlab.kernels.lines.courses import courses
from taktlab.kernels.passengers.perceived import NO_ROUTE, TRANSFER_BITS, transfer_label
from taktlab.model.arrays import Floats, Ints, Ints32, ints, ints32, offsets
from taktlab.model.instance import Demand
from taktlab.model.network import Kind, Network


class Routing(NamedTuple):
    seconds: Floats  # perceived time per pair of `Demand`; NaN where there is no route
    flow: Floats  # passengers per activity
    total_seconds: float  # summed over the passengers who have a route
    served: float
    work: int  # activities looked at, as a measure of effort


class _Graph(NamedTuple):
    sweep: Ints  # the events in travel order
    first_arc: Ints  # arcs are the activities that passengers use, grouped by head
    tail: Ints
    departure_stop: Ints  # per event; -1 for an arrival
    first_arrival: Ints  # arrivals grouped by stop
    arrivals: Ints


class PeriodicRouter:
    """Routes one demand through one network, under any durations."""

    def __init__(
        self, network: Network, demand: Demand, *, unit_seconds: int, penalty_seconds: int
    ) -> None:
        events = network.known_events
        usable = np.flatnonzero(network.kind <= Kind.TRANSFER)
        self._activity = usable[np.lexsort((network.kind[usable], network.head[usable]))]
        is_transfer = network.kind[self._activity] == Kind.TRANSFER
        self._penalty = is_transfer * transfer_label(penalty_seconds)
        self._unit_seconds = unit_seconds
        self._demand = demand
        arrivals = np.flatnonzero(~events.is_departure & events.open)
        num_stops = 1 + max(events.stop.max(), demand.destination.max())
        self._graph = _Graph(
            sweep=_travel_order(network),
            first_arc=offsets(np.bincount(network.head[usable], minlength=network.num_events)),
            tail=network.tail[self._activity],
            departure_stop=np.where(events.is_departure & events.open, events.stop, -1),
            first_arrival=offsets(np.bincount(events.stop[arrivals], minlength=num_stops)),
            arrivals=arrivals[np.argsort(events.stop[arrivals], kind="stable")],
        )

    def route(self, durations: Ints) -> Routing:
        """Send each pair along one shortest route, given a duration in time units per activity."""
        demand = self._demand
        length = (durations[self._activity] * self._unit_seconds << TRANSFER_BITS) + self._penalty
        labels = np.empty(self._graph.sweep.size * LANES, dtype=np.int32)
        best = np.empty(demand.origin.size, dtype=np.int64)
        arc_flow = np.zeros(self._activity.size)
        work = _route(
            self._graph,
            ints32(np.minimum(length, NO_ROUTE - 1)),
            (demand.origin, demand.destination, demand.passengers),
            labels,
            best,
            arc_flow,
        )
        flow = np.zeros(durations.size)
        flow[self._activity] = arc_flow
        found = best < NO_ROUTE
        seconds = np.where(found, best >> TRANSFER_BITS, np.nan)
        total = float(np.sum(seconds[found] * demand.passengers[found]))
        return Routing(seconds, flow, total, float(demand.passengers[found].sum()), work)


def _travel_order(network: Network) -> Ints:
    on_trips = [
        event
        for course in courses(network)
        for drive in course.drives
        for event in (network.tail[drive], network.head[drive])
    ]
    return ints(list(dict.fromkeys([*on_trips, *range(network.num_events)])))


@kernel
def _route(
    graph: _Graph,
    length: Ints32,
    demand: tuple[Ints, Ints, Floats],
    labels: Ints32,
    best: Ints,
    flow: Floats,
) -> int:
    origin, destination, passengers = demand
    pair = work = 0
    while pair < origin.size:
        first_origin = origin[pair]
        work += _search(graph, length, first_origin, labels) * length.size
        while pair < origin.size and origin[pair] < first_origin + LANES:
            lane = origin[pair] - first_origin
            event = _best_arrival(graph, labels, lane, destination[pair])
            best[pair] = NO_ROUTE if event < 0 else labels[event * LANES + lane]
            if event >= 0:
                work += _load_route(graph, length, labels, lane, event, passengers[pair], flow)
            pair += 1
    return work


@helper
def _search(graph: _Graph, length: Ints32, first_origin: int, labels: Ints32) -> int:
    """Label every event from the origins `first_origin + lane`; return the number of sweeps."""
    for event in range(graph.sweep.size):
        store(labels, event * LANES, NO_ROUTE)
        lane = graph.departure_stop[event] - first_origin
        if 0 <= lane < LANES:
            labels[event * LANES + lane] = 0
    sweeps, improved = 0, 1
    while improved:
        sweeps, improved = sweeps + 1, 0
        for event in graph.sweep:
            old = new = load(labels, event * LANES)
            for arc in range(graph.first_arc[event], graph.first_arc[event + 1]):
                new = minimum(new, add(load(labels, graph.tail[arc] * LANES), length[arc]))
            store(labels, event * LANES, new)
            improved |= below(new, old)
    return sweeps


@helper
def _best_arrival(graph: _Graph, labels: Ints32, lane: int, stop: int) -> int:
    best, best_label = -1, NO_ROUTE
    for index in range(graph.first_arrival[stop], graph.first_arrival[stop + 1]):
        event = graph.arrivals[index]
        if labels[event * LANES + lane] < best_label:
            best, best_label = event, labels[event * LANES + lane]
    return best


@helper
def _load_route(
    graph: _Graph,
    length: Ints32,
    labels: Ints32,
    lane: int,
    event: int,
    passengers: float,
    flow: Floats,
) -> int:
    """Add passengers to the arcs back from `event` to the origin; return the arcs looked at."""
    looked_at = 0
    for _ in range(graph.sweep.size):  # bounded, in case of a ring that takes no time
        label = labels[event * LANES + lane]
        if label == 0:
            break
        arc = graph.first_arc[event]
        while labels[graph.tail[arc] * LANES + lane] + length[arc] != label:
            arc += 1
        looked_at += 1 + arc - graph.first_arc[event]
        flow[arc] += passengers
        event = graph.tail[arc]
    return looked_at
