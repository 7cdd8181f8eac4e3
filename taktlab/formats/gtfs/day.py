"""From a feed's calls to a `Day`, with the trips that frequencies.txt repeats."""

from typing import NamedTuple

import numpy as np

from taktlab.formats.gtfs.calls import Calls, clock_times
from taktlab.formats.gtfs.files import FeedFiles, codes
from taktlab.formats.gtfs.service import Service
from taktlab.model.arrays import Floats, Ints, ints, offsets, runs
from taktlab.model.clock import format_clock
from taktlab.model.day import Day
from taktlab.model.instance import Stops
from taktlab.model.limits import MAX_DAY_CALLS, check_limit


class Timings(NamedTuple):
    """A row per call."""

    stop: Ints
    times: Ints  # (arrival, departure)
    km: Floats | None  # from the call before


class _Starts(NamedTuple):
    """The day's trips, in order."""

    trip: Ints  # a row of `Service.trips`
    departure: Ints
    is_repeated: Ints
    ids: list[str]


def make_day(
    files: FeedFiles, service: Service, calls: Calls, timings: Timings, stops: Stops, unit: int
) -> Day:
    stop, times, km = timings
    drives = np.bincount(calls.trip, minlength=len(service.trips)) - 1
    first = offsets(drives + 1)[:-1]
    starts = _starts(files, service, drives, times[first.clip(max=len(times) - 1), 1])
    trip, first, drives = starts.trip, first[starts.trip], drives[starts.trip]
    leaves = runs(first, drives)  # the call from which each connection leaves
    shift = np.repeat(starts.departure - times[first, 1], drives)
    drive, dwell = times[leaves + 1, 0] - times[leaves, 1], times[leaves, 1] - times[leaves, 0]
    is_open = calls.allows("pickup_type")[leaves], calls.allows("drop_off_type")[leaves + 1]
    names, line = np.unique(
        [service.lines[at].name for at in service.route[trip]], return_inverse=True
    )
    direction = codes(service.trips, "direction_id", range(2), blank=-1)[trip]
    return Day(
        first_connection=offsets(drives),
        line=ints(line),
        direction=np.where(direction < 0, stop[first] > stop[first + drives], direction),
        km=None if km is None else np.add.reduceat(km[leaves + 1], offsets(drives)[:-1]),
        from_stop=stop[leaves],
        to_stop=stop[leaves + 1],
        departure=times[leaves, 1] + shift,
        arrival=times[leaves + 1, 0] + shift,
        min_drive=_minimum(files, calls, "min_drive_seconds", leaves + 1, drive),
        min_dwell=_minimum(files, calls, "min_dwell_seconds", leaves, dwell),
        min_transfer=stops.transfer * unit,
        stop_ids=stops.ids,
        line_names=tuple(names.tolist()),
        is_open=None if np.all(is_open) else np.column_stack(is_open).ravel(),
        drive_km=None if km is None else km[leaves + 1],
        walks=stops.walks,
        block=_blocks(service, starts),
        trip_ids=tuple(starts.ids),
    )


def _minimum(files: FeedFiles, calls: Calls, column: str, rows: Ints, planned: Ints) -> Ints:
    assumed = ints(np.round(planned * (1 - files.reading.options.published_slack_percent / 100)))
    if column not in calls.table:
        return assumed
    stated = codes(calls.table, column, range(10**7), blank=-1)[rows]
    return np.where(stated < 0, assumed, np.minimum(stated, planned))


def _blocks(service: Service, starts: _Starts) -> Ints | None:
    """Repeated trips overlap, so they cannot share a block."""
    names, block = np.unique(["", *service.trips.texts("block_id")], return_inverse=True)
    return None if names.size == 1 else np.where(starts.is_repeated, -1, block[1:][starts.trip] - 1)


def _starts(files: FeedFiles, service: Service, drives: Ints, departure: Ints) -> _Starts:
    ids, table = service.trips.texts("trip_id"), files.table("frequencies")
    rows = {own: row for row, own in enumerate(ids) if drives[row] > 0}
    template = table.values("trip_id", lambda text: rows.get(text, -1), "")
    unknown = {*table.texts("trip_id")} - {*ids} - service.idle
    files.note(len(unknown), "Unknown trips in frequencies.txt, left out")
    table, template = table.only(template >= 0), template[template >= 0]
    begin, end = (clock_times(table, column, blank=None) for column in ("start_time", "end_time"))
    table.refuse(end < begin, "end_time is before start_time.", "Write 1:00 at night as 25:00:00.")
    step = codes(table, "headway_secs", range(1, 10**7))
    count, single = (
        np.maximum(-((begin - end) // step), 1),
        np.setdiff1d(ints([*rows.values()]), template),
    )
    size = int(count @ (drives[template] + 1) + np.sum(drives[single] + 1))
    remedy = "Choose some of its agencies, routes or route types."
    check_limit(size, MAX_DAY_CALLS, "stop times in the day", remedy, files.path)
    time = np.repeat(begin, count) + runs(0 * count, count) * np.repeat(step, count)
    repeated = np.unique(np.column_stack((np.repeat(template, count), time)), axis=0).tolist()
    files.note(len(repeated), f"Trips that frequencies.txt makes of {len({*template})} templates")
    found = [(time, f"{ids[row]}@{format_clock(time)}", row, 1) for row, time in repeated]
    found += [(int(departure[row]), ids[row], row, 0) for row in single.tolist()]
    times, names, trips, is_repeated = zip(*sorted(found), strict=True)
    return _Starts(ints(trips), ints(times), ints(is_repeated), [*names])
