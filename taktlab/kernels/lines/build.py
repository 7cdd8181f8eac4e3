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


class _Activity(NamedTuple):
    kind: Kind
    tail: int
    head: int
    lower: int
    upper: int
    km: float = 0.0


def build_network(
    lines: Sequence[Line], period: int, transfer: Ints, transfer_span: int | None = None
) -> tuple[Network, Ints]:
    """Return the network, and the times that follow from `Line.departs` at the lower bounds.

    A line with frequency f becomes f evenly spaced repetitions. `transfer` is each stop's least
    transfer time; a transfer may take `transfer_span` longer, by default any time.
    """
    events: list[_Event] = []
    activities: list[_Activity] = []
    for line in lines:
        start = line.departs or 0
        for repetition, gap in enumerate([0, *repetition_gaps(period, line.frequency)], start=1):
            start += gap
            _add_trip(events, activities, line, repetition, gap, start)
    span = period - 1 if transfer_span is None else transfer_span
    activities += _transfers(events, transfer, span)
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
        events.append(_Event(True, start, end, line, repetition, section == 0, time))
        time += lower
        events.append(_Event(False, end, start, line, repetition, section == sections - 1, time))


def _transfers(events: list[_Event], transfer: Ints, span: int) -> list[_Activity]:
    departures: dict[int, list[int]] = defaultdict(list)
    for index, event in enumerate(events):
        if event.is_departure:
            departures[event.stop].append(index)
    return [
        _Activity(Kind.TRANSFER, tail, head, transfer[arrival.stop], transfer[arrival.stop] + span)
        for tail, arrival in enumerate(events)
        if not arrival.is_departure
        for head in departures[arrival.stop]
        if _is_sensible_transfer(arrival, events[head])
    ]


def _is_sensible_transfer(arrival: _Event, departure: _Event) -> bool:
    if arrival.line is departure.line:
        return arrival.line.continues and arrival.is_terminus and departure.is_terminus
    return departure.neighbour != arrival.neighbour  # nobody rides straight back
