"""Made-up demand, for a network that comes without any.

A stop attracts in proportion to its departures. Between two stops `t` minutes apart, demand
goes with `t * exp(-2t / m)`, where `m` is half a mean trip: few ride one stop, and few ride far.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from taktlab.model.arrays import Floats, Ints, floats, ints
from taktlab.model.day import Day
from taktlab.model.instance import Demand

PASSENGERS_PER_TRIP = 20
MOST_STOPS, MOST_PAIRS = 1000, 10_000  # the time of a scenario grows with both
_LEAST_MEAN_SECONDS = 300


def gravity_demand(day: Day, periods: float) -> Demand | None:
    """`day` stands for that many periods of service."""
    count, is_open, trips = day.min_transfer.size, day.open, day.trips
    boarding = np.bincount(day.from_stop[is_open[::2]], minlength=count)
    alighting = np.bincount(day.to_stop[is_open[1::2]], minlength=count)
    stops = np.sort(np.argsort(-boarding - alighting, kind="stable")[:MOST_STOPS])
    seconds = _riding_seconds(day, stops)
    mean = max(float(np.mean(trips.arrival - trips.departure)) / 2, _LEAST_MEAN_SECONDS)
    weight = np.outer(boarding[stops], alighting[stops]) * seconds * np.exp(-2 * seconds / mean)
    if not weight.any():
        return None
    pair, share = _thinned(weight.ravel() / weight.sum())
    passengers = np.round(share * PASSENGERS_PER_TRIP * len(trips) / periods, 6)
    origin, destination = np.divmod(pair[passengers > 0], stops.size)
    return Demand(stops[origin], stops[destination], passengers[passengers > 0], is_made_up=True)


def _riding_seconds(day: Day, stops: Ints) -> Floats:
    """Return the time along sections and walks; 0 if no way leads there, or a walk would do."""
    count, walks = day.min_transfer.size, day.walks
    pairs, section = np.unique(day.from_stop * count + day.to_stop, return_inverse=True)
    time = np.bincount(section, day.arrival - day.departure) / np.bincount(section) + 1
    if walks is not None:
        walked = walks.start * count + walks.end
        pairs, first = np.unique(np.append(pairs, walked), return_index=True)
        time = floats(np.append(time, walks.seconds + 1)[first])
    graph = csr_array((time, np.divmod(pairs, count)), (count, count))
    seconds: Floats = np.nan_to_num(dijkstra(graph, indices=stops)[:, stops], posinf=0).round()
    if walks is not None:
        seconds[np.isin(stops[:, np.newaxis] * count + stops, walked)] = 0
    return seconds


def _thinned(share: Floats) -> tuple[Ints, Floats]:
    """Keep every so-manieth passenger of all pairs, so that each stop keeps its share of them."""
    if np.count_nonzero(share) <= MOST_PAIRS:
        return ints(np.flatnonzero(share)), share[share > 0]
    marks = (np.arange(MOST_PAIRS) + 0.5) / MOST_PAIRS
    pair, hits = np.unique(np.searchsorted(np.cumsum(share), marks), return_counts=True)
    return ints(pair), hits / MOST_PAIRS
