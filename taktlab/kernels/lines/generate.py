"""A made-up region of any size: stops, lines that serve them all, and gravity demand."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay

from taktlab.model.arrays import Floats, Ints

_SPACING_KM = 2.0
_SECTIONS_PER_LINE = 11
_DEMAND_REACH_KM = 15.0
_TRIPS_PER_STOP = 60  # an hour


class Region(NamedTuple):
    position_km: Floats
    lines: list[Ints]  # the stops of each
    demand: list[tuple[int, int, float]]  # origin, destination, passengers an hour


def generate_region(num_stops: int, destinations: int, seed: int) -> Region:
    """Each line starts at a stop that an earlier one serves, so every stop reaches every other."""
    rng = np.random.Generator(np.random.Philox(key=seed))
    side = int(np.ceil(np.sqrt(num_stops)))
    cells = np.column_stack(np.divmod(np.arange(num_stops), side))
    position = (cells + rng.uniform(-0.35, 0.35, cells.shape)) * _SPACING_KM
    size = rng.lognormal(0, 0.9, num_stops)
    lines = _lines(position, _roads(position), rng)
    return Region(position, lines, _demand(position, size, destinations, rng))


def _roads(position: Floats) -> csr_array:
    first, neighbours = Delaunay(position).vertex_neighbor_vertices
    start = np.repeat(np.arange(len(position)), np.diff(first))
    length = np.linalg.norm(position[start] - position[neighbours], axis=1)
    return csr_array((length**1.5, (start, neighbours)))  # buses shun long hops


def _lines(position: Floats, roads: csr_array, rng: np.random.Generator) -> list[Ints]:
    is_served = np.zeros(len(position), dtype=bool)
    is_served[rng.integers(len(position))] = True
    lines, reach = [], _SECTIONS_PER_LINE * _SPACING_KM**1.5
    while not is_served.all():
        start = rng.choice(np.flatnonzero(is_served & (roads @ ~is_served > 0)))
        distance, before = dijkstra(roads, indices=start, return_predecessors=True)
        open_ends = np.flatnonzero(~is_served)
        misfit = np.abs(distance[open_ends] - reach * rng.uniform(0.7, 1.3))
        stops = [open_ends[misfit.argmin()]]
        while stops[-1] != start:
            stops.append(before[stops[-1]])
        lines.append(np.array(stops))
        is_served[stops] = True
    return lines


def _demand(
    position: Floats, size: Floats, destinations: int, rng: np.random.Generator
) -> list[tuple[int, int, float]]:
    demand = []
    for origin in range(len(position)):
        distance = np.linalg.norm(position - position[origin], axis=1)
        pull = size / (1 + (distance / _DEMAND_REACH_KM) ** 3)
        pull[origin] = 0
        count = min(destinations, len(position) - 1)
        chosen = np.sort(rng.choice(len(position), count, replace=False, p=pull / pull.sum()))
        trips = _TRIPS_PER_STOP * size[origin] / size.mean() * pull[chosen] / pull[chosen].sum()
        demand += [(origin, int(end), float(n)) for end, n in zip(chosen, trips, strict=True)]
    return demand
