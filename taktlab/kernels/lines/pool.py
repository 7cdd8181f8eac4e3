"""A pool of possible lines, for an instance that has none.

Some follow the loads, so that every loaded edge is covered and a cheap plan exists. The others are
the quickest paths that would carry the most passenger minutes without a transfer.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from taktlab.kernels.lines.loads import QuickestPaths
from taktlab.kernels.lines.task import LineTask
from taktlab.model.arrays import Floats, Ints
from taktlab.model.instance import PoolLine

_DETOURS = (1.0, 1.3, 1.7, 2.5)  # how much longer than the quickest path a line may grow
_ROUNDS = 3  # with each of them
_CANDIDATES_PER_STOP = 30


def generate_pool(task: LineTask, paths: QuickestPaths, trips: Ints) -> tuple[PoolLine, ...]:
    """`trips` is how many each edge needs."""
    generator = np.random.Generator(np.random.Philox(key=1))
    following = [
        line
        for detour in _DETOURS * _ROUNDS
        for line in _follow_loads(task, paths, trips + 0.5 * generator.random(trips.size), detour)
    ]
    return numbered(task, [*_most_direct(task, paths), *following])


def numbered(task: LineTask, lines: Iterable[PoolLine]) -> tuple[PoolLine, ...]:
    """Return the distinct lines, named by their place in the list."""
    distinct: dict[object, PoolLine] = {}
    for line in lines:
        ways = (line.edges, line.edges[::-1])[: task.ways]
        distinct.setdefault(min(ways), line)
    return tuple(line._replace(name=str(n)) for n, line in enumerate(distinct.values(), start=1))


def _follow_loads(
    task: LineTask, paths: QuickestPaths, need: Floats, detour: float
) -> Iterator[PoolLine]:
    """Grow lines from and along the edges that need the most trips, until none needs any."""
    start, end, edge = (column.tolist() for column in task.arcs)
    time = (task.edges.drive[:, 0] + task.dwell[0]).tolist()
    onward, backward = defaultdict(list), defaultdict(list)
    for tail, head, own in zip(start, end, edge, strict=True):
        onward[tail].append((head, own))
        backward[head].append((tail, own))
    longest = paths.time[np.isfinite(paths.time)].max() * max(detour / 1.3, 1)
    while need[first := int(need.argmax())] >= 1:
        stops, edges, total = [start[first], end[first]], [first], time[first]
        while options := [
            (need[own], is_onward, stop, own)
            for is_onward, near in ((True, onward[stops[-1]]), (False, backward[stops[0]]))
            for stop, own in near
            if need[own] >= 1 and stop not in stops
            for direct in [paths.time[(stops[0], stop) if is_onward else (stop, stops[-1])]]
            if total + time[own] <= min(longest, detour * direct)
        ]:
            _, is_onward, stop, own = max(options)
            stops.insert(len(stops) * is_onward, stop)
            edges.insert(len(edges) * is_onward, own)
            total += time[own]
        need[edges] -= np.floor(need[edges].min())
        yield PoolLine("", tuple(stops), tuple(edges))


def _most_direct(task: LineTask, paths: QuickestPaths) -> Iterator[PoolLine]:
    """Take the path with the most passenger minutes that no earlier one serves, once per stop."""
    demand, count = task.demand, len(task.stop_names)
    time = paths.time[demand.origin, demand.destination]
    unserved = np.zeros((count, count))
    unserved[demand.origin, demand.destination] = demand.passengers * time
    order = np.argsort(-demand.passengers * time**2, kind="stable")[: _CANDIDATES_PER_STOP * count]
    candidates = [paths.path(int(demand.origin[at]), int(demand.destination[at])) for at in order]
    if task.edges.two_way:
        unserved += unserved.T

    def gain(line: PoolLine) -> float:
        return float(np.triu(unserved[np.ix_(line.stops, line.stops)]).sum())

    gains = np.array([gain(line) for line in candidates])  # they only fall, so old ones are bounds
    for _ in range(count if candidates else 0):
        while (now := gain(candidates[best := int(gains.argmax())])) < gains[best]:
            gains[best] = now
        if not now:
            return
        pairs = np.ix_(candidates[best].stops, candidates[best].stops)
        unserved[pairs] = 0 if task.edges.two_way else np.tril(unserved[pairs])
        yield candidates[best]
