"""The time to change within each station, and the walks between stations."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from taktlab.formats.gtfs.files import FeedFiles, codes
from taktlab.model.arrays import ints
from taktlab.model.clock import to_seconds
from taktlab.model.day import NO_TRANSFER, Walks
from taktlab.model.instance import Stops
from taktlab.model.settings import InstanceSettings

_METRES_PER_SECOND = 1.0  # of straight distance, so with detours
_MOST_WALKS = 10  # from one station, unless transfers.txt has more
_TIMED, _FORBIDDEN = 1, 3
_NARROWING = ("from_route_id", "to_route_id", "from_trip_id", "to_trip_id")


class Rule(NamedTuple):
    start: str
    end: str
    seconds: int | None  # None if the row only recommends the transfer


def read_rules(files: FeedFiles) -> list[Rule]:
    table = files.table("transfers")
    kind = codes(table, "transfer_type", range(6), blank=0)
    is_general = kind <= _FORBIDDEN
    for column in _NARROWING:
        is_general &= table.values(column, len, "") == 0
    files.note(np.count_nonzero(~is_general), "Transfers for certain routes or trips, not used")
    table, kind = table.only(is_general), kind[is_general]
    seconds = codes(table, "min_transfer_time", range(10**7), blank=-1).clip(max=NO_TRANSFER)
    seconds = np.where(kind == _FORBIDDEN, NO_TRANSFER, seconds)
    seconds[(kind == _TIMED) & (seconds < 0)] = 0
    rows = zip(
        table.texts("from_stop_id"), table.texts("to_stop_id"), seconds.tolist(), strict=True
    )
    return [Rule(start, end, None if time < 0 else time) for start, end, time in rows]


def with_transfers(stops: Stops, rules: list[Rule], options: InstanceSettings, unit: int) -> Stops:
    """Of the rules for a pair of stations, the longest that allows a transfer holds."""
    usual = to_seconds(options.transfer_minutes)
    index = {own: at for own, _, at in stops.platforms} | {
        own: at for at, own in enumerate(stops.ids)
    }
    seconds = {pair: usual + _walking(stops, *pair) for pair in _near(stops, options.walk_metres)}
    stated: dict[tuple[int, int], dict[tuple[str, str], int]] = defaultdict(dict)
    for start, end, time in rules:
        if min(pair := (index.get(start, -1), index.get(end, -1))) >= 0:
            stated[pair][start, end] = usual + _walking(stops, *pair) if time is None else time
    platforms = Counter(at for _, _, at in stops.platforms)
    for (a, b), own in stated.items():
        times = [*own.values()]
        is_whole = (stops.ids[a], stops.ids[b]) in own or len(own) >= platforms[a] * platforms[b]
        if not is_whole:  # the other platforms keep the usual time
            times.append(usual if a == b else seconds.get((a, b), NO_TRANSFER))
        seconds[a, b] = max((time for time in times if time < NO_TRANSFER), default=NO_TRANSFER)
    transfer = [math.ceil(seconds.pop((at, at), usual) / unit) for at in range(len(stops))]
    walks = sorted((*pair, time) for pair, time in seconds.items() if time < NO_TRANSFER)
    columns = map(ints, zip(*walks, strict=True))
    return replace(stops, transfer=ints(transfer), walks=Walks(*columns) if walks else None)


def _walking(stops: Stops, start: int, end: int) -> int:
    km = 0 if stops.position_km is None else math.dist(*stops.position_km[[start, end]].tolist())
    return 0 if math.isnan(km) else round(km * 1000 / _METRES_PER_SECOND)


def _near(stops: Stops, metres: float) -> list[tuple[int, int]]:
    if stops.position_km is None or not metres:
        return []
    placed = np.flatnonzero(np.isfinite(stops.position_km[:, 0]))
    points = stops.position_km[placed]
    km, other = KDTree(points).query(points, _MOST_WALKS + 1, distance_upper_bound=metres / 1000)
    start, end = placed[np.nonzero(np.isfinite(km))[0]], placed[other[np.isfinite(km)]]
    pairs = [*zip(start.tolist(), end.tolist(), strict=True)]
    return [way for a, b in pairs if a != b for way in ((a, b), (b, a))]
