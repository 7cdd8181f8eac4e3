"""The time-space network of a day's trips.

Each trip's end offers a vehicle, and each trip's start asks for one. A terminus's starts are
chained by waiting arcs. A link leads from an end to the first start that it can reach at some
terminus. There are too many links to list, so they are added when potentials show that they pay.
"""

from typing import NamedTuple

import numpy as np

from taktlab.kernels.jit import helper, kernel, unsigned_range
from taktlab.kernels.vehicles.empty_runs import Depot, EmptyRuns
from taktlab.model.arrays import Ints, ints, offsets
from taktlab.model.day import Trips

_COST_STEPS = 100_000  # whole cost units for a second or a metre, whichever is dearer
_NEVER = 2**40  # seconds
_LINKS_PER_ROUND = 4  # for each trip


class Rates(NamedTuple):
    per_km: float
    per_hour: float


class TimeSpace(NamedTuple):
    """A link costs `run_cost` + `start_cost` - `end_cost`, in whole units."""

    # Per trip
    end_terminus: Ints
    ready: Ints  # after its turnaround
    end_cost: Ints
    by_end: Ints  # the trips by terminus, then by `ready`
    # Per place in the chains of starts
    trip: Ints
    terminus: Ints
    time: Ints
    start_cost: Ints
    # Per terminus, and pair of termini
    first_place: Ints
    run_seconds: Ints
    run_cost: Ints

    def ready_at(self, trip: Ints, place: Ints) -> Ints:
        return self.ready[trip] + self.run_seconds[self.end_terminus[trip], self.terminus[place]]

    def cost(self, trip: Ints, place: Ints) -> Ints:
        run = self.run_cost[self.end_terminus[trip], self.terminus[place]]
        return run + self.start_cost[place] - self.end_cost[trip]


def time_space(
    trips: Trips, runs: EmptyRuns, turnaround: int, rates: Rates, depot: Depot
) -> TimeSpace:
    """A link saves a run to the depot and one from it."""
    start, end = (np.searchsorted(runs.termini, s) for s in (trips.start_stop, trips.end_stop))
    per_second, per_km = _whole_rates(rates.per_km * (trips.km is not None), rates.per_hour)
    seconds = ints(np.minimum(runs.seconds, _NEVER))
    # Among equal costs, drive empty the least.
    run_cost = ints(np.round(runs.km * per_km)) - (-seconds // 60)
    out = depot.out_seconds * per_second + ints(np.round(depot.out_km * per_km))
    back = depot.back_seconds * per_second + ints(np.round(depot.back_km * per_km))
    start_cost = trips.departure * per_second - out[start]
    end_cost = trips.arrival * per_second + back[end]
    # A trip that takes no time must not be followed by itself.
    ready = np.maximum(trips.arrival + turnaround, trips.departure + 1)
    order = np.lexsort((trips.departure, start))
    first_place = offsets(np.bincount(start, minlength=runs.termini.size))
    places = order, start[order], trips.departure[order], start_cost[order]
    by_end = np.lexsort((ready, end))
    return TimeSpace(end, ready, end_cost, by_end, *places, first_place, seconds, run_cost)


def _whole_rates(cost_per_km: float, cost_per_hour: float) -> tuple[int, float]:
    """Return the cost of a second and of a kilometre in the solver's whole units."""
    scale = _COST_STEPS / (max(cost_per_hour / 3600, cost_per_km / 1000) or 1.0)
    return max(1, round(cost_per_hour / 3600 * scale)), cost_per_km * scale


def best_links(
    network: TimeSpace, of_end: Ints, of_place: Ints, below: int, most: int = _LINKS_PER_ROUND
) -> tuple[Ints, Ints]:
    """Return each trip's links with the least reduced costs under some potentials, if `below`."""
    order, shape = network.by_end, (network.ready.size, most)
    place, reduced = np.full(shape, -1), np.full(shape, below)
    first_end = offsets(np.bincount(network.end_terminus))
    ends = first_end, network.ready[order], (of_end - network.end_cost)[order]
    _price(network, ends, network.start_cost - of_place, place, reduced)
    return order[np.nonzero(place >= 0)[0]], place[place >= 0]


@kernel
def _price(
    network: TimeSpace, ends: tuple[Ints, Ints, Ints], start_part: Ints, best: Ints, cost: Ints
) -> None:
    """For each two termini, walk through the ends at one and the starts at the other in step."""
    (first_end, ready, end_part), worst = ends, cost.shape[1] - 1
    for origin in range(first_end.size - 1):
        for terminus in range(network.first_place.size - 1):
            place, last = network.first_place[terminus], network.first_place[terminus + 1]
            seconds, run = network.run_seconds[origin, terminus], network.run_cost[origin, terminus]
            for end in unsigned_range(first_end[origin], first_end[origin + 1]):
                while place < last and network.time[np.uint64(place)] < ready[end] + seconds:
                    place += 1
                if place == last:
                    break
                reduced = run + end_part[end] + start_part[np.uint64(place)]
                if reduced < cost[end, np.uint64(worst)]:
                    _insert(best[end], cost[end], place, reduced)


@helper
def _insert(places: Ints, costs: Ints, place: int, cost: int) -> None:
    """Put a link among the cheapest, which stay sorted."""
    position = costs.size - 1
    while position > 0 and costs[position - 1] > cost:
        places[position], costs[position] = places[position - 1], costs[position - 1]
        position -= 1
    places[position], costs[position] = place, cost
