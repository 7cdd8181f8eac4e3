"""Optimal strategies (Spiess and Florian): passengers board the first of their attractive lines.

Vehicles come at random, so lines with frequencies f₁, f₂, … make one wait period / (f₁ + f₂ + …)
and share the passengers in proportion. A line is attractive if riding it beats waiting on.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from taktlab.kernels.jit import helper, kernel
from taktlab.model.arrays import Floats, Ints, floats, ints, offsets
from taktlab.model.instance import Demand, Line

_TIE = 1e-9  # time units


class Rides(NamedTuple):
    """A ride is one direction of a line from a stop to the next. A line's rides are adjacent."""

    start: Ints
    end: Ints
    line: Ints  # both directions have the same
    drive: Floats
    onward: Floats  # the dwell before the next ride; infinite at the terminus
    first_at_stop: Ints
    at_stop: Ints  # the rides by `start`
    period: float
    penalty: float  # for each boarding


class Assignment(NamedTuple):
    time: float  # expected and perceived, summed over those who can arrive
    load: Floats  # passengers per ride


def rides_of(lines: Sequence[Line], num_stops: int, period: int, penalty: float) -> Rides:
    number = {name: at for at, name in enumerate(dict.fromkeys(line.name for line in lines))}
    start = np.concatenate([line.stops[:-1] for line in lines])
    return Rides(
        start=start,
        end=np.concatenate([line.stops[1:] for line in lines]),
        line=ints([number[line.name] for line in lines for _ in line.drive]),
        drive=floats(np.concatenate([line.drive[:, 0] for line in lines])),
        onward=np.concatenate([np.append(line.dwell[1:-1, 0], np.inf) for line in lines]),
        first_at_stop=offsets(np.bincount(start, minlength=num_stops)),
        at_stop=np.argsort(start, kind="stable"),
        period=float(period),
        penalty=float(penalty),
    )


def expected_times(rides: Rides, frequency: Ints, destinations: Ints) -> tuple[Floats, Floats]:
    """Return a row per destination: the time from each stop, and from the start of each ride."""
    from_stop = np.full((destinations.size, rides.first_at_stop.size - 1), np.inf)
    from_stop[np.arange(destinations.size), destinations] = 0
    on_board = np.empty((destinations.size, rides.start.size))
    _settle(rides, floats(frequency[rides.line]), from_stop, on_board)
    return from_stop, on_board


def assign(rides: Rides, frequency: Ints, demand: Demand) -> Assignment:
    """The first boarding is no transfer, so it bears no penalty."""
    destinations, row = np.unique(demand.destination, return_inverse=True)
    from_stop, on_board = expected_times(rides, frequency, destinations)
    time = from_stop[row, demand.origin]
    served, waiting, load = np.isfinite(time), np.zeros(from_stop.shape), np.zeros(rides.end.size)
    waiting[row[served], demand.origin[served]] = demand.passengers[served]
    order = np.argsort(-from_stop, axis=1, kind="stable")
    _load(rides, floats(frequency[rides.line]), (from_stop, on_board), order, waiting, load)
    return Assignment(float((time[served] - rides.penalty) @ demand.passengers[served]), load)


@kernel
def _settle(rides: Rides, frequency: Floats, from_stops: Floats, on_boards: Floats) -> None:
    """Each round lets the strategies have one more leg."""
    for row in range(len(from_stops)):
        from_stop, on_board, has_changed = from_stops[row], on_boards[row], True
        while has_changed:
            has_changed, later = False, np.inf
            for ride in range(rides.start.size - 1, -1, -1):
                best = min(from_stop[rides.end[ride]], rides.onward[ride] + later)
                on_board[ride] = later = rides.drive[ride] + best
            for stop in range(from_stop.size):
                time = _waiting_for_better(rides, frequency, on_board, stop, from_stop[stop])
                while time < from_stop[stop] - _TIE:
                    from_stop[stop], has_changed = time, True
                    time = _waiting_for_better(rides, frequency, on_board, stop, time)


@helper
def _waiting_for_better(
    rides: Rides, frequency: Floats, on_board: Floats, stop: int, limit: float
) -> float:
    """Return the expected time of one who takes any line that is quicker than `limit`."""
    total, trips = rides.period, 0.0
    for index in range(rides.first_at_stop[stop], rides.first_at_stop[stop + 1]):
        ride = rides.at_stop[index]
        if rides.penalty + on_board[ride] < limit - _TIE:
            total += frequency[ride] * (rides.penalty + on_board[ride])
            trips += frequency[ride]
    return total / trips


@kernel
def _load(
    rides: Rides,
    frequency: Floats,
    times: tuple[Floats, Floats],
    order: Ints,
    waiting: Floats,
    load: Floats,
) -> None:
    """Every leg ends nearer to the destination, so the farthest stops are emptied first."""
    for row in range(len(order)):
        from_stop, on_board = times[0][row], times[1][row]
        for stop in order[row]:
            if waiting[row, stop] == 0:
                continue
            own = rides.at_stop[rides.first_at_stop[stop] : rides.first_at_stop[stop + 1]]
            limit, trips = from_stop[stop] - rides.penalty - _TIE, 0.0
            for ride in own:
                trips += frequency[ride] * (on_board[ride] < limit)
            for ride in own:
                if on_board[ride] < limit:
                    share = waiting[row, stop] * frequency[ride] / trips
                    waiting[row, _ride(rides, from_stop, on_board, ride, share, load)] += share


@helper
def _ride(
    rides: Rides, from_stop: Floats, on_board: Floats, ride: int, passengers: float, load: Floats
) -> int:
    """Load a line from `ride` on; return the stop at which it pays to alight."""
    while True:
        load[ride] += passengers
        stop: int = rides.end[ride]
        if from_stop[stop] == 0 or rides.onward[ride] == np.inf:
            return stop
        if from_stop[stop] < rides.onward[ride] + on_board[ride + 1] - _TIE:
            return stop
        ride += 1
