"""A schedule that keeps published blocks: each becomes one long trip, and those are chained."""

from collections.abc import Callable

import numpy as np

from taktlab.kernels.vehicles.empty_runs import EmptyRuns
from taktlab.model.arrays import Ints, ints
from taktlab.model.day import Duties, Trips


def with_blocks(trips: Trips, runs: EmptyRuns, schedule: Callable[[Trips], Duties]) -> Duties:
    """`trips` are in order of departure. A block is cut where two of its trips overlap."""
    previous = _previous_in_block(trips)
    chain, first = trips.vehicles(previous), np.flatnonzero(previous < 0)
    last = np.zeros_like(first)
    np.maximum.at(last, chain, np.arange(len(trips)))
    km = None if trips.km is None else np.bincount(chain, trips.km).astype(np.float64)
    ends = (
        trips.start_stop[first],
        trips.end_stop[last],
        trips.departure[first],
        trips.arrival[last],
    )
    chained = schedule(Trips(*ends, km))

    start, end = (np.searchsorted(runs.termini, s) for s in (trips.start_stop, trips.end_stop))
    way, gap = (end[previous], start), trips.departure - trips.arrival[previous]
    seconds = ints(np.minimum(np.nan_to_num(runs.seconds[way], posinf=0), gap))
    empty_km, homeward_seconds, homeward_km = runs.km[way], 0 * seconds, np.zeros(len(trips))
    seconds[first], empty_km[first] = chained.empty_seconds, chained.empty_km
    homeward_seconds[last], homeward_km[last] = chained.homeward_seconds, chained.homeward_km
    previous[first] = np.where(chained.previous < 0, -1, last[chained.previous])
    return Duties(
        trips.vehicles(previous), previous, seconds, empty_km, homeward_seconds, homeward_km
    )


def _previous_in_block(trips: Trips) -> Ints:
    assert trips.block is not None
    order, previous = np.argsort(trips.block, kind="stable"), np.full(len(trips), -1)
    before, after = order[:-1], order[1:]
    follows = (trips.block[before] == trips.block[after]) & (trips.block[after] >= 0)
    follows &= trips.arrival[before] <= trips.departure[after]
    previous[after[follows]] = before[follows]
    return previous
