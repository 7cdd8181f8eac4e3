"""The periodic network of some lines, with events and activities in LinTim's order."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from taktlab.model.arrays import Ints, floats, ints
from taktlab.model.instance import Line
from taktlab.model.network import Events, Kind, Network


class _Event(NamedTuple):
    is_departure: bool
    stop: int
    neighbour: int  # the stop that the vehicle heads for, or comes from
    line: Line
    repetition: int
    is_terminus: bool
    time_today: int
    is_open: bool


class _Activity(NamedTuple):
    kind: Kind
    tail: int
    head: int
    lower: int
    upper: int
    km: float = 0.0


def build_network(
    lines: Sequence[Line],
    period: int,
    ways: Sequence[tuple[int, int, int]],
    transfer_span: int | None = None,
) -> tuple[Network, Ints]:
    """Return the network, and the times that follow from `Line.departs` at the lower bounds.

    A line with frequency f becomes f repetitions. `ways` are the least times to change from a
    stop to itself or another. A transfer may take `transfer_span` longer, by default any time.
    """
    events: list[_Event] = []
    activities: list[_Activity] = []
    for line in lines:
        start, gaps = line.departs or 0, line.gaps or repetition_gaps(period, line.frequency)
        for repetition, gap in enumerate([0, *gaps], start=1):
            start += gap
            _add_trip(events, activities, line, repetition, gap, start)
    span = period - 1 if transfer_span is None else transfer_span
    activities += _transfers(events, ways, span)
    is_open = np.array([event.is_open for event in events])
    names = tuple(dict.fromkeys(line.name for line in lines))
    line_index = {name: index for index, name in enumerate(names)}
    kind, tail, head, lower, upper, km = zip(*activities, strict=True)
    network = Network(
        period=period,
        event_id=np.arange(1, len(events) + 1),
        activity_id=np.arange(1, len(activities) + 1),
        kind=ints(kind),
        tail=ints(tail),
        head=ints(head),
        lower=ints(lower),
        upper=ints(upper),
        km=floats(km) if all(line.km is not None for line in lines) else None,
        events=Events(
            is_departure=np.array([event.is_departure for event in events]),
            stop=ints([event.stop for event in events]),
            line=ints([line_index[event.line.name] for event in events]),
            direction=ints([event.line.direction for event in events]),
            repetition=ints([event.repetition for event in events]),
            line_names=names,
            is_open=None if is_open.all() else is_open,
        ),
    )
    return network, ints([event.time_today for event in events]) % period


def repetition_gaps(period: int, frequency: int) -> list[int]:
    """Return the time from each repetition to the next, spreading what does not divide evenly."""
    gaps, carried = [], 0.0  # a float, as in LinTim, whose rounding shifts a longer gap at times
    for _ in range(frequency - 1):
        carried += period % frequency / frequency
        gaps.append(period // frequency + int(carried))
        carried -= int(carried)
    return gaps


def _add_trip(
    events: list[_Event],
    activities: list[_Activity],
    line: Line,
    repetition: int,
    gap: int,
    time: int,
) -> None:
    stops, sections = line.stops.tolist(), len(line.drive)
    is_open = np.ones((sections + 1, 2), bool) if line.is_open is None else line.is_open
    for section in range(sections):
        departure, start, end = len(events), stops[section], stops[section + 1]
        if repetition > 1:
            activities.append(_Activity(Kind.SYNC, departure - 2 * sections, departure, gap, gap))
        if section > 0:
            lower, upper = line.dwell[section]
            activities.append(_Activity(Kind.DWELL, departure - 1, departure, lower, upper))
            time += lower
        lower, upper = line.drive[section]
        km = 0.0 if line.km is None else line.km[section]
        activities.append(_Activity(Kind.DRIVE, departure, departure + 1, lower, upper, km))
        if repetition > 1 and line.gaps:
            arrival = departure + 1
            activities.append(_Activity(Kind.SYNC, arrival - 2 * sections, arrival, gap, gap))
        is_first, is_last = section == 0, section == sections - 1
        boards, alights = is_open[section, 1], is_open[section + 1, 0]
        events.append(_Event(True, start, end, line, repetition, is_first, time, boards))
        time += lower
        events.append(_Event(False, end, start, line, repetition, is_last, time, alights))


def _transfers(
    events: list[_Event], ways: Sequence[tuple[int, int, int]], span: int
) -> list[_Activity]:
    departures: dict[int, list[int]] = defaultdict(list)
    for index, event in enumerate(events):
        if event.is_departure and event.is_open:
            departures[event.stop].append(index)
    reachable: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for start, end, time in ways:
        reachable[start] += [(head, time) for head in departures[end]]
    uneven = {event.stop for event in events if not event.is_open}
    uneven |= {stop for start, end, _ in ways if start != end for stop in (start, end)}
    uneven |= {event.stop for event in events} - {start for start, end, _ in ways if start == end}
    return [
        _Activity(Kind.TRANSFER, tail, head, time, time + span)
        for tail, arrival in enumerate(events)
        if not arrival.is_departure and arrival.is_open
        for head, time in reachable[arrival.stop]
        if _is_sensible_transfer(arrival, events[head], uneven)
    ]


def _is_sensible_transfer(arrival: _Event, departure: _Event, uneven: set[int]) -> bool:
    """Nobody rides straight back, but to a stop with walks, closed calls or no transfers."""
    if arrival.line is departure.line:
        return arrival.line.continues and arrival.is_terminus and departure.is_terminus
    turns_back = departure.neighbour == arrival.neighbour and departure.stop == arrival.stop
    return not turns_back or arrival.neighbour in uneven
