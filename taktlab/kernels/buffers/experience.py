"""What simulated days teach: how late each event is, and how many passengers feel that."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from taktlab.kernels.jit import kernel
from taktlab.kernels.robustness.operations import Operations, SourceDelays
from taktlab.kernels.robustness.precedence import Precedence
from taktlab.model.arrays import Floats, Ints, Ints32, floats, ints, ints32
from taktlab.model.day import Day, Routes

PUSH = 120  # seconds; the delay whose spreading is followed
LONGEST_LOSS = 7200  # seconds, of a missed transfer
_SCALES = (0.2, 1.5)


class PlannedTransfers(NamedTuple):
    """Each pair of connections between which someone changes, in sorted order."""

    alight: Ints
    board: Ints
    passengers: Floats
    loss: Floats  # seconds that a miss costs each of them


class Experience(NamedTuple):
    late: Ints32  # seconds, by day and event
    source: Ints32  # seconds of delay that arise, by day and drive
    transfers: PlannedTransfers
    # Passengers per event
    aboard: Floats  # on the drive or dwell that follows it
    direct: Floats  # who leave the vehicle there, weighted by what its delay does to them
    total: Floats  # the same, and all whom its delay reaches later
    onward: Floats  # at a trip's end: the `total` of its vehicle's next start


def experience(
    day: Day, routes: Routes, operations: Operations, days: Sequence[SourceDelays], suffered: float
) -> Experience:
    """`suffered` is the passengers' simulated delay on a mean day, in seconds."""
    count, transfers = 2 * day.num_connections, planned_transfers(day, routes)
    late = ints32([operations.actual_times(delays) - day.planned for delays in days])
    size = np.repeat(routes.passengers, np.diff(routes.first_leg))
    boarding, alighting = 2 * ints(routes.board), 2 * ints(routes.alight) + 1
    aboard = np.cumsum(np.bincount(boarding, size, count) - np.bincount(alighting, size, count))
    ending = np.bincount(alighting[routes.first_leg[1:] - 1], routes.passengers, count)
    mean, lost = late.mean(axis=0), _lost_at_transfers(day, transfers, late)
    # Passengers find other ways, so misses are scaled to explain just the rest of their delay.
    rest = suffered - np.sum(ending * mean)
    scale = float(np.clip(rest / max(lost.sum(), 1e-9), *_SCALES))
    direct, total = floats(ending + scale * lost / np.maximum(mean, PUSH / 2)), np.zeros(count)
    for delays, own in zip(days, late, strict=True):
        felt = direct.copy()
        _pass_back(operations.graph, np.append(delays.drive, 0), day.planned + own, felt)
        total += felt / len(days)
    source = ints32([delays.drive for delays in days])
    transfers = transfers._replace(loss=scale * transfers.loss)
    onward = _onward(day, operations.graph, total)
    return Experience(late, source, transfers, floats(aboard.clip(0)), direct, total, onward)


def planned_transfers(day: Day, routes: Routes) -> PlannedTransfers:
    """A miss costs the time to the line's next trip, or less if the pair's next route is sooner."""
    group = np.repeat(np.arange(routes.passengers.size), np.diff(routes.first_leg))
    leg, count = np.flatnonzero(group[:-1] == group[1:]), max(day.num_connections, 1)
    pairs, which = np.unique(
        ints(routes.alight[leg]) * count + routes.board[leg + 1], return_inverse=True
    )
    first, last = routes.board[routes.first_leg[:-1]], routes.alight[routes.first_leg[1:] - 1]
    next_route = _time_to_next(day.arrival[last], day.from_stop[first], day.to_stop[last])
    loss = np.minimum(next_route[group[leg]], line_gaps(day)[routes.board[leg + 1]])
    size = routes.passengers[group[leg]]
    passengers = floats(np.bincount(which, size, pairs.size))
    mean_loss = floats(np.bincount(which, size * loss, pairs.size) / passengers)
    return PlannedTransfers(*np.divmod(pairs, count), passengers, mean_loss)


def line_gaps(day: Day) -> Ints:
    """Return the seconds from each connection to the next of its line along the same section."""
    return _time_to_next(
        day.departure, day.line[day.trip_of_connection], day.from_stop, day.to_stop
    )


def _time_to_next(times: Ints, *labels: Ints) -> Ints:
    order, gaps = np.lexsort((times, *labels)), np.full(times.size, LONGEST_LOSS)
    follows = np.logical_and.reduce([np.diff(label[order]) == 0 for label in labels])
    gaps[order[:-1][follows]] = np.diff(times[order])[follows].clip(max=LONGEST_LOSS)
    return gaps


def _lost_at_transfers(day: Day, transfers: PlannedTransfers, late: Ints32) -> Floats:
    """Return what missed transfers cost on a mean day, by the feeder's arrival."""
    alight, board, passengers, loss = transfers
    slack = day.departure[board] - day.arrival[alight] - day.transfer_seconds(alight, board)
    misses = np.mean(late[:, 2 * alight + 1] - late[:, 2 * board] > slack, axis=0)
    return floats(np.bincount(2 * alight + 1, passengers * loss * misses, late.shape[1]))


def _onward(day: Day, graph: Precedence, total: Floats) -> Floats:
    turns = np.isin(graph.tail, 2 * day.last_connection + 1) & (graph.head % 2 == 0)
    return floats(np.bincount(graph.tail[turns], total[graph.head[turns]], total.size))


@kernel
def _pass_back(graph: Precedence, arc_delay: Ints, actual: Ints, felt: Floats) -> None:
    """Add to each event those after it, by the share of a `PUSH` that would reach them."""
    for index in range(graph.arc.size - 1, -1, -1):
        tail, head = graph.tail[index], graph.head[index]
        spare = actual[head] - actual[tail] - graph.minimum[index] - arc_delay[graph.arc[index]]
        felt[tail] += felt[head] * min(max(1 - spare / PUSH, 0.0), 1.0)
