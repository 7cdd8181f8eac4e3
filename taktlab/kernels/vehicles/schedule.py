"""The fewest vehicles at the least cost, as a flow through a time-space network.

Each trip's end offers a vehicle, and each trip's start asks for one. An end leads to the first
start that it can reach at every terminus, and a terminus's starts are chained by waiting arcs.
Every unit of flow saves a vehicle, so the cheapest maximum flow is the schedule.
"""

from typing import NamedTuple

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from taktlab.kernels.vehicles.empty_runs import EmptyRuns
from taktlab.model.arrays import Floats, Ints, ints, offsets
from taktlab.model.day import Duties, Trips

_COST_STEPS = 100_000  # whole cost units for a second or a metre, whichever is dearer


class _Links(NamedTuple):
    """From the end of `trip` to a place in the chains of starts."""

    trip: Ints
    place: Ints
    ready: Ints  # when the vehicle could leave there
    empty_seconds: Ints
    empty_km: Floats


class Usage(NamedTuple):
    vehicles: int
    hours: float  # from each vehicle's first departure to its last arrival
    km: float | None  # empty runs included


def schedule_vehicles(
    trips: Trips, runs: EmptyRuns, *, turnaround: int, cost_per_km: float, cost_per_hour: float
) -> Duties:
    """Chain the trips so that `turnaround` seconds, plus any empty run, lie between each two.

    Vehicles that wait at the same terminus leave it first in, first out, which evens out layovers.
    """
    if not len(trips):
        return Duties(ints([]), ints([]), ints([]), np.zeros(0))
    starts = np.lexsort((trips.departure, trips.start_stop))
    links = _links(trips, runs, starts, turnaround)
    chained = np.flatnonzero(np.diff(trips.start_stop[starts]) == 0)
    per_second, per_km = _whole_rates(cost_per_km * (trips.km is not None), cost_per_hour)
    time = trips.departure[starts]
    link_cost = (time[links.place] - trips.arrival[links.trip]) * per_second
    link_cost += ints(np.round(links.empty_km * per_km))
    link_cost += -(-links.empty_seconds // 60)  # among equal costs, drive empty the least
    used, waiting = _cheapest_maximum_flow(
        len(trips), links, link_cost, chained, np.diff(time)[chained] * per_second
    )
    taken = np.bincount(links.place[used], minlength=len(trips))
    taken[chained] -= waiting
    taken[chained + 1] += waiting
    used = used[np.lexsort((links.ready[used], links.place[used]))]
    return _duties(trips, starts[taken > 0], _Links(*(column[used] for column in links)))  # type: ignore[arg-type]


def usage(trips: Trips, duties: Duties) -> Usage:
    follows = duties.previous >= 0
    layovers = trips.departure[follows] - trips.arrival[duties.previous[follows]]
    seconds = np.sum(trips.arrival - trips.departure) + np.sum(layovers)
    km = None if trips.km is None else float(trips.km.sum() + duties.empty_km.sum())
    return Usage(int(np.sum(~follows)), float(seconds / 3600), km)


def _links(trips: Trips, runs: EmptyRuns, starts: Ints, turnaround: int) -> _Links:
    start_terminus = np.searchsorted(runs.termini, trips.start_stop)
    end_terminus = np.searchsorted(runs.termini, trips.end_stop)
    first_place = offsets(np.bincount(start_terminus, minlength=runs.termini.size))
    parts = []
    for terminus in range(runs.termini.size):
        seconds, km = runs.seconds[end_terminus, terminus], runs.km[end_terminus, terminus]
        # A trip that takes no time must not be followed by itself.
        ready = np.maximum(trips.arrival + turnaround + seconds, trips.departure + 1)
        chain = trips.departure[starts[first_place[terminus] : first_place[terminus + 1]]]
        place = np.searchsorted(chain, ready)
        trip = np.flatnonzero(place < chain.size)
        place = first_place[terminus] + place[trip]
        parts.append((trip, place, ints(ready[trip]), ints(seconds[trip]), km[trip]))
    return _Links(*map(np.concatenate, zip(*parts, strict=True)))


def _whole_rates(cost_per_km: float, cost_per_hour: float) -> tuple[int, float]:
    """Return the cost of a second and of a kilometre in the solver's whole units."""
    scale = _COST_STEPS / (max(cost_per_hour / 3600, cost_per_km / 1000) or 1.0)
    return max(1, round(cost_per_hour / 3600 * scale)), cost_per_km * scale


def _cheapest_maximum_flow(
    count: int, links: _Links, link_cost: Ints, chained: Ints, waiting_cost: Ints
) -> tuple[Ints, Ints]:
    """Return the links in use, and how many vehicles wait on from each `chained` place."""
    solver = SimpleMinCostFlow()
    link_arcs = solver.add_arcs_with_capacity_and_unit_cost(
        links.trip, count + links.place, np.ones_like(link_cost), link_cost
    )
    waiting_arcs = solver.add_arcs_with_capacity_and_unit_cost(
        count + chained, count + chained + 1, np.full_like(chained, count), waiting_cost
    )
    solver.set_nodes_supplies(np.arange(2 * count), np.repeat([1, -1], count))
    status = solver.solve_max_flow_with_min_cost()
    if status != solver.OPTIMAL:
        raise RuntimeError(f"the vehicle flow ended with status {status.name}.")
    return np.flatnonzero(solver.flows(link_arcs)), ints(solver.flows(waiting_arcs))


def _duties(trips: Trips, followers: Ints, links: _Links) -> Duties:
    previous = np.full(len(trips), -1)
    empty_seconds, empty_km = np.zeros_like(previous), np.zeros(len(trips))
    previous[followers] = links.trip
    empty_seconds[followers], empty_km[followers] = links.empty_seconds, links.empty_km
    vehicle, count = np.empty_like(previous), 0
    for trip in np.argsort(trips.departure, kind="stable"):
        vehicle[trip] = count if previous[trip] < 0 else vehicle[previous[trip]]
        count += previous[trip] < 0
    return Duties(vehicle, previous, empty_seconds, empty_km)
