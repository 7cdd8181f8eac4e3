"""The best way on from every connection, by one backward scan over the day.

A row holds the labels (see `perceived`) of the best arrival at sixteen neighbouring stops. Row `c`
is for passengers on board as connection `c` arrives. After those come the slots: each stop's
departures in order of time, closed by one that never leaves. A slot's row is for passengers who
wait at the stop and can take that departure or any later one.
"""

from typing import NamedTuple

import numpy as np

from taktlab.kernels.jit import helper, unsigned_range
from taktlab.kernels.lanes import LANES, add, below, load, minimum, store, with_lane
from taktlab.kernels.passengers.perceived import NO_ROUTE, TRANSFER_BITS, transfer_label
from taktlab.model.arrays import Indices, Ints, Ints32, indices, ints32, offsets, runs
from taktlab.model.day import Day

_DIGIT_BITS = 11  # the sort takes two digits
_NEVER = 1 << 2 * _DIGIT_BITS  # seconds: 48 days


class Scan(NamedTuple):
    """A day's layout, and the room to scan it. One thread may use it at a time."""

    penalty: int  # the label of a transfer
    # Per connection
    from_stop: Indices
    to_stop: Indices
    transfer: Ints32  # seconds needed after its arrival
    onward: Indices  # the row for staying on board; one without routes at a trip's end
    # The walks that can follow each connection
    first_walk: Indices
    walk_stop: Indices
    walk_seconds: Ints32
    walk_catch: Indices  # like `catch`
    # Per stop, and one more
    first_slot: Indices
    # Written by `arrange`: per connection, then per row
    order: Indices
    slot: Indices
    catch: Indices  # the first slot that a passenger reaches after alighting
    slot_time: Ints32
    slot_connection: Indices
    steps: Indices  # a row per connection to scan, the last departure first; see `_note_steps`
    num_steps: Ints  # one number
    # Written by `fill_rows`
    rows: Ints32
    counts: Indices  # scratch


def new_scan(day: Day, penalty_seconds: int) -> Scan:
    if day.arrival.max(initial=0) >= _NEVER // 2:
        raise ValueError("a trip takes more than three weeks; check the time unit.")
    # Where nobody may board or alight, a vehicle calls at one of two stops that lead nowhere.
    count, num_stops, is_open = day.num_connections, day.min_transfer.size + 2, day.open
    from_stop = np.where(is_open[::2], day.from_stop, num_stops - 2)
    to_stop = np.where(is_open[1::2], day.to_stop, num_stops - 1)
    first_slot = count + offsets(np.bincount(from_stop, minlength=num_stops) + 1)
    first_walk, walk_stop, walk_seconds = _walks_after(day, to_stop)
    onward = np.arange(1, count + 1)
    onward[day.last_connection] = first_slot[-1] - 1
    num_rows = int(first_slot[-1])
    return Scan(
        penalty=transfer_label(penalty_seconds),
        from_stop=indices(from_stop),
        to_stop=indices(to_stop),
        transfer=ints32(day.min_transfer[day.to_stop]),
        onward=indices(onward),
        first_walk=indices(first_walk),
        walk_stop=indices(walk_stop),
        walk_seconds=ints32(walk_seconds),
        walk_catch=indices(first_slot[walk_stop]),
        first_slot=indices(first_slot),
        order=np.zeros(count, np.uint32),
        slot=np.zeros(count, np.uint32),
        catch=indices(first_slot[to_stop]),
        slot_time=np.full(num_rows, _NEVER, np.int32),
        slot_connection=np.zeros(num_rows, np.uint32),
        steps=np.zeros((count, 6), np.uint32),
        num_steps=np.zeros(1, np.int64),
        rows=_aligned_rows(num_rows),
        counts=np.zeros(max(1 << _DIGIT_BITS, num_stops), np.uint32),
    )


def _walks_after(day: Day, to_stop: Ints) -> tuple[Ints, Ints, Ints]:
    if day.walks is None:
        return np.zeros(to_stop.size + 1, np.int64), to_stop[:0], to_stop[:0]
    first, end = np.searchsorted(day.walks.start, (to_stop, to_stop + 1))
    walk = runs(first, end - first)
    return offsets(end - first), day.walks.end[walk], day.walks.seconds[walk]


def _aligned_rows(count: int) -> Ints32:
    """Return rows without routes, each of which fills exactly one cache line."""
    memory = np.full((count + 1) * LANES, NO_ROUTE, np.int32)
    skip = -memory.ctypes.data // memory.itemsize % LANES
    return memory[skip : skip + count * LANES]


@helper
def arrange(scan: Scan, times: Ints, since: int) -> bool:
    """Prepare to scan departures from `since` on; return if a ride and transfer take no time."""
    _sort_by_digit(scan, times, scan.order, scan.slot, 0)
    _sort_by_digit(scan, times, scan.slot, scan.order, _DIGIT_BITS)
    for stop in range(scan.first_slot.size - 1):
        scan.counts[stop] = scan.first_slot[stop]
    for connection in scan.order:
        slot = scan.counts[scan.from_stop[connection]]
        scan.counts[scan.from_stop[connection]] += 1
        scan.slot[connection] = slot
        scan.slot_time[slot], scan.slot_connection[slot] = times[2 * connection], connection
    has_ties = False
    for connection in range(scan.order.size):
        ready = times[2 * connection + 1] + scan.transfer[connection]
        # The answer of the last scenario is a close guess; most often it is one slot off at most.
        guess = np.int64(scan.catch[connection])
        guess += np.int64(scan.slot_time[guess] < ready)
        is_first = guess == scan.first_slot[scan.to_stop[connection]]
        guess -= np.int64((scan.slot_time[guess - 1] >= ready) > is_first)
        scan.catch[connection] = first_slot_from(scan, scan.to_stop[connection], ready, int(guess))
        has_ties |= ready == times[2 * connection]
    if scan.walk_stop.size:
        has_ties |= _arrange_walks(scan, times)
    _note_steps(scan, times, since)
    return has_ties


@helper
def _arrange_walks(scan: Scan, times: Ints) -> bool:
    has_ties = False
    for connection in range(scan.order.size):
        for walk in range(scan.first_walk[connection], scan.first_walk[connection + 1]):
            ready, guess = (
                times[2 * connection + 1] + scan.walk_seconds[walk],
                scan.walk_catch[walk],
            )
            scan.walk_catch[walk] = first_slot_from(scan, scan.walk_stop[walk], ready, guess)
            has_ties |= ready == times[2 * connection]
    return has_ties


@helper
def _note_steps(scan: Scan, times: Ints, since: int) -> None:
    """Gather all that a scan reads of a connection, since each block of destinations needs it."""
    count = 0
    for connection in scan.order[::-1]:
        if times[2 * connection] < since:
            break
        step, count = scan.steps[count], count + 1
        step[0], step[1] = connection * LANES, scan.slot[connection] * LANES
        step[2], step[3] = scan.onward[connection] * LANES, scan.catch[connection] * LANES
        step[4], step[5] = scan.to_stop[connection], times[2 * connection + 1] << TRANSFER_BITS
    scan.num_steps[0] = count


@helper
def _sort_by_digit(scan: Scan, times: Ints, source: Indices, target: Indices, shift: int) -> None:
    """One pass of a stable radix sort by departure; the first starts from the day's own order."""
    mask, counts = (1 << _DIGIT_BITS) - 1, scan.counts
    for digit in range(mask + 1):
        counts[digit] = 0
    for connection in range(source.size):
        counts[times[2 * connection] >> shift & mask] += 1
    position = 0
    for digit in range(mask + 1):
        counts[digit], position = position, position + counts[digit]
    for index in range(source.size):
        connection = int(source[index]) if shift else index
        digit = times[2 * connection] >> shift & mask
        target[counts[digit]] = connection
        counts[digit] += 1


@helper
def first_slot_from(scan: Scan, stop: int, time: int, guess: int) -> int:
    """Return the stop's first slot at or after `time`, searching from one of its slots."""
    slot = np.int64(guess)
    while scan.slot_time[slot] < time:
        slot += 1
    while (scan.slot_time[slot - 1] >= time) & (slot > scan.first_slot[stop]):
        slot -= 1
    return int(slot)


@helper
def fill_rows(scan: Scan, rows: Ints32, first_stop: int, has_ties: bool) -> None:
    """Label the arranged rows for the destinations from `first_stop` on."""
    if not has_ties:
        _scan_backwards(scan, rows, first_stop, False)
        return
    # With ties, a connection may lead to one that the scan has yet to reach: repeat until settled.
    for row in range(scan.slot_time.size):
        store(rows, row * LANES, NO_ROUTE)
    while _scan_backwards(scan, rows, first_stop, True):
        pass


@helper
def _scan_backwards(scan: Scan, rows: Ints32, first_stop: int, looks_for_gains: bool) -> int:
    improved = 0
    for index in unsigned_range(0, scan.num_steps[0]):
        step = scan.steps[index]
        own, slot, onward, catch, stop, arrival = (
            step[0],
            step[1],
            step[2],
            step[3],
            step[4],
            step[5],
        )
        changing = load(rows, catch)
        if scan.walk_stop.size:
            connection = own // LANES
            for walk in range(scan.first_walk[connection], scan.first_walk[connection + 1]):
                changing = minimum(changing, load(rows, scan.walk_catch[walk] * LANES))
        best = minimum(load(rows, onward), add(changing, scan.penalty))
        best = with_lane(best, np.int64(stop) - first_stop, arrival)
        if looks_for_gains:
            improved |= below(best, load(rows, own))
        store(rows, own, best)
        store(rows, slot, minimum(best, load(rows, slot + LANES)))
    return improved


@helper
def ride(scan: Scan, rows: Ints32, board: int, destination: int) -> int:
    """Return the connection after which to alight: stay on for as long as that loses nothing."""
    lane, connection = destination % LANES, np.int64(board)
    label = rows[connection * LANES + lane]
    while (
        scan.to_stop[connection] != destination
        and rows[scan.onward[connection] * LANES + lane] == label
    ):
        connection += 1
    return int(connection)


@helper
def best_catch(scan: Scan, rows: Ints32, alight: int, lane: int) -> int:
    """Return the slot from which to go on after alighting; on a tie, nobody walks."""
    best = np.int64(scan.catch[alight])
    for walk in range(scan.first_walk[alight], scan.first_walk[alight + 1]):
        slot = np.int64(scan.walk_catch[walk])
        if rows[slot * LANES + lane] < rows[best * LANES + lane]:
            best = slot
    return int(best)


@helper
def transfer_time(scan: Scan, alight: int, board: int) -> int:
    seconds: int = scan.transfer[alight]
    for walk in range(scan.first_walk[alight], scan.first_walk[alight + 1]):
        if scan.walk_stop[walk] == scan.from_stop[board]:
            seconds = scan.walk_seconds[walk]
    return seconds


@helper
def next_vehicle(scan: Scan, rows: Ints32, first_slot: int, lane: int) -> int:
    """Return the first connection from a slot on that loses nothing."""
    slot = np.int64(first_slot)
    label = rows[slot * LANES + lane]
    while rows[scan.slot_connection[slot] * LANES + lane] != label:
        slot += 1
    return int(np.int64(scan.slot_connection[slot]))
