"""The shortest path when up to Γ of its arcs take their deviation on top of their cost.

For a threshold θ, let an arc cost `cost + max(deviation - θ, 0)`. The robust cost is the least,
over 0 and all deviations, of Γθ plus the shortest path's cost (Bertsimas and Sim). Divide and
conquer searches few of these thresholds, since the shortest path never grows with θ.
"""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from taktlab.model.arrays import Ints, ints, offsets


class RobustPath(NamedTuple):
    cost: float
    arcs: list[int]
    searches: int
    thresholds: int


class _Search(NamedTuple):
    cost: float
    arcs: list[int]
    active: Ints  # the deviations above the threshold among the arcs scanned, sorted


class RobustGraph:
    def __init__(self, num_nodes: int, tail: Ints, head: Ints, cost: Ints, deviation: Ints) -> None:
        self._order = np.argsort(tail, kind="stable").tolist()
        self._first_arc = offsets(np.bincount(tail, minlength=num_nodes)).tolist()
        self._tail, self._head = tail.tolist(), head.tolist()
        self._cost, self._deviation = cost, deviation

    def shortest(
        self, sources: Sequence[int], targets: Sequence[int], gamma: int
    ) -> RobustPath | None:
        thresholds = np.union1d([0], self._deviation).tolist()
        searched: dict[int, _Search] = {}

        def value(index: int) -> float:
            if index not in searched:
                searched[index] = self._search(sources, set(targets), thresholds[index])
            return float(gamma * thresholds[index] + searched[index].cost)

        last = len(thresholds) - 1
        if value(last) == math.inf:
            return None
        best = min(0, last, key=value)
        intervals = [(value(best), 0, last, list(range(1, last)))]
        while intervals:
            _, low, high, inner = heapq.heappop(intervals)
            ends = searched[low], thresholds[low], searched[high].cost, thresholds[high]
            inner = [
                index
                for index in inner
                if gamma * thresholds[index] + _lower_bound(*ends, thresholds[index]) < value(best)
            ]
            if not inner:
                continue
            half = len(inner) // 2
            middle = inner[half]
            best = min(best, middle, key=value)
            for start, end, rest in (
                (low, middle, inner[:half]),
                (middle, high, inner[half + 1 :]),
            ):
                heapq.heappush(intervals, (min(value(start), value(end)), start, end, rest))
        return RobustPath(value(best), searched[best].arcs, len(searched), len(thresholds))

    def _search(self, sources: Sequence[int], targets: set[int], threshold: int) -> _Search:
        lengths = (self._cost + np.maximum(self._deviation - threshold, 0)).tolist()
        queue = [(0, node, -1) for node in sorted(sources)]
        came_by: dict[int, int] = {}
        scanned: list[int] = []
        while queue:
            distance, node, arc = heapq.heappop(queue)
            if node in came_by:
                continue
            came_by[node] = arc
            if node in targets:
                deviations = np.sort(self._deviation[ints(scanned)])
                return _Search(
                    distance, self._path_to(node, came_by), deviations[deviations > threshold]
                )
            for arc in self._order[self._first_arc[node] : self._first_arc[node + 1]]:
                scanned.append(arc)
                if self._head[arc] not in came_by:
                    heapq.heappush(queue, (distance + lengths[arc], self._head[arc], arc))
        return _Search(math.inf, [], ints([]))

    def _path_to(self, node: int, came_by: dict[int, int]) -> list[int]:
        arcs = []
        while (arc := came_by[node]) >= 0:
            arcs.append(arc)
            node = self._tail[arc]
        return arcs[::-1]


def _lower_bound(low: _Search, start: int, end_cost: float, end: int, threshold: int) -> float:
    """Bound the shortest path at a threshold between two that were searched.

    From `start` on, a path gets cheaper only through its active arcs, and by `end` it cannot have
    fallen below `end_cost`. The most that it can gain by `threshold` is a fractional knapsack,
    which the arcs with the smallest deviations fill best. The bound is never below `end_cost`.
    """
    by_end, by_now = (np.minimum(low.active, each) - start for each in (end, threshold))
    room = np.clip(low.cost - end_cost - (np.cumsum(by_end) - by_end), 0, by_end)
    return low.cost - float(np.sum(by_now * room / by_end)) - 1e-6
