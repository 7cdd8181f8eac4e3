"""From a feed's platforms to stations, which are what taktlab calls stops."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from taktlab.formats.gtfs.files import FeedFiles
from taktlab.model.arrays import Floats, Ints, floats, ints
from taktlab.model.globe import on_globe
from taktlab.model.instance import Stops

_SAME_NAME_FACTOR = 3  # platforms that share a name may lie this much further apart
_MOST_NEIGHBOURS = 30


class Platforms(NamedTuple):
    """The rows of stops.txt."""

    rows: dict[str, int]
    names: list[str]
    parents: list[str]  # the id of each one's station, which need not have a row, or ""
    position: Floats


def read_platforms(files: FeedFiles) -> Platforms:
    table, rows = files.table("stops").by_id("stop_id")
    degrees = np.column_stack(
        (table.numbers("stop_lat", -90, 90), table.numbers("stop_lon", -180, 180))
    )
    degrees[(degrees == 0).all(axis=1)] = np.nan  # how feeds say that they do not know
    parents = table.texts("parent_station")
    # A boarding area belongs to a platform, and that to a station.
    parents = [(parents[rows[own]] if own in rows else "") or own for own in parents]
    names = [name or own for name, own in zip(table.texts("stop_name"), rows, strict=True)]
    return Platforms(rows, names, parents, on_globe(degrees))


def make_stations(
    platforms: Platforms, calls: Ints, apart: set[tuple[int, int]], metres: float
) -> tuple[Stops, Ints]:
    """Return the stations of the platforms that have `calls`, and each platform's, or -1.

    Platforms without a parent join the busiest one near them, unless they must stay `apart`.
    """
    ids = [*platforms.rows]
    home = [parent or own for parent, own in zip(platforms.parents, ids, strict=True)]
    for centre, group in _groups(platforms, calls, apart, metres / 1000).items():
        for row in group:
            home[row] = ids[centre]
    members: dict[str, list[int]] = defaultdict(list)
    for row in sorted(np.flatnonzero(calls).tolist(), key=ids.__getitem__):
        members[home[row]].append(row)
    index = {own: at for at, own in enumerate(sorted(members))}
    station = ints([index.get(own, -1) for own in home])
    leading = [[platforms.rows[own]] if own in platforms.rows else [] for own in index]
    rows = [first + members[own] for first, own in zip(leading, index, strict=True)]
    position = floats([_first_known(platforms.position[own]) for own in rows])
    others = zip(ids, platforms.names, station.tolist(), strict=True)
    stops = Stops(
        ids=tuple(index),
        names=tuple(platforms.names[own[0]] for own in rows),
        transfer=np.zeros(len(index), np.int64),
        position_km=None if np.isnan(position).all() else position,
        platforms=tuple(sorted(each for each in others if each[0] not in index)),
    )
    return stops, station


def _first_known(positions: Floats) -> Floats:
    return floats(positions[np.isfinite(positions[:, 0]).argmax()])


def _groups(
    platforms: Platforms, calls: Ints, apart: set[tuple[int, int]], km: float
) -> dict[int, list[int]]:
    ids, names, stations = [*platforms.rows], platforms.names, set(platforms.parents)
    placed = np.flatnonzero((calls > 0) & np.isfinite(platforms.position[:, 0])).tolist()
    loose = [row for row in placed if not platforms.parents[row] and ids[row] not in stations]
    loose.sort(key=lambda row: (-calls[row], ids[row]))
    if not loose or not km:
        return {}
    points, free, groups = platforms.position[loose], set(loose), {}
    found = KDTree(points).query(
        points, _MOST_NEIGHBOURS, distance_upper_bound=km * _SAME_NAME_FACTOR
    )
    for centre, distances, neighbours in zip(loose, *found, strict=True):
        if centre not in free:
            continue
        free.remove(centre)
        group = groups[centre] = [centre]
        for distance, neighbour in zip(distances[np.isfinite(distances)], neighbours, strict=False):
            row = loose[neighbour]
            is_near = row in free and (distance <= km or names[row] == names[centre])
            if is_near and not any((row, at) in apart or (at, row) in apart for at in group):
                group.append(row)
                free.remove(row)
    return groups
