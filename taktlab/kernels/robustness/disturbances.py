"""The source delays of the tests `rt1` to `rt3`, in seconds."""

import numpy as np

from taktlab.kernels.robustness.operations import SourceDelays, no_delays
from taktlab.model.day import Day


def late_trip(day: Day, trip: int, seconds: int) -> SourceDelays:
    delays = no_delays(day)
    delays.departure[day.first_connection[trip]] = seconds
    return delays


def driven_sections(day: Day, *, both_ways: bool) -> list[tuple[int, int]]:
    ends = zip(day.from_stop.tolist(), day.to_stop.tolist(), strict=True)
    return sorted({(min(pair), max(pair)) if both_ways else pair for pair in ends})


def slow_section(day: Day, start: int, end: int, seconds: int, *, both_ways: bool) -> SourceDelays:
    is_slow = (day.from_stop == start) & (day.to_stop == end)
    if both_ways:
        is_slow |= (day.from_stop == end) & (day.to_stop == start)
    return no_delays(day)._replace(drive=is_slow * seconds)


def blocked_stop(day: Day, stop: int, start: int, seconds: int, headway: int) -> SourceDelays:
    """Vehicles may enter but not leave. Then they leave in planned order, `headway` apart.

    Later ones join the queue for as long as it lasts.
    """
    delays, free = no_delays(day), start + seconds
    leaving = np.flatnonzero((day.from_stop == stop) & (day.departure >= start))
    for connection in leaving[np.argsort(day.departure[leaving], kind="stable")]:
        if day.departure[connection] >= free:
            break
        delays.departure[connection] = free - day.departure[connection]
        free += headway
    return delays
