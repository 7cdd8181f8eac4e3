"""The routes that passengers plan on an undisturbed day.

Wished departures are spread over the demand window, evenly within each hour. A passenger takes the
earliest perceived arrival; ties go to fewer transfers, then to the later departure.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from taktlab.kernels.jit import helper, kernel
from taktlab.kernels.lanes import LANES
from taktlab.kernels.passengers.perceived import NO_ROUTE, TRANSFER_BITS
from taktlab.kernels.passengers.scan import (
    Scan,
    arrange,
    best_catch,
    fill_rows,
    first_slot_from,
    new_scan,
    next_vehicle,
    ride,
)
from taktlab.model.arrays import Floats, Ints, Ints32, floats
from taktlab.model.day import Day, Routes
from taktlab.model.instance import Demand


class _Wishes(NamedTuple):
    origin: Ints
    destination: Ints
    per_second: Floats
    start: int
    end: int
    factor: Floats  # per hour of the day


class _Output(NamedTuple):
    """The arrays of `Routes`. What does not fit is only counted."""

    passengers: Floats
    first_leg: Ints
    board: Ints32
    alight: Ints32
    sizes: Ints  # groups and legs so far
    totals: Floats  # perceived seconds and unserved passengers so far


def plan_routes(
    day: Day,
    demand: Demand,
    *,
    per_second: float,
    window: tuple[int, int],
    penalty_seconds: int,
    profile: Sequence[float] = (),
) -> Routes:
    """Route `demand.passengers * per_second` passengers a second, times the hour's `profile`."""
    order = np.argsort(demand.destination // LANES, kind="stable")
    wishes = _Wishes(
        demand.origin[order],
        demand.destination[order],
        demand.passengers[order] * per_second,
        *window,
        floats(profile or [1.0] * 24),
    )
    scan, times = new_scan(day, penalty_seconds), day.planned
    counted = _empty_output(0, 0)
    _plan(scan, times, wishes, counted)
    output = _empty_output(*counted.sizes)
    _plan(scan, times, wishes, output)
    return Routes(*output[:4], *output.totals.tolist())


def quickest_seconds(day: Day, routes: Routes, demand: Demand, penalty: int) -> float | None:
    """Return the mean perceived time of each pair's quickest route, with no wait at the origin."""
    if not routes.passengers.size:
        return None
    first, last = routes.board[routes.first_leg[:-1]], routes.alight[routes.first_leg[1:] - 1]
    seconds = day.arrival[last] - day.departure[first] + penalty * (np.diff(routes.first_leg) - 1)
    stops, best = day.min_transfer.size, np.full(demand.origin.size, np.inf)
    pairs = demand.origin * stops + demand.destination
    np.minimum.at(
        best, pairs.searchsorted(day.from_stop[first] * stops + day.to_stop[last]), seconds
    )
    return float(np.average(best[best < np.inf], weights=demand.passengers[best < np.inf]))


def _empty_output(groups: int, legs: int) -> _Output:
    return _Output(
        passengers=np.zeros(groups),
        first_leg=np.zeros(groups + 1, np.int64),
        board=np.zeros(legs, np.int32),
        alight=np.zeros(legs, np.int32),
        sizes=np.zeros(2, np.int64),
        totals=np.zeros(2),
    )


@kernel
def _plan(scan: Scan, times: Ints, wishes: _Wishes, output: _Output) -> None:
    has_ties = arrange(scan, times, wishes.start)
    block = -1
    for pair in range(wishes.origin.size):
        if wishes.destination[pair] // LANES != block:
            block = wishes.destination[pair] // LANES
            fill_rows(scan, scan.rows, block * LANES, has_ties)
        _plan_pair(scan, wishes, pair, output)


@helper
def _plan_pair(scan: Scan, wishes: _Wishes, pair: int, output: _Output) -> None:
    """Give each departure that beats all later ones the wishes since the one before it."""
    origin, destination = wishes.origin[pair], wishes.destination[pair]
    lane, rate, since = destination % LANES, wishes.per_second[pair], wishes.start
    slot = first_slot_from(scan, origin, since, scan.first_slot[origin])
    while since < wishes.end and scan.rows[slot * LANES + lane] < NO_ROUTE:
        label, until = scan.rows[slot * LANES + lane], min(scan.slot_time[slot], wishes.end)
        if label < scan.rows[(slot + 1) * LANES + lane] and until > since:
            weight, moment = _wished(wishes, since, until)
            output.totals[0] += rate * (weight * (label >> TRANSFER_BITS) - moment)
            if weight > 0:
                _add_group(scan, scan.slot_connection[slot], destination, rate * weight, output)
            since = until
        slot += 1
    output.totals[1] += rate * _wished(wishes, since, wishes.end)[0]


@helper
def _wished(wishes: _Wishes, since: int, until: int) -> tuple[float, float]:
    """Return the seconds of a span, weighted by the profile, and the sum of their clock times."""
    weight = moment = 0.0
    while since < until:
        end = min(until, (since // 3600 + 1) * 3600)
        own = wishes.factor[since // 3600 % 24] * (end - since)
        weight, moment, since = weight + own, moment + own * (since + end) / 2, end
    return weight, moment


@helper
def _add_group(
    scan: Scan, board: int, destination: int, passengers: float, output: _Output
) -> None:
    group, leg = output.sizes[0], output.sizes[1]
    while True:
        alight = ride(scan, scan.rows, board, destination)
        if leg < output.board.size:
            output.board[leg], output.alight[leg] = board, alight
        leg += 1
        if scan.to_stop[alight] == destination:
            break
        lane = destination % LANES
        board = next_vehicle(scan, scan.rows, best_catch(scan, scan.rows, alight, lane), lane)
    if group < output.passengers.size:
        output.passengers[group], output.first_leg[group + 1] = passengers, leg
    output.sizes[0], output.sizes[1] = group + 1, leg
