"""From a periodic timetable to a service day. Time 0 of the period falls on midnight."""

from typing import NamedTuple

import numpy as np

from taktlab.kernels.lines.courses import courses
from taktlab.kernels.timetabling.check import durations
from taktlab.model.arrays import Ints, ints, offsets, runs
from taktlab.model.day import Day
from taktlab.model.instance import Stops
from taktlab.model.network import Network


class _Pattern(NamedTuple):
    """The period's trips, with their connections laid end to end. Times are in time units."""

    first_connection: Ints
    drive: Ints  # activity per connection
    after_start: Ints  # from the trip's start to the connection's departure
    min_dwell: Ints


def roll_out(
    network: Network, times: Ints, stops: Stops, *, unit_seconds: int, start: int, end: int
) -> Day:
    """Return the whole trips that start in `[start, end)`, given in seconds after midnight."""
    events, duration = network.known_events, durations(network, times)
    pattern = _pattern(network, duration)
    first_event = network.tail[pattern.drive[pattern.first_connection[:-1]]]
    course, trip_start = _starts(
        times[first_event] * unit_seconds, network.period * unit_seconds, start, end
    )
    length = np.diff(pattern.first_connection)[course]
    first_connection = offsets(length)
    place = runs(pattern.first_connection[course], length)
    drive = pattern.drive[place]
    departure = np.repeat(trip_start, length) + pattern.after_start[place] * unit_seconds
    km = None
    if network.km is not None:
        km = np.add.reduceat(network.km[pattern.drive], pattern.first_connection[:-1])[course]
    periodic_event = np.column_stack((network.tail[drive], network.head[drive])).ravel()
    return Day(
        first_connection=first_connection,
        line=events.line[first_event[course]],
        direction=events.direction[first_event[course]],
        km=km,
        from_stop=events.stop[network.tail[drive]],
        to_stop=events.stop[network.head[drive]],
        departure=departure,
        arrival=departure + duration[drive] * unit_seconds,
        min_drive=network.minimum[drive] * unit_seconds,
        min_dwell=pattern.min_dwell[place] * unit_seconds,
        min_transfer=stops.transfer * unit_seconds,
        stop_ids=stops.ids,
        line_names=events.line_names,
        periodic_event=periodic_event,
        is_open=None if events.is_open is None else events.is_open[periodic_event],
        drive_km=None if network.km is None else network.km[drive],
        walks=stops.walks,
    )


def _pattern(network: Network, duration: Ints) -> _Pattern:
    found, minimum = courses(network), network.minimum
    return _Pattern(
        first_connection=offsets([drives.size for drives, _ in found]),
        drive=np.concatenate([drives for drives, _ in found]),
        after_start=np.concatenate(
            [offsets(duration[drives[:-1]] + duration[dwells]) for drives, dwells in found]
        ),
        min_dwell=np.concatenate([np.append(0, minimum[dwells]) for _, dwells in found]),
    )


def _starts(phase: Ints, period: int, start: int, end: int) -> tuple[Ints, Ints]:
    """Return each trip's course and starting time, in order of time."""
    times = start + (phase - start) % period + np.arange(0, end - start, period)[:, np.newaxis]
    _, course = np.nonzero(times < end)
    time = times[times < end]
    order = np.lexsort((course, time))
    return ints(course[order]), time[order]
