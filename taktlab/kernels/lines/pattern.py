"""The periodic pattern of a published day.

A line's trips with the same stops form a course. A slot is a time of the period at which a course
starts, give or take `TOLERANCE`, in more than half of the window's periods.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from taktlab.model.arrays import Ints, ints, round_cumulatively
from taktlab.model.day import Day
from taktlab.model.instance import DWELL_ROOM, Line

TOLERANCE = 120  # seconds
Slot = tuple[int, list[int]]  # its seconds into the period, and its trips


class Pattern(NamedTuple):
    lines: tuple[Line, ...]
    times: Ints  # as published, per event of their network
    covered: int  # trips of the window
    trips: int


def extract_pattern(day: Day, start: int, end: int, period: int, unit: int) -> Pattern:
    """All arguments are seconds. The window is cut to whole periods."""
    periods = (end - start) // period
    window = day.starting(start, start + periods * period)
    departure, lines, times, covered = window.trips.departure, [], [ints([])], 0
    for trips in _courses(window):
        slots = list(_slots(trips, departure[trips] - start, period, periods))
        for alike in _by_running_times(window, slots):
            phases = sorted({(phase + start + unit // 2) % period // unit for phase, _ in alike})
            members = [trip for _, own in alike for trip in own]
            line, after_start = _line(window, members, phases, unit)
            lines.append(line)
            times += [(phase + after_start) % (period // unit) for phase in phases]
            covered += len(members)
    return Pattern(tuple(lines), np.concatenate(times), covered, departure.size)


def _courses(day: Day) -> list[Ints]:
    calls = 2 * np.column_stack((day.from_stop, day.to_stop)).ravel() + day.open
    by_course: dict[object, list[int]] = defaultdict(list)
    for trip, (first, end) in enumerate(itertools.pairwise(day.first_connection.tolist())):
        by_course[day.line[trip], calls[2 * first : 2 * end].tobytes()].append(trip)
    return [ints(trips) for trips in by_course.values()]


def _slots(trips: Ints, times: Ints, period: int, periods: int) -> Iterator[Slot]:
    """Yield each slot's time and trips: first those kept exactly, then those kept roughly."""
    is_free = np.ones(trips.size, bool)
    phases = [phase for phase, _ in Counter((times % period).tolist()).most_common()]
    for tolerance, phase in itertools.product((0, TOLERANCE), phases):
        round_, offset = np.divmod(times - phase + period // 2, period)
        miss = np.abs(offset - period // 2)
        if 2 * np.unique(round_[is_free & (miss <= tolerance)]).size > periods:
            # A stray trip may join, unless it keeps another slot more exactly.
            near = np.flatnonzero(is_free & (miss <= TOLERANCE))
            near = near[np.argsort(miss[near], kind="stable")]
            own = near[np.unique(round_[near], return_index=True)[1]]
            is_free[own] = False
            yield phase, trips[own].tolist()


def _line(day: Day, trips: list[int], phases: list[int], unit: int) -> tuple[Line, Ints]:
    """Return the line, with the running times that most of its trips have, and those times."""
    trip = _most_usual(day, trips)
    own = slice(*day.first_connection[trip : trip + 2])
    seconds = np.column_stack((day.departure[own], day.arrival[own])).ravel()
    after_start = (seconds - seconds[0] + unit // 2) // unit
    drive, dwell = np.diff(after_start)[::2], np.pad(np.diff(after_start)[1::2], 1)
    saved = round_cumulatively((np.diff(seconds)[::2] - day.min_drive[own]) / unit)
    stops = np.append(day.from_stop[own.start], day.to_stop[own])
    is_open = None
    if day.is_open is not None:
        is_open = np.pad(day.is_open[2 * own.start : 2 * own.stop], 1, constant_values=True)
    line = Line(
        name=day.line_names[day.line[trip]],
        direction=int(day.direction[trip]),
        frequency=len(phases),
        stops=stops,
        drive=np.column_stack((np.maximum(drive - saved, 0), drive)),
        dwell=np.column_stack((dwell, dwell + DWELL_ROOM // unit)),
        km=None if day.drive_km is None else day.drive_km[own],
        departs=phases[0],
        continues=bool(stops[0] == stops[-1]),
        is_open=None if is_open is None or is_open.all() else is_open.reshape(-1, 2),
        gaps=tuple(np.diff(phases).tolist()),
    )
    return line, after_start


def _by_running_times(day: Day, slots: list[Slot]) -> list[list[Slot]]:
    """Slots whose trips take other times, such as a slow and a fast one, are kept apart."""
    groups: list[tuple[Ints, list[Slot]]] = []
    for slot in slots:
        own = _running_times(day, _most_usual(day, slot[1]))
        alike = (group for times, group in groups if np.abs(times - own).max() <= TOLERANCE)
        if (group := next(alike, None)) is None:
            groups.append((own, group := []))
        group.append(slot)
    return [group for _, group in groups]


def _running_times(day: Day, trip: int) -> Ints:
    own = slice(*day.first_connection[trip : trip + 2])
    return ints(np.append(day.departure[own], day.arrival[own]) - day.departure[own.start])


def _most_usual(day: Day, trips: list[int]) -> int:
    keys = [_running_times(day, trip).tobytes() for trip in trips]
    return trips[keys.index(Counter(keys).most_common(1)[0][0])]
