"""Schedules that repeat every period. Each trip of the period has one successor, for ever.

Three methods reach the same fleet. Trips' departures lie within the period, and all times are in
seconds.
"""

from typing import NamedTuple

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

from taktlab.kernels.vehicles.empty_runs import EmptyRuns
from taktlab.model.arrays import Floats, Ints, ints
from taktlab.model.day import Trips


class Turnarounds(NamedTuple):
    """A row for the trip that ends, and a column for the one that follows."""

    seconds: Floats  # from arrival to departure; infinite if the vehicle cannot get there
    km: Floats


class Circulation(NamedTuple):
    trips: list[int]  # in the order in which a vehicle runs them, again and again
    vehicles: int


def turnarounds(trips: Trips, runs: EmptyRuns, period: int, minimum: int) -> Turnarounds:
    run = np.ix_(*(np.searchsorted(runs.termini, s) for s in (trips.end_stop, trips.start_stop)))
    least = np.maximum(minimum + runs.seconds[run], (trips.arrival == trips.departure)[:, None])
    ready = trips.arrival[:, np.newaxis] + np.nan_to_num(least, posinf=0)
    return Turnarounds(least + (trips.departure - ready) % period, runs.km[run])


def assign_greedily(ready: Ints, departure: Ints, period: int) -> Ints:
    """Give each vehicle in turn the next free departure. Any order waits the least in all."""
    is_taken, chosen = np.zeros(departure.size, dtype=bool), np.empty_like(ready)
    for vehicle, time in enumerate(ready):
        chosen[vehicle] = np.argmin((departure - time) % period + period * is_taken)
        is_taken[chosen[vehicle]] = True
    return chosen


def greedy_successors(trips: Trips, runs: EmptyRuns, period: int, minimum: int) -> Ints:
    """Assign terminus by terminus, with no empty runs. `surpluses` must have found none."""
    start, end = _termini(trips, runs)
    ready, successor = np.maximum(trips.arrival + minimum, trips.departure + 1), 0 * start
    for terminus in np.unique(start):
        ending, starting = np.flatnonzero(end == terminus), np.flatnonzero(start == terminus)
        successor[ending] = starting[
            assign_greedily(ready[ending], trips.departure[starting], period)
        ]
    return successor


def matched_successors(options: Turnarounds) -> Ints:
    """Return a perfect matching with the least time, and then the fewest empty kilometres."""
    per_km = 0.5 / (options.km.max(initial=0) * len(options.km) + 1)
    return ints(linear_sum_assignment(options.seconds + per_km * options.km)[1])


def circulated_successors(trips: Trips, options: Turnarounds, period: int) -> Ints:
    """Return a cheapest circulation through all trips, where an arc costs the periods it enters."""
    first, second = np.nonzero(np.isfinite(options.seconds))
    offset = (trips.arrival[first] % period + ints(options.seconds[first, second])) // period
    metres = ints(np.round(options.km[first, second] * 1000))
    solver, count = SimpleMinCostFlow(), len(trips)
    cost = offset * (metres.max() * count + 1) + metres
    arcs = solver.add_arcs_with_capacity_and_unit_cost(first, count + second, 0 * cost + 1, cost)
    solver.set_nodes_supplies(np.arange(2 * count), np.repeat([1, -1], count))  # the trips' flow
    if (status := solver.solve()) != solver.OPTIMAL:
        raise RuntimeError(f"the circulation ended with status {status.name}.")
    return ints(second[solver.flows(arcs) > 0])


def can_repeat(options: Turnarounds) -> bool:
    partner = maximum_bipartite_matching(csr_array(np.isfinite(options.seconds)))
    return bool(np.all(partner >= 0))


def surpluses(trips: Trips, runs: EmptyRuns) -> dict[int, int]:
    """Return, for a stop of each unbalanced terminus, the trips that end less those that start."""
    start, end = _termini(trips, runs)
    surplus = np.bincount(end, minlength=runs.termini.size)
    surplus -= np.bincount(start, minlength=runs.termini.size)
    return {int(runs.termini[at]): int(surplus[at]) for at in np.flatnonzero(surplus)}


def circulations(
    trips: Trips, options: Turnarounds, successor: Ints, period: int
) -> list[Circulation]:
    seconds = trips.arrival - trips.departure + options.seconds[np.arange(len(trips)), successor]
    found, unlisted = [], dict.fromkeys(range(len(trips)))
    while unlisted:
        own, trip = [], next(iter(unlisted))
        while trip in unlisted:
            del unlisted[trip]
            own.append(trip)
            trip = int(successor[trip])
        found.append(Circulation(own, round(seconds[own].sum() / period)))
    return found


def _termini(trips: Trips, runs: EmptyRuns) -> tuple[Ints, Ints]:
    """Number the trips' starts and ends by the first of the stops that count as one terminus."""
    label = connected_components(csr_array(runs.seconds == 0), connection="strong")[1]
    first = np.unique(label, return_index=True)[1][label]
    start, end = (np.searchsorted(runs.termini, s) for s in (trips.start_stop, trips.end_stop))
    return first[start], first[end]
