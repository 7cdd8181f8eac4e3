"""How a day is operated: which of its events wait for which."""

from typing import NamedTuple

import numpy as np

from taktlab.kernels.robustness.precedence import ALWAYS, Arcs, precedence, propagate
from taktlab.model.arrays import Ints, ints
from taktlab.model.day import Day, Duties


class SourceDelays(NamedTuple):
    """What disturbs one scenario, in seconds."""

    start: Ints  # per trip
    drive: Ints  # per connection


class Operations:
    def __init__(self, day: Day, *further: Arcs) -> None:
        """A trip's events wait for each other, and for whatever the `further` arcs add."""
        columns = zip(_drives(day), _dwells(day), *further, strict=True)
        arcs = Arcs(*map(np.concatenate, columns))
        self._graph = precedence(day.planned, arcs)
        self._num_arcs = arcs.tail.size
        self._start_events = 2 * day.first_connection[:-1]

    def actual_times(self, delays: SourceDelays) -> Ints:
        """Return when each event happens, numbered as in `Day.planned`."""
        event_delay = np.zeros_like(self._graph.planned)
        event_delay[self._start_events] = delays.start
        arc_delay = np.zeros(self._num_arcs, np.int64)
        arc_delay[: delays.drive.size] = delays.drive
        return propagate(self._graph, event_delay, arc_delay)


def circulations(day: Day, duties: Duties, min_turnaround: int) -> Arcs:
    """A trip waits for its vehicle, which needs the technical turnaround and any empty run."""
    trips = np.flatnonzero(duties.previous >= 0)
    tail = 2 * day.last_connection[duties.previous[trips]] + 1
    minimum = min_turnaround + duties.empty_seconds[trips]
    return Arcs(tail, 2 * day.first_connection[trips], minimum, np.full(trips.size, ALWAYS))


def held_transfers(day: Day, alight: Ints, board: Ints, max_wait: int) -> Arcs:
    """Each connection `board` waits for the passengers of the connection `alight`."""
    feeder, held = np.divmod(np.unique(alight * day.num_connections + board), day.num_connections)
    minimum = day.min_transfer[day.to_stop[feeder]]
    return Arcs(2 * feeder + 1, 2 * held, minimum, np.full(held.size, max_wait))


def _drives(day: Day) -> Arcs:
    departure = 2 * np.arange(day.num_connections)
    return Arcs(departure, departure + 1, day.min_drive, np.full(departure.size, ALWAYS))


def _dwells(day: Day) -> Arcs:
    later = ints(np.delete(np.arange(day.num_connections), day.first_connection[:-1]))
    return Arcs(2 * later - 1, 2 * later, day.min_dwell[later], np.full(later.size, ALWAYS))
