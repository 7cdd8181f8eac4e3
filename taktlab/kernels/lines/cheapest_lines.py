"""Models 2, 2* and 3 of Pätzold et al.: the least cost with lines that visit no stop twice.

A variable per path takes the place of the paper's variables per line and edge. That is the same
model as long as all paths can be listed. Otherwise it sees the paths along Model 1's edges and some
others, and the bound is Model 1's.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from taktlab.kernels.lines import least_cost
from taktlab.kernels.lines.loads import QuickestPaths
from taktlab.kernels.lines.pool import generate_pool, numbered
from taktlab.kernels.lines.task import LineTask, incidence
from taktlab.kernels.mip import Mip, Proof
from taktlab.model.arrays import Flags, Floats, Ints, floats, ints
from taktlab.model.instance import PoolLine

MOST_PATHS = 1500
MOST_PATHS_OF_MODEL_3 = 200


class Chosen(NamedTuple):
    proof: Proof
    paths: Sequence[PoolLine]
    frequency: list[int]


def simple_paths(task: LineTask, most: int, usable: Flags | None = None) -> list[PoolLine] | None:
    """Return every path that visits no stop twice, or None if there are more than `most`."""
    graph: nx.MultiDiGraph[int] = nx.MultiDiGraph()
    arcs = zip(*(column.tolist() for column in task.arcs), strict=True)
    graph.add_edges_from((a, b, edge, {}) for a, b, edge in arcs if usable is None or usable[edge])

    def from_everywhere() -> Iterator[PoolLine]:
        for origin in sorted(graph):
            for steps in nx.all_simple_edge_paths(graph, origin, set(graph) - {origin}):
                _, stops, edges = zip(*steps, strict=True)
                yield PoolLine("", (origin, *stops), edges)

    found = list(itertools.islice(from_everywhere(), task.ways * most + 1))
    return None if len(found) > task.ways * most else list(numbered(task, found))


def cheapest_lines(task: LineTask, *, line_pure: bool) -> Chosen:
    """Model 2 rounds all lines' time up to whole vehicles at once, and Model 2* line by line."""
    paths, bound, kept = simple_paths(task, MOST_PATHS), None, None
    if paths is None:
        first, trips = least_cost.cheapest_trips(task, least_cost.shortest_halt(task))
        along = simple_paths(task, MOST_PATHS, trips > 0) or []
        others = generate_pool(task, QuickestPaths(task), trips)
        paths = list(numbered(task, [*along, *others]))
        bound, kept = first.bound, None if least_cost.is_tractable(task) else trips
    time = task.ways * floats([task.trip_time(path) for path in paths])
    cost = task.ways * floats([task.km_cost(path) for path in paths])
    mip = Mip()
    if line_pure:
        cost += [least_cost.fleet_cost(task, each) for each in time]
    frequency = mip.variables(len(paths), cost=cost, whole=True)
    if not line_pure:
        mip.add(least_cost.vehicle_time(mip, task), frequency, time)
    _carry(mip, task, paths, frequency, kept)
    proof, values = mip.solve(task.limit)
    if bound is not None or kept is not None:
        proof = Proof.of(proof.objective, bound)
    return Chosen(proof, paths, [] if values is None else ints(values[frequency]).tolist())


def cheapest_plan(task: LineTask, paths: Sequence[PoolLine]) -> Chosen:
    """Model 3: lines together with the vehicles' routes, empty runs included.

    Two routes that meet at a stop are no dearer as one. So a route is the only one at its stops,
    and is named after the first of them.
    """
    mip, (start, end, edge), count = Mip(), task.arcs, len(task.stop_names)
    first, last = (ints([path.stops[at] for path in paths]) for at in (0, -1))
    tail, head = np.concatenate((first, last, start)), np.concatenate((last, first, end))
    time = np.append([task.trip_time(path) for path in paths] * 2, task.edges.drive[edge, 0])
    cost = np.append([task.km_cost(path) for path in paths] * 2, task.km[edge] * task.cost_per_km)
    most = float(np.ceil(task.demand.passengers.sum() / task.capacity)) * len(paths)
    is_open = np.minimum(tail, head) >= np.arange(count)[:, np.newaxis]
    runs = mip.variables(is_open.shape, cost=cost, upper=most * is_open, whole=True)
    mip.add(least_cost.vehicle_time(mip, task, count)[:, np.newaxis], runs, time)
    balance = mip.rows((count, count), lower=0, upper=0)
    mip.add(balance[:, tail], runs)
    mip.add(balance[:, head], runs, -1)
    _connect(mip, runs, (tail, head), most)
    frequency = mip.variables(len(paths), whole=True)
    each_way = mip.rows(2 * len(paths), lower=0, upper=0)
    mip.add(each_way, runs[:, : 2 * len(paths)])
    mip.add(each_way, np.tile(frequency, 2), -1)
    _carry(mip, task, paths, frequency, None)
    proof, values = mip.solve(task.limit)
    return Chosen(proof, paths, [] if values is None else ints(values[frequency]).tolist())


def _connect(mip: Mip, runs: Ints, ends: tuple[Ints, Ints], most: float) -> None:
    """Each route sends a token from its first stop to each of its others, along its own runs."""
    (tail, head), count = ends, len(runs)
    visits = mip.variables((count, count), upper=1, whole=True)
    mip.add(mip.rows(count, upper=1), visits)
    only_if_visited = mip.rows(runs.shape, upper=0)
    mip.add(only_if_visited, runs)
    mip.add(only_if_visited, visits[:, head], -most)
    tokens, only_if_run = mip.variables(runs.shape), mip.rows(runs.shape, upper=0)
    mip.add(only_if_run, tokens)
    mip.add(only_if_run, runs, -count)
    least: Floats = np.where(np.eye(count), -np.inf, 0)
    kept = mip.rows((count, count), lower=least)
    mip.add(kept[:, head], tokens)
    mip.add(kept[:, tail], tokens, -1)
    mip.add(kept, visits, -1)


def _carry(
    mip: Mip, task: LineTask, paths: Sequence[PoolLine], frequency: Ints, kept: Ints | None
) -> None:
    """The lines must carry the demand, or else run at least the `kept` trips."""
    count, (path, edge) = task.edges.start.size, incidence(paths)
    trips = mip.variables(count, lower=0 if kept is None else kept, whole=True)
    sums = mip.rows(count, lower=0, upper=0)
    mip.add(sums[edge], frequency[path])
    mip.add(sums, trips, -1)
    if kept is None:
        least_cost.carry_demand(mip, task, trips)
        least_cost.add_cuts(mip, task, trips)
