"""The fast simulator: vehicles never fill up, and whoever reroutes knows the actual times."""

from typing import NamedTuple

import numpy as np

from taktlab.kernels.jit import helper, kernel, unsigned_range
from taktlab.kernels.lanes import LANES
from taktlab.kernels.passengers.perceived import NO_ROUTE, TRANSFER_BITS, TRANSFER_MASK
from taktlab.kernels.passengers.scan import Scan, arrange, fill_rows, first_slot_from, new_scan
from taktlab.kernels.robustness.boardings import Boardings, Groups
from taktlab.model.arrays import Indices, Ints
from taktlab.model.day import Day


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
    """Per node of `Boardings`, about the route up to it.

    Flags are the numbers 1 and 0, and choices are products with them: delays are random, so the
    processor would guess a branch wrong often enough to double the time of a scenario.
    """

    as_planned: Indices
    row: Indices  # the row of the scan from which passengers reroute; 0 while as planned
    is_on_board: Indices  # has not rerouted at the origin
    is_intact: Indices  # no transfer fails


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
        first_departure = int(day.departure[boardings.board].min(initial=1 << 40))
        self._rules = _Rules(int(reacts_to_lateness), stranded_seconds, first_departure)
        self._decisions = _Decisions(*np.ones((4, boardings.board.size), np.uint32))

    def outcome(self, actual: Ints) -> Outcome:
        """Return what passengers suffer if the day's events happen at the `actual` times."""
        if actual.shape != self._planned.shape:
            raise ValueError(f"actual has shape {actual.shape}; pass {self._planned.size} times.")
        travel = self._boardings, self._groups, self._rules, self._decisions
        delay, affected, missed, stranded = _simulate(self._scan, self._planned, actual, *travel)
        return Outcome(delay, affected, missed, stranded, stranded)


@kernel
def _simulate(
    scan: Scan,
    planned: Ints,
    actual: Ints,
    boardings: Boardings,
    groups: Groups,
    rules: _Rules,
    decisions: _Decisions,
) -> tuple[float, float, float, float]:
    has_ties = arrange(scan, actual)
    _decide_at_origins(scan, planned, actual, boardings, rules, decisions)
    missed = _decide_at_transfers(scan, planned, actual, boardings, rules, decisions)
    delay = affected = stranded = 0.0
    for block in range(groups.first_group.size - 1):
        first, end = groups.first_group[block], groups.first_group[block + 1]
        if first < end:
            fill_rows(scan, scan.rows, actual, block * LANES, rules.first_departure, has_ties)
        for group in unsigned_range(first, end):
            label, passengers = (
                _final_label(scan, groups, decisions, group),
                groups.passengers[group],
            )
            if label >= NO_ROUTE:
                stranded += passengers
                continue
            late = max(_arrival_time(scan, label) - groups.arrival[group], 0.0)
            delay += passengers * late
            affected += passengers * min(late, 1.0)
    return delay + stranded * rules.stranded_seconds, affected + stranded, missed, stranded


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
    for node in range(boardings.num_roots):
        board = boardings.board[node]
        is_late = rules.reacts_to_lateness * (actual[2 * board] > planned[2 * board])
        slot = first_slot_from(scan, scan.from_stop[board], planned[2 * board], scan.slot[board])
        decisions.row[node] = is_late * slot
        decisions.as_planned[node] = decisions.is_on_board[node] = 1 - is_late


@helper
def _decide_at_transfers(
    scan: Scan,
    planned: Ints,
    actual: Ints,
    boardings: Boardings,
    rules: _Rules,
    decisions: _Decisions,
) -> float:
    """Find each route's earliest trigger; return the passengers with a transfer that fails."""
    missed, reacts = 0.0, rules.reacts_to_lateness
    for node in unsigned_range(boardings.num_roots, boardings.board.size):
        parent, alight, board = (
            boardings.parent[node],
            boardings.alight[node],
            boardings.board[node],
        )
        fails = int(actual[2 * alight + 1] + scan.transfer[alight] > actual[2 * board])
        is_late = reacts & (actual[2 * board] > planned[2 * board])
        reroutes_here = decisions.as_planned[parent] & (fails | is_late)
        # Those who react to lateness see a failing transfer coming, from their first one on.
        is_foreseen = reacts & fails & decisions.is_on_board[parent]
        row = decisions.row[parent] + reroutes_here * alight
        decisions.row[node] = row + is_foreseen * (boardings.first_alight[node] - row)
        decisions.as_planned[node] = decisions.as_planned[parent] - reroutes_here
        decisions.is_on_board[node] = decisions.is_on_board[parent]
        decisions.is_intact[node] = decisions.is_intact[parent] & (1 - fails)
        missed += boardings.passengers[node] * (decisions.is_intact[parent] & fails)
    return missed


@helper
def _final_label(scan: Scan, groups: Groups, decisions: _Decisions, group: int) -> int:
    """Those who keep to their plan read their arrival from the row of their last connection."""
    node = groups.last_boarding[group]
    row = decisions.row[node] + decisions.as_planned[node] * groups.alight[group]
    label: int = scan.rows[np.uint64(row * LANES + groups.lane[group])]
    return label


@helper
def _arrival_time(scan: Scan, label: int) -> int:
    return (label - (label & TRANSFER_MASK) * scan.penalty) >> TRANSFER_BITS
