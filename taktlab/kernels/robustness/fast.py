"""The fast simulator: vehicles never fill up, and whoever reroutes knows the actual times."""

from typing import NamedTuple

import numpy as np

from taktlab.kernels.jit import helper, kernel, unsigned_range
from taktlab.kernels.lanes import LANES
from taktlab.kernels.passengers.perceived import NO_ROUTE, TRANSFER_BITS, TRANSFER_MASK
from taktlab.kernels.passengers.scan import Scan, arrange, fill_rows, first_slot_from, new_scan
from taktlab.kernels.robustness.boardings import Boardings, Groups, Transfers
from taktlab.model.arrays import Floats, Indices, Ints, Ints32
from taktlab.model.day import Day

_FAILS, _TRIGGERS = 1, 2  # a transfer: it fails; it makes those who have kept to their plan reroute
_INTACT, _ON_BOARD = 1, 2  # a route: no transfer fails; it was not left at the origin
_ROW_SHIFT = 2
_CHUNK = 256  # groups


class Outcome(NamedTuple):
    """One scenario, in passengers."""

    delay_seconds: float  # summed over all of them, the stranded included
    affected: float  # arrive late or never
    missed_transfers: float  # had planned a transfer that fails
    stranded: float
    newly_stranded: float  # would have arrived on an undisturbed day


class _Rules(NamedTuple):
    reacts_to_lateness: int  # 1 or 0
    stranded_seconds: int
    first_departure: int  # of any passenger, as planned


class _Decisions(NamedTuple):
    """Flags are bits, and choices are products with them: delays are random, so the processor
    would guess a branch wrong often enough to double the time of a scenario."""

    of_transfer: Indices  # _FAILS and _TRIGGERS
    # About the route up to each node: _INTACT and _ON_BOARD, and from _ROW_SHIFT on, 1 + the row
    # of the scan from which passengers reroute, or 0 while they keep to their plan.
    of_node: Indices


class _Tally(NamedTuple):
    """A sum per place in a chunk of groups.

    One running sum would need its additions reordered to use vector instructions, and would then
    differ in its last digits between processors.
    """

    labels: Ints32  # scratch
    delay: Floats
    affected: Floats
    stranded: Floats


class FastSimulator:
    """Follows passengers through disturbed days. One thread may use it at a time."""

    def __init__(
        self,
        day: Day,
        boardings: Boardings,
        groups: Groups,
        *,
        penalty_seconds: int,
        reacts_to_lateness: bool,
        stranded_seconds: int,
    ) -> None:
        self._planned = day.planned
        self._scan = new_scan(day, penalty_seconds)
        self._boardings, self._groups = boardings, groups
        first_departure = int(day.departure[boardings.origins].min(initial=1 << 40))
        self._rules = _Rules(int(reacts_to_lateness), stranded_seconds, first_departure)
        self._decisions = _Decisions(
            *map(np.zeros_like, (boardings.transfers.board, boardings.parent))
        )

    def outcome(self, actual: Ints) -> Outcome:
        """Return what passengers suffer if the day's events happen at the `actual` times."""
        if actual.shape != self._planned.shape:
            raise ValueError(f"actual has shape {actual.shape}; pass {self._planned.size} times.")
        tally = _Tally(np.zeros(_CHUNK, np.int32), *np.zeros((3, _CHUNK)))
        travel = self._boardings, self._groups, self._rules, self._decisions
        missed = _simulate(self._scan, self._planned, actual, *travel, tally)
        delay, affected, stranded = (float(sums.sum()) for sums in tally[1:])
        delay += stranded * self._rules.stranded_seconds
        return Outcome(delay, affected + stranded, missed, stranded, stranded)


@kernel
def _simulate(
    scan: Scan,
    planned: Ints,
    actual: Ints,
    boardings: Boardings,
    groups: Groups,
    rules: _Rules,
    decisions: _Decisions,
    tally: _Tally,
) -> float:
    """Fill the tally; return the passengers with a transfer that fails."""
    has_ties = arrange(scan, actual, rules.first_departure)
    _decide_at_origins(scan, planned, actual, boardings, rules, decisions)
    _judge_transfers(planned, actual, boardings.transfers, rules, decisions)
    missed = _decide_at_transfers(boardings, rules, decisions)
    for block in range(groups.first_group.size - 1):
        first, end = groups.first_group[block], groups.first_group[block + 1]
        if first < end:
            fill_rows(scan, scan.rows, block * LANES, has_ties)
        for start in range(first, end, _CHUNK):
            chunk = slice(start, min(start + _CHUNK, end))
            _read_labels(
                scan.rows, decisions, groups.last_boarding[chunk], groups.label[chunk], tally
            )
            _add_up(tally, groups.arrival[chunk], groups.passengers[chunk], scan.penalty)
    return missed


@helper
def _decide_at_origins(
    scan: Scan,
    planned: Ints,
    actual: Ints,
    boardings: Boardings,
    rules: _Rules,
    decisions: _Decisions,
) -> None:
    """Passengers whose first vehicle is late look for another route when it should have left."""
    for node in range(boardings.origins.size):
        board = boardings.origins[node]
        is_late = rules.reacts_to_lateness * (actual[2 * board] > planned[2 * board])
        slot = first_slot_from(scan, scan.from_stop[board], planned[2 * board], scan.slot[board])
        decisions.of_node[node] = (
            is_late * (slot + 1) << _ROW_SHIFT | (1 - is_late) * _ON_BOARD | _INTACT
        )


@helper
def _judge_transfers(
    planned: Ints,
    actual: Ints,
    transfers: Transfers,
    rules: _Rules,
    decisions: _Decisions,
) -> None:
    for index in unsigned_range(0, transfers.board.size):
        alight, board = transfers.alight[index], transfers.board[index]
        fails = int(actual[2 * alight + 1] + transfers.seconds[index] > actual[2 * board])
        is_late = rules.reacts_to_lateness & (actual[2 * board] > planned[2 * board])
        decisions.of_transfer[index] = fails * _FAILS | (fails | is_late) * _TRIGGERS


@helper
def _decide_at_transfers(boardings: Boardings, rules: _Rules, decisions: _Decisions) -> float:
    """Find each route's earliest trigger; return the passengers with a transfer that fails."""
    missed = 0.0
    for node in unsigned_range(boardings.origins.size, boardings.parent.size):
        before, transfer = (
            np.int64(decisions.of_node[boardings.parent[node]]),
            boardings.transfer[node],
        )
        row, news = before >> _ROW_SHIFT, np.int64(decisions.of_transfer[transfer])
        fails = news & _FAILS
        row += ((row == 0) & news // _TRIGGERS) * (boardings.transfers.alight[transfer] + 1)
        # Those who react to lateness see a failing transfer coming, from their first one on.
        is_foreseen = rules.reacts_to_lateness & fails & before // _ON_BOARD
        row += is_foreseen * (boardings.first_alight[node] + 1 - row)
        decisions.of_node[node] = row << _ROW_SHIFT | before & (_ON_BOARD | _INTACT - fails)
        missed += boardings.passengers[node] * (before & _INTACT & fails)
    return missed


@helper
def _read_labels(
    rows: Ints32, decisions: _Decisions, last_boarding: Indices, label: Indices, tally: _Tally
) -> None:
    """Those who keep to their plan read their arrival from the row of their last connection."""
    for group in range(label.size):
        row = np.int64(decisions.of_node[last_boarding[group]]) >> _ROW_SHIFT
        own = np.int64(label[group])
        tally.labels[group] = rows[
            np.uint64(own + (row > 0) * ((row - 1) * LANES - (own & -LANES)))
        ]


@helper
def _add_up(tally: _Tally, planned: Ints32, passengers: Floats, penalty: int) -> None:
    for group in range(planned.size):
        label = tally.labels[group]
        arrival = np.int32(label - (label & TRANSFER_MASK) * penalty) >> TRANSFER_BITS
        late = max(float(np.int32(arrival - planned[group])), 0.0)
        arriving = passengers[group] if label < NO_ROUTE else 0.0
        tally.delay[group] += arriving * late
        tally.affected[group] += arriving if late > 0 else 0.0
        tally.stranded[group] += passengers[group] - arriving
