"""How long and how far an empty vehicle drives from one terminus to another."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from taktlab.model.arrays import Floats, Ints
from taktlab.model.instance import Sections, Stops

_DETOUR = 1.3  # road distance per straight distance, where no path of sections exists
_SECONDS_PER_KM = 120
_METRES_PER_SECOND = 2**26  # a path's weight holds its seconds above its metres


class EmptyRuns(NamedTuple):
    """Row and column `i` stand for `termini[i]`. An impossible run takes infinite seconds."""

    termini: Ints  # sorted stops
    seconds: Floats
    km: Floats


class Depot(NamedTuple):
    """The runs from the depot to each terminus of `EmptyRuns`, and back."""

    out_seconds: Ints
    out_km: Floats
    back_seconds: Ints
    back_km: Floats


def empty_runs(
    termini: Ints,
    stops: Stops,
    sections: Sections | None,
    *,
    unit_seconds: int,
    allowed: bool,
    terminal_metres: float,
) -> EmptyRuns:
    """Follow the quickest path of minimum drives, else go by coordinates.

    Stops within `terminal_metres` of each other are one terminus, even if runs are not `allowed`.
    """
    seconds = np.full((termini.size, termini.size), np.inf)
    km = np.zeros_like(seconds)
    if allowed and sections is not None:
        seconds, km = _along_sections(termini, len(stops), sections, unit_seconds)
    is_same = np.eye(termini.size, dtype=bool)
    if stops.position_km is not None:
        straight = np.round(cdist(stops.position_km[termini], stops.position_km[termini]), 3)
        is_same |= straight * 1000 <= terminal_metres
        off_network = allowed & np.isinf(seconds) & np.isfinite(straight)
        km[off_network] = straight[off_network] * _DETOUR
        seconds[off_network] = np.ceil(km[off_network] * _SECONDS_PER_KM)
    seconds[is_same] = km[is_same] = 0
    return EmptyRuns(termini, seconds, km)


def _along_sections(
    termini: Ints, num_stops: int, sections: Sections, unit_seconds: int
) -> tuple[Floats, Floats]:
    weight = sections.minimum * unit_seconds * float(_METRES_PER_SECOND)
    if sections.km is not None:
        weight += np.round(sections.km * 1000)
    # Keep the quickest of parallel sections, which a sparse matrix would add up.
    by_weight = np.argsort(weight, kind="stable")
    pairs = (sections.start * num_stops + sections.end)[by_weight]
    best = by_weight[np.unique(pairs, return_index=True)[1]]
    graph = csr_array((weight[best], (sections.start[best], sections.end[best])), (num_stops,) * 2)
    total = dijkstra(graph, indices=termini)[:, termini]
    seconds, metres = np.divmod(np.where(np.isinf(total), 0, total), _METRES_PER_SECOND)
    return np.where(np.isinf(total), np.inf, seconds), metres / 1000
