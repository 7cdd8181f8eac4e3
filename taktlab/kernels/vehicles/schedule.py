"""A day's schedule: the fewest vehicles, then the least cost, then the most even layovers.

Every unit of flow through the time-space network saves a vehicle, so the cheapest maximum flow
settles the first two. Its potentials show which choices cost nothing, for the third.
"""

from typing import NamedTuple

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from taktlab.kernels.vehicles.empty_runs import Depot, EmptyRuns
from taktlab.kernels.vehicles.potentials import (
    VEHICLE,
    Arcs,
    cheapest_maximum_flow,
    idle_nodes,
    improved,
)
from taktlab.kernels.vehicles.time_space import Rates, TimeSpace, best_links, time_space
from taktlab.model.arrays import Ints, ints
from taktlab.model.day import Duties, Trips

_FIRST_LINKS = 8  # for each trip
_MANY_LINKS = 0.2  # new ones for each trip; from here on it is quicker to start afresh
# A layover is chosen among this many equally cheap termini, and as many departures from each.
_CHOICES_OF_FEW_TRIPS, _CHOICES, _FEW_TRIPS = 32, 8, 2000


class Usage(NamedTuple):
    vehicles: int
    hours: float  # from each vehicle's first departure to its last arrival, or depot to depot
    km: float | None  # empty runs included


def schedule_vehicles(
    trips: Trips, runs: EmptyRuns, *, turnaround: int, rates: Rates, depot: Depot | None = None
) -> Duties:
    """Chain the trips so that `turnaround` seconds, plus any empty run, lie between each two."""
    if not len(trips):
        return Duties.blank(0)
    no_seconds, no_km = np.zeros_like(runs.termini), np.zeros(runs.termini.size)
    depot = depot or Depot(no_seconds, no_km, no_seconds, no_km)
    network = time_space(trips, runs, turnaround, rates, depot)
    trip, place = _most_even(network, *_optimal_links(network))
    previous = np.full(len(trips), -1)
    previous[network.trip[np.sort(place)]] = _first_in_first_out(network, trip, place)
    return _duties(trips, runs, previous, depot)


def usage(trips: Trips, duties: Duties) -> Usage:
    follows = duties.previous >= 0
    layovers = trips.departure[follows] - trips.arrival[duties.previous[follows]]
    seconds = np.sum(trips.arrival - trips.departure) + np.sum(layovers)
    seconds += duties.empty_seconds[~follows].sum() + duties.homeward_seconds.sum()
    km = None
    if trips.km is not None:
        km = float(trips.km.sum() + duties.empty_km.sum() + duties.homeward_km.sum())
    return Usage(int(np.sum(~follows)), float(seconds / 3600), km)


def _optimal_links(network: TimeSpace) -> tuple[Ints, Ints, Ints]:
    """Return the linked trips, the sorted places that their vehicles take, and the potentials."""
    count = network.ready.size
    chained, nothing = np.flatnonzero(np.diff(network.terminus) == 0), np.zeros(count, np.int64)
    arcs = Arcs(count + chained, count + chained + 1, np.diff(network.start_cost)[chained])
    flow, potential = np.zeros_like(chained), None
    trip, place = best_links(network, nothing, nothing, VEHICLE, _FIRST_LINKS)
    while trip.size or potential is None:
        arcs = Arcs(*map(np.append, arcs, (trip, count + place, network.cost(trip, place))))
        flow = np.append(flow, np.zeros_like(trip))
        if potential is None or trip.size > count * _MANY_LINKS:
            flow, potential = cheapest_maximum_flow(count, arcs), None
        flow, potential = improved(count, arcs, flow, potential)
        trip, place = best_links(network, potential[:count], potential[count:], below=0)
    used = (flow > 0) & (arcs.tail < count)
    taken = np.flatnonzero(~idle_nodes(count, arcs, flow)[count:])
    return _first_in_first_out(network, arcs.tail[used], arcs.head[used] - count), taken, potential


def _first_in_first_out(network: TimeSpace, trip: Ints, place: Ints) -> Ints:
    """Return the linked trips in the order in which their vehicles take the sorted starts."""
    return trip[np.lexsort((trip, network.ready_at(trip, place), network.terminus[place]))]


def _most_even(network: TimeSpace, trip: Ints, place: Ints, potential: Ints) -> tuple[Ints, Ints]:
    """Return the equally cheap pairs whose spare times have the least sum of squares."""
    count, depot = network.ready.size, 2 * network.ready.size
    of_end, of_place = potential[:count], potential[count:]
    choices = _CHOICES_OF_FEW_TRIPS if count <= _FEW_TRIPS else _CHOICES
    ends, firsts = best_links(network, of_end, of_place, below=1, most=choices)
    ends = np.repeat(ends, choices)
    starts = np.minimum(firsts[:, np.newaxis] + np.arange(choices), count - 1).ravel()
    is_free = network.cost(ends, starts) + of_end[ends] == of_place[starts]
    is_free &= network.ready_at(ends, starts) <= network.time[starts]
    ends, starts = np.append(trip, ends[is_free]), np.append(place, starts[is_free])
    spare = network.time[starts] - network.ready_at(ends, starts)
    may_end, may_start = np.flatnonzero(of_end == -VEHICLE), np.flatnonzero(of_place == 0)
    solver = SimpleMinCostFlow()
    arcs = [
        solver.add_arcs_with_capacity_and_unit_cost(tail, head, np.ones_like(tail), cost)
        for tail, head, cost in (
            (ends, count + starts, spare**2),
            (may_end, np.full_like(may_end, depot), 0 * may_end),
            (np.full_like(may_start, depot), count + may_start, 0 * may_start),
        )
    ]
    solver.set_nodes_supplies(np.arange(depot), np.repeat([1, -1], count))
    if (status := solver.solve()) != solver.OPTIMAL:
        raise RuntimeError(f"evening out the layovers ended with status {status.name}.")
    chosen = solver.flows(arcs[0]) > 0
    return ends[chosen], starts[chosen]


def _duties(trips: Trips, runs: EmptyRuns, previous: Ints, depot: Depot) -> Duties:
    start, end = (np.searchsorted(runs.termini, s) for s in (trips.start_stop, trips.end_stop))
    is_first, is_last = previous < 0, ~np.isin(np.arange(len(trips)), previous)
    return Duties(
        vehicle=trips.vehicles(previous),
        previous=previous,
        empty_seconds=ints(
            np.where(is_first, depot.out_seconds[start], runs.seconds[end[previous], start])
        ),
        empty_km=np.where(is_first, depot.out_km[start], runs.km[end[previous], start]),
        homeward_seconds=depot.back_seconds[end] * is_last,
        homeward_km=depot.back_km[end] * is_last,
    )
