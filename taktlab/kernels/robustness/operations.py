"""How a day is operated: which of its events wait for which."""

from typing import NamedTuple

import numpy as np

from taktlab.kernels.robustness.precedence import ALWAYS, Arcs, precedence, propagate
from taktlab.model.arrays import Ints, ints
from taktlab.model.day import Day, Duties
from taktlab.model.network import Kind, Network


class SourceDelays(NamedTuple):
    """What disturbs one scenario, in seconds per connection."""

    departure: Ints  # after the planned time
    drive: Ints  # on top of the technical minimum


def no_delays(day: Day) -> SourceDelays:
    return SourceDelays(*np.zeros((2, day.num_connections), np.int64))


class Operations:
    def __init__(self, day: Day, *further: Arcs) -> None:
        """A trip's events wait for each other, and for whatever the `further` arcs add."""
        columns = zip(_drives(day), _dwells(day), *further, strict=True)
        graph = precedence(day.planned, Arcs(*map(np.concatenate, columns)))
        # Only drives have a delay of their own; all other arcs read one 0 after theirs.
        self.graph = graph._replace(arc=np.minimum(graph.arc, day.num_connections))

    def actual_times(self, delays: SourceDelays) -> Ints:
        """Return when each event happens, numbered as in `Day.planned`."""
        event_delay = np.zeros_like(self.graph.planned)
        event_delay[::2] = delays.departure
        return propagate(self.graph, event_delay, np.append(delays.drive, 0))


def circulations(day: Day, duties: Duties, min_turnaround: int) -> Arcs:
    """A trip waits for its vehicle, which needs the technical turnaround and any empty run."""
    trips = np.flatnonzero(duties.previous >= 0)
    tail = 2 * day.last_connection[duties.previous[trips]] + 1
    head, planned = 2 * day.first_connection[trips], day.planned
    # A published block may turn faster than that.
    minimum = np.minimum(
        min_turnaround + duties.empty_seconds[trips], planned[head] - planned[tail]
    )
    return Arcs(tail, head, minimum, np.full(trips.size, ALWAYS))


class WaitRule(NamedTuple):
    """`max_wait` seconds for the transfers that match. Stops and lines are indices; None is any."""

    max_wait: int
    stop: int | None = None
    from_line: int | None = None
    to_line: int | None = None


def held_transfers(
    day: Day, alight: Ints, board: Ints, *rules: WaitRule, chosen: Ints | None = None
) -> Arcs:
    """Each connection `board` waits for `alight`, as long as the last rule that matches allows.

    If none does, it waits the seconds `chosen` for it, which go by the sorted distinct pairs.
    """
    feeder, held = np.divmod(np.unique(alight * day.num_connections + board), day.num_connections)
    line, max_wait = day.line[day.trip_of_connection], 0 * held if chosen is None else chosen.copy()
    for seconds, *wanted in rules:
        matches = np.ones(held.size, dtype=bool)
        for own, value in zip((day.to_stop[feeder], line[feeder], line[held]), wanted, strict=True):
            matches &= True if value is None else own == value
        max_wait[matches] = seconds
    arcs = Arcs(2 * feeder + 1, 2 * held, day.transfer_seconds(feeder, held), max_wait)
    return Arcs(*(column[max_wait > 0] for column in arcs))


def headways(day: Day, network: Network, times: Ints, unit_seconds: int) -> Arcs:
    """Vehicles keep their planned order, and the headway to the one ahead of them."""
    assert day.periodic_event is not None
    period, own = network.period, network.keeping(network.kind == Kind.HEADWAY)
    gap, lower = (times[own.head] - times[own.tail]) % period, own.lower % period
    behind = np.maximum(period - lower - (own.upper - own.lower), 0)
    pairs = zip(
        np.append(own.tail, own.head).tolist(),
        np.append(own.head, own.tail).tolist(),
        (np.append(gap, period - gap) * unit_seconds).tolist(),
        (
            np.append(np.minimum(lower, gap), np.minimum(behind, period - gap)) * unit_seconds
        ).tolist(),
        strict=True,
    )
    copies: list[dict[int, int]] = [{} for _ in range(network.num_events)]  # by planned time
    for event, (origin, time) in enumerate(
        zip(day.periodic_event, day.planned.tolist(), strict=True)
    ):
        copies[origin][time] = event
    found = [
        (event, copies[second][time + later], minimum, ALWAYS - 1)  # may give way in a circle
        for first, second, later, minimum in pairs
        for time, event in copies[first].items()
        if time + later in copies[second]
    ]
    return Arcs(*ints(found).reshape(-1, 4).T)


def published_headways(day: Day, seconds: int) -> Arcs:
    """Departures onto a section keep their order, and that gap unless a shorter one is planned."""
    order = np.lexsort((day.departure, day.to_stop, day.from_stop))
    follows = (np.diff(day.from_stop[order]) == 0) & (np.diff(day.to_stop[order]) == 0)
    first, second = order[:-1][follows], order[1:][follows]
    minimum = np.minimum(day.departure[second] - day.departure[first], seconds)
    return Arcs(2 * first, 2 * second, minimum, np.full(first.size, ALWAYS - 1))


def _drives(day: Day) -> Arcs:
    departure = 2 * np.arange(day.num_connections)
    return Arcs(departure, departure + 1, day.min_drive, np.full(departure.size, ALWAYS))


def _dwells(day: Day) -> Arcs:
    later = ints(np.delete(np.arange(day.num_connections), day.first_connection[:-1]))
    return Arcs(2 * later - 1, 2 * later, day.min_dwell[later], np.full(later.size, ALWAYS))
