"""Passengers on the quickest paths through the edges, before there are lines."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from taktlab.kernels.lines.task import LineTask, some
from taktlab.model.arrays import Flags, Floats, Ints, ints
from taktlab.model.instance import PoolLine

_TIE = 1e-6  # time units for each edge, so that ties go to fewer stops
ROUNDING = 1e-9  # of a vehicle's capacity


class QuickestPaths:
    def __init__(self, task: LineTask, usable: Flags | None = None) -> None:
        self._task = task
        start, end, edge = task.arcs
        time = task.edges.drive[edge, 0] + task.dwell[0] + _TIE
        arcs = np.flatnonzero(np.ones(edge.size) if usable is None else usable[edge])
        count = len(task.stop_names)
        # Keep the quickest of parallel edges, which a sparse matrix would add up.
        arcs = arcs[np.argsort(time[arcs], kind="stable")]
        self._pairs, first = np.unique(start[arcs] * count + end[arcs], return_index=True)
        self._arcs = arcs = arcs[first]
        graph = csr_array((time[arcs], (start[arcs], end[arcs])), (count, count))
        self.time, self._before = dijkstra(graph, return_predecessors=True)

    def obstacle(self, graph_name: str = "edges") -> str | None:
        """Say which demand has no path, if any."""
        demand = self._task.demand
        is_lost = np.isinf(self.time[demand.origin, demand.destination])
        if not is_lost.any():
            return None
        is_joined = np.isfinite(self.time) & np.isfinite(self.time.T)
        is_cut_off = ~is_joined[is_joined.sum(axis=1).argmax()]
        ends = demand.origin[is_lost], demand.destination[is_lost]
        stops = [self._task.stop_names[stop] for stop in np.union1d(*ends) if is_cut_off[stop]]
        return (
            f"no path of {graph_name} leads from {self._task.named(*ends)}. "
            f"These stops are cut off from the rest: {some(stops)}."
        )

    def loads(self) -> Floats:
        """Return the passengers on each edge, in its busier direction. All must have a path."""
        task = self._task
        origin, stop, passengers = (
            task.demand.origin,
            task.demand.destination,
            task.demand.passengers,
        )
        load = np.zeros(task.arcs[0].size)
        while origin.size:
            before = ints(self._before[origin, stop])
            load += np.bincount(self._arc(before, stop), passengers, load.size)
            goes_on = before != origin
            origin, stop, passengers = origin[goes_on], before[goes_on], passengers[goes_on]
        return load.reshape(task.ways, -1).max(axis=0)  # type: ignore[no-any-return]

    def path(self, origin: int, destination: int) -> PoolLine:
        stops = [destination]
        while stops[-1] != origin:
            stops.append(int(self._before[origin, stops[-1]]))
        order = ints(stops[::-1])
        edges = self._arc(order[:-1], order[1:]) % self._task.edges.start.size
        return PoolLine("", tuple(order.tolist()), tuple(edges.tolist()))

    def _arc(self, start: Ints, end: Ints) -> Ints:
        return self._arcs[np.searchsorted(self._pairs, start * len(self.time) + end)]


def trips_needed(load: Floats, capacity: int) -> Ints:
    return ints(np.maximum(np.ceil(load / capacity - ROUNDING), load > 0))
