"""How far each drive goes: along its trip's shape, else in a straight line."""

import itertools

import numpy as np
from scipy.spatial.distance import cdist

from taktlab.formats.gtfs.calls import Calls
from taktlab.formats.gtfs.files import FeedFiles, whole_number
from taktlab.model.arrays import Floats, Ints, floats
from taktlab.model.globe import on_globe

_OFF_SHAPE_KM = 0.5
_MOST_CELLS = 2 * 10**7  # stops times points of one shape; beyond it, points are skipped


def drive_lengths(files: FeedFiles, calls: Calls, shape_ids: list[str], position: Floats) -> Floats:
    """Return the km to each call: 0 at a trip's start, and NaN if they are unknown."""
    stated = calls.table.numbers("drive_km", 0, 40_000)
    km = np.linalg.norm(np.diff(position[calls.platform], axis=0, prepend=0), axis=1)
    shapes = _read_shapes(files, set(shape_ids) - {""})
    known: dict[tuple[str, bytes], Floats] = {}
    starts = np.flatnonzero(calls.is_first).tolist() if shapes else []
    for first, end in itertools.pairwise([*starts, km.size]):
        shape, stops = shape_ids[calls.trip[first]], calls.platform[first:end]
        if shape in shapes:
            if (key := (shape, stops.tobytes())) not in known:
                known[key] = along_shape(position[stops], shapes[shape])
            km[first + 1 : end] = np.fmax(km[first + 1 : end], known[key])
    km = np.where(np.isnan(stated), km.round(3), stated)
    return np.where(calls.is_first, 0.0, km)


def along_shape(stops: Floats, points: Floats) -> Floats:
    """Return the km between the stops' places on a shape; NaN for a stop that lies off it.

    The places are the nearest that follow each other, since a shape may pass a stop twice.
    """
    points = points[:: len(stops) * len(points) // _MOST_CELLS + 1]
    if np.isnan(stops).any() or len(points) < 2:
        return np.full(len(stops) - 1, np.nan)
    squared, length = (
        cdist(stops, points, "sqeuclidean"),
        np.linalg.norm(np.diff(points, axis=0), axis=1),
    )
    foot = (squared[:, :-1] - squared[:, 1:] + length**2) / np.maximum(2 * length, 1e-9)
    into = np.clip(foot, 0, length)  # km into each segment, of its point nearest to each stop
    away = np.sqrt(np.maximum(squared[:, :-1] - foot**2 + (foot - into) ** 2, 0))
    stop, segment = np.arange(len(stops)), _nearest_in_order(away, into)
    place = (np.cumsum(length) - length)[segment] + into[stop, segment]
    return floats(np.diff(np.where(away[stop, segment] > _OFF_SHAPE_KM, np.nan, place)))


def _nearest_in_order(away: Floats, into: Floats) -> Ints:
    """Two stops may share a segment, at a price of the km that the second lies back."""
    total, back = away.copy(), np.maximum(into[:-1] - into[1:], 0)
    for stop in range(1, len(total)):
        earlier = np.append(np.inf, np.minimum.accumulate(total[stop - 1])[:-1])
        total[stop] += np.minimum(earlier, total[stop - 1] + back[stop - 1])
    segment = np.full(len(total), total[-1].argmin())
    for stop in reversed(range(len(total) - 1)):
        later = segment[stop + 1]
        total[stop, later] += back[stop, later]
        segment[stop] = total[stop, : later + 1].argmin()
    return segment


def _read_shapes(files: FeedFiles, wanted: set[str]) -> dict[str, Floats]:
    if not wanted:
        return {}
    table, index = files.table("shapes"), {name: at for at, name in enumerate(sorted(wanted))}
    shape = table.values("shape_id", lambda text: index.get(text, -1), "")
    table, shape = table.only(shape >= 0), shape[shape >= 0]
    sequence = table.values("shape_pt_sequence", whole_number, "Write a whole number, 0 or more.")
    degrees = table.numbers("shape_pt_lat", -90, 90), table.numbers("shape_pt_lon", -180, 180)
    points, order = on_globe(np.column_stack(degrees)), np.lexsort((sequence, shape))
    order = order[np.isfinite(points[order, 0])]
    parts = np.split(points[order], np.searchsorted(shape[order], range(1, len(index))))
    return {name: part for name, part in zip(index, parts, strict=True) if len(part)}
