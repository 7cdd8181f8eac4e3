"""When passengers wish to leave, unless the study says so."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import dijkstra

from taktlab.kernels.lines.courses import courses
from taktlab.kernels.passengers.periodic import PeriodicRouter
from taktlab.model.day import Day
from taktlab.model.instance import Instance
from taktlab.model.network import Network

_LEAST_RESERVE = 3600  # seconds for a missed connection, if the period is shorter
_ROUNDING = 900


def demand_margins(network: Network, router: PeriodicRouter, unit_seconds: int) -> tuple[int, int]:
    """Return the seconds that the network needs to fill, and those that a journey may need."""
    longest_trip = max(
        network.lower[drives].sum() + network.lower[dwells].sum()
        for drives, dwells in courses(network)
    )
    longest_journey = np.nan_to_num(router.route(network.lower).seconds).max()
    reserve = max(network.period * unit_seconds, _LEAST_RESERVE)
    return int(longest_trip) * unit_seconds, int(longest_journey) + reserve


def margins_without_lines(instance: Instance) -> tuple[int, int]:
    """A line that is yet to be planned may take 1.5 times the longest quickest path."""
    sections, count = instance.sections, len(instance.known_stops)
    assert sections is not None
    time = np.full((count, count), np.inf)
    halt = instance.dwell[0] if instance.dwell else 0
    np.minimum.at(time, (sections.start, sections.end), sections.minimum + halt + 1e-6)
    longest = int(1.5 * np.nan_to_num(dijkstra(time), posinf=0).max()) * instance.unit_seconds
    return longest, longest + 2 * max(instance.period * instance.unit_seconds, _LEAST_RESERVE)


def published_margins(day: Day, seconds: int) -> tuple[int, int]:
    """Night trains must not shrink the window, so it keeps a third of the day's `seconds`."""
    duration = day.trips.arrival - day.trips.departure
    before, after = np.median(duration) + 1, 2 * np.quantile(duration, 0.9) + _LEAST_RESERVE
    shrink = min(2 / 3 * seconds / (before + after), 1)
    return math.ceil(before * shrink), math.ceil(after * shrink)


def demand_window(start: int, end: int, period: int, margins: tuple[int, int]) -> tuple[int, int]:
    """Return a window of whole periods, so that every trip of the period counts alike.

    All values are seconds. A day too short for its margins keeps one period, and shares the rest
    between them.
    """
    before, after = math.ceil(margins[0] / _ROUNDING) * _ROUNDING, margins[1]
    length = min(max((end - start - before - after) // period, 1) * period, end - start)
    lead = (end - start - length) * before // (before + after)
    first = start + lead // _ROUNDING * _ROUNDING
    return first, first + length


def weighted_seconds(start: int, end: int, profile: Sequence[float]) -> float:
    """Return the length of a window, with each second counted by its hour's factor."""
    return float(np.sum(np.array(profile or [1] * 24)[np.arange(start, end) // 3600 % 24]))
