"""The routes that passengers plan on an undisturbed day.

Wished departures are spread evenly over the demand window. A passenger takes the earliest
perceived arrival; ties go to fewer transfers, then to the later departure. On the way, passengers
stay on board as long as that loses nothing, and take the first vehicle that loses nothing.
"""

from typing import NamedTuple

import numpy as np

from taktlab.kernels.jit import helper, kernel
from taktlab.kernels.lanes import LANES
from taktlab.kernels.passengers.perceived import NO_ROUTE, TRANSFER_BITS
from taktlab.kernels.passengers.scan import Scan, arrange, fill_rows, first_slot_from, new_scan
from taktlab.model.arrays import Floats, Ints, Ints32
from taktlab.model.day import Day, Routes
from taktlab.model.instance import Demand


class _Wishes(NamedTuple):
    origin: Ints
    destination: Ints
    per_second: Floats
    start: int
    end: int


class _Output(NamedTuple):
    """The arrays of `Routes`. What does not fit is only counted."""

    passengers: Floats
    first_leg: Ints
    board: Ints32
    alight: Ints32
    sizes: Ints  # groups and legs so far
    totals: Floats  # perceived seconds and unserved passengers so far


def plan_routes(
    day: Day, demand: Demand, *, per_second: float, window: tuple[int, int], penalty_seconds: int
) -> Routes:
    """Route `demand.passengers * per_second` passengers for each second of the window."""
    order = np.argsort(demand.destination // LANES, kind="stable")
    wishes = _Wishes(
        demand.origin[order],
        demand.destination[order],
        demand.passengers[order] * per_second,
        *window,
    )
    scan, times = new_scan(day, penalty_seconds), day.planned
    counted = _empty_output(0, 0)
    _plan(scan, times, wishes, counted)
    output = _empty_output(*counted.sizes)
    _plan(scan, times, wishes, output)
    return Routes(*output[:4], *output.totals.tolist())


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
    has_ties = arrange(scan, times)
    block = -1
    for pair in range(wishes.origin.size):
        if wishes.destination[pair] // LANES != block:
            block = wishes.destination[pair] // LANES
            fill_rows(scan, times, block * LANES, has_ties)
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
            passengers = rate * (until - since)
            output.totals[0] += passengers * ((label >> TRANSFER_BITS) - (since + until) / 2)
            _add_group(scan, scan.slot_connection[slot], destination, passengers, output)
            since = until
        slot += 1
    output.totals[1] += rate * (wishes.end - since)


@helper
def _add_group(
    scan: Scan, board: int, destination: int, passengers: float, output: _Output
) -> None:
    group, leg = output.sizes[0], output.sizes[1]
    while True:
        alight = _ride(scan, board, destination)
        if leg < output.board.size:
            output.board[leg], output.alight[leg] = board, alight
        leg += 1
        if scan.to_stop[alight] == destination:
            break
        board = _next_vehicle(scan, scan.catch[alight], destination % LANES)
    if group < output.passengers.size:
        output.passengers[group], output.first_leg[group + 1] = passengers, leg
    output.sizes[0], output.sizes[1] = group + 1, leg


@helper
def _ride(scan: Scan, connection: int, destination: int) -> int:
    """Return the connection after which a passenger alights."""
    lane = destination % LANES
    label = scan.rows[connection * LANES + lane]
    while (
        scan.to_stop[connection] != destination
        and scan.rows[scan.onward[connection] * LANES + lane] == label
    ):
        connection += 1
    return connection


@helper
def _next_vehicle(scan: Scan, slot: int, lane: int) -> int:
    label = scan.rows[slot * LANES + lane]
    while scan.rows[scan.slot_connection[slot] * LANES + lane] != label:
        slot += 1
    connection: int = scan.slot_connection[slot]
    return connection
