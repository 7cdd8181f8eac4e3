"""How little a period can cost if all demand is to fit in, on whatever paths (Pätzold et al.).

Model 1 chooses only the trips on each edge. It counts each trip's dwell but no turnaround, so no
plan is cheaper. Model 1* counts a turnaround after every edge, so lines of one edge reach it.
"""

import math
from collections.abc import Iterator

import networkx as nx
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from taktlab.kernels.lines.loads import QuickestPaths, trips_needed
from taktlab.kernels.lines.pool import numbered
from taktlab.kernels.lines.task import LineTask
from taktlab.kernels.mip import Limit, Mip, Proof
from taktlab.model.arrays import Flags, Floats, Ints, floats, ints
from taktlab.model.instance import PoolLine

_MOST_CUTS = 2000
_FLOWS_PER_EFFORT = 20_000  # with more, even the first relaxation takes too long


def cheapest_trips(task: LineTask, halt: float, *, cuts: bool = True) -> tuple[Proof, Ints]:
    """Return the trips on each edge, if a vehicle halts that long after each.

    A network too large for the limit keeps only the cuts, which still give a bound. Its trips are
    then those of the quickest paths.
    """
    mip, time = Mip(), task.ways * (task.edges.drive[:, 0] + halt)
    km_cost = task.ways * task.km * task.cost_per_km
    trips = mip.variables(time.size, cost=km_cost, whole=True)
    mip.add(vehicle_time(mip, task), trips, time)
    has_flows = is_tractable(task)
    if has_flows:
        carry_demand(mip, task, trips)
    if cuts:
        add_cuts(mip, task, trips)
    proof, values = mip.solve(task.limit)
    if has_flows and values is not None:
        return proof, ints(values[trips])
    found = trips_needed(QuickestPaths(task).loads(), task.capacity)
    cost = fleet_cost(task, float(time @ found)) + float(km_cost @ found)
    return Proof.of(cost, proof.bound), found


def is_tractable(task: LineTask) -> bool:
    flows = np.unique(task.demand.origin).size * task.arcs[0].size
    return task.limit.seconds is not None or flows <= _FLOWS_PER_EFFORT * task.limit.effort


def shortest_halt(task: LineTask) -> float:
    return min(task.dwell[0], task.turnaround)


def fleet_cost(task: LineTask, time: float) -> float:
    return math.ceil(time / task.period - 1e-9) * task.period * task.cost_per_unit


def vehicle_time(mip: Mip, task: LineTask, count: int = 1) -> Ints:
    """Add rows for times that must fit into the whole vehicles that they then pay for."""
    vehicles = mip.variables(count, cost=task.period * task.cost_per_unit, whole=True)
    rows = mip.rows(count, upper=0)
    mip.add(rows, vehicles, -task.period)
    return rows


def carry_demand(mip: Mip, task: LineTask, trips: Ints) -> None:
    """Add a flow of passengers from each origin, in full vehicles, that fits into the trips."""
    (start, end, edge), demand = task.arcs, task.demand
    origins, source = np.unique(demand.origin, return_inverse=True)
    arriving = np.zeros((origins.size, len(task.stop_names)))
    arriving[source, demand.destination] = demand.passengers / task.capacity
    arriving[np.arange(origins.size), origins] = -arriving.sum(axis=1)
    flow = mip.variables((origins.size, edge.size))
    balance = mip.rows(arriving.shape, lower=arriving, upper=arriving)
    mip.add(balance[:, end], flow)
    mip.add(balance[:, start], flow, -1)
    seats = mip.rows(edge.size, upper=0)
    mip.add(seats, flow)
    mip.add(seats, trips[edge], -1)


def carries_demand(task: LineTask, trips: Ints) -> bool:
    """Say whether the passengers can be spread so that all fit in."""
    paths = QuickestPaths(task, trips > 0)
    if paths.obstacle():
        return False
    if np.all(trips_needed(paths.loads(), task.capacity) <= trips):
        return True
    if any(trips[crossing].sum() < needed for crossing, needed in _cuts(task)):
        return False
    mip = Mip()
    carry_demand(mip, task, mip.variables(trips.size, lower=trips, upper=trips))
    return mip.solve(Limit())[1] is not None


def add_cuts(mip: Mip, task: LineTask, trips: Ints) -> None:
    """The edges that leave a set of stops need whole trips for all who leave it."""
    for crossing, needed in _cuts(task):
        mip.add(mip.rows(lower=needed), trips[crossing])
    demand, count = task.demand, len(task.stop_names)
    pairs = coo_array((demand.passengers, (demand.origin, demand.destination)), (count, count))
    used = mip.variables(trips.size, upper=1)  # enough edges to join the stops that exchange demand
    mip.add(mip.rows(lower=count - connected_components(pairs, directed=False)[0]), used)
    needs_trip = mip.rows(trips.size, upper=0)
    mip.add(needs_trip, used)
    mip.add(needs_trip, trips, -1)


def _cuts(task: LineTask) -> Iterator[tuple[Ints, int]]:
    (start, end, edge), demand, count = task.arcs, task.demand, len(task.stop_names)
    passengers = np.zeros((count, count))
    passengers[demand.origin, demand.destination] = demand.passengers
    sides = floats([*_sides(task)])
    sides = np.concatenate((sides, 1 - sides))
    leaving = np.sum(sides @ passengers * (1 - sides), axis=1)
    strongest: dict[tuple[int, ...], int] = {}
    for side, needed in zip(sides, trips_needed(leaving, task.capacity).tolist(), strict=True):
        crossing = tuple(sorted(edge[side[start] > side[end]].tolist()))
        strongest[crossing] = max(needed, strongest.get(crossing, 0))
    return ((ints(crossing), needed) for crossing, needed in strongest.items() if needed)


def _sides(task: LineTask) -> Iterator[Flags]:
    """Yield each stop, each edge's ends, the stops nearer to one end, and ever wider circles."""
    time: Floats = QuickestPaths(task).time
    stops = np.arange(len(time))
    yield from (stops == stop for stop in stops)
    for start, end in zip(task.edges.start, task.edges.end, strict=True):
        yield (stops == start) | (stops == end)
        yield time[start] < time[end]
    rank = np.argsort(np.argsort(time, axis=1, kind="stable"), axis=1)
    for size in np.unique(np.linspace(3, len(time) - 1, _MOST_CUTS // len(time)).round()):
        yield from rank < size


def single_edges(task: LineTask, trips: Ints) -> tuple[tuple[PoolLine, ...], list[int]]:
    """Return the plan of Model 1*: a line for each edge that has trips."""
    start, end, used = task.edges.start.tolist(), task.edges.end.tolist(), np.flatnonzero(trips)
    lines = [PoolLine("", (start[edge], end[edge]), (edge,)) for edge in used.tolist()]
    return numbered(task, lines), trips[used].tolist()


def euler_tours(task: LineTask, trips: Ints) -> list[PoolLine]:
    """Return the plan of Model 1: one-way rings that drive every trip of two-way edges in turn."""
    graph: nx.MultiDiGraph[int] = nx.MultiDiGraph()
    for start, end, edge in zip(*(column.tolist() for column in task.arcs), strict=True):
        graph.add_edges_from((start, end, (edge, copy), {}) for copy in range(trips[edge]))
    tours = []
    for number, part in enumerate(sorted(map(sorted, nx.weakly_connected_components(graph))), 1):
        steps = list(nx.eulerian_circuit(graph.subgraph(part), part[0], keys=True))
        stops = part[0], *(end for _, end, _ in steps)
        tours.append(PoolLine(str(number), stops, tuple(edge for _, _, (edge, _) in steps)))
    return tours
