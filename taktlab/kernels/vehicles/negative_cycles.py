"""Making a flow optimal by cancelling negative cycles: Bellman and Ford's method, after Tarjan.

The arcs that last lowered each node's potential form a forest. When a node is lowered, those below
it will be too, so they leave the forest and are not scanned until then. An arc to one of its own
ancestors closes a negative cycle.
"""

from typing import NamedTuple

import numpy as np

from taktlab.kernels.jit import helper, kernel
from taktlab.model.arrays import Flags, Ints

_ADRIFT = -1  # the depth of a node that waits to be lowered
_LOWEST = -(2**59)


class Residual(NamedTuple):
    """Each arc and its reverse, by tail."""

    first_arc: Ints
    head: Ints
    cost: Ints
    room: Ints
    twin: Ints


class _Forest(NamedTuple):
    """A ring in which each node is followed by all below it. The last entry is no node."""

    entry: Ints  # the arc from the parent
    depth: Ints
    after: Ints
    before: Ints


class _Queue(NamedTuple):
    nodes: Ints  # a ring
    ends: Ints  # how many have left and joined
    holds: Flags


def cancel_negative_cycles(graph: Residual, potential: Ints) -> None:
    """Change `graph.room` and `potential` until no arc with room can lower its head."""
    count = potential.size
    ring = np.arange(count + 1)
    while True:  # a cancelled cycle can leave nodes adrift for good
        forest = _Forest(0 * ring, 0 * ring, np.roll(ring, -1), np.roll(ring, 1))
        queue = _Queue(np.roll(ring[:-1], 1), np.array([0, count]), np.ones(count, dtype=bool))
        if not _settle(graph, potential, forest, queue):
            return


@kernel
def _settle(graph: Residual, potential: Ints, forest: _Forest, queue: _Queue) -> int:
    cycles = 0
    while queue.ends[0] < queue.ends[1]:
        node = queue.nodes[queue.ends[0] % potential.size]
        queue.ends[0] += 1
        queue.holds[node] = False
        if forest.depth[node] == _ADRIFT:
            continue
        for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
            other, offered = graph.head[arc], potential[node] + graph.cost[arc]
            if offered >= potential[other] or not graph.room[arc]:
                continue
            if _detach(forest, other, node):
                _cancel(graph, forest, queue, arc)
                _recentre(potential)
                cycles += 1
                break
            potential[other], forest.entry[other] = offered, arc
            _attach(forest, other, node, forest.depth[node] + 1)
            _enqueue(queue, other)
    return cycles


@helper
def _detach(forest: _Forest, top: int, sought: int) -> bool:
    """Set a node and all below it adrift; return whether `sought` was among them."""
    depth, is_found = forest.depth[top], False
    if depth == _ADRIFT:
        return False
    node, before = top, forest.before[top]
    while node == top or forest.depth[node] > depth:
        is_found |= node == sought
        forest.depth[node], node = _ADRIFT, forest.after[node]
    forest.after[before], forest.before[node] = node, before
    return is_found


@helper
def _attach(forest: _Forest, node: int, before: int, depth: int) -> None:
    after = forest.after[before]
    forest.before[node], forest.after[node], forest.depth[node] = before, after, depth
    forest.after[before] = forest.before[after] = node


@helper
def _cancel(graph: Residual, forest: _Forest, queue: _Queue, closing: int) -> None:
    """Send one unit round the cycle, whose nodes become roots."""
    arc, top = closing, graph.head[closing]
    while True:
        graph.room[arc] -= 1
        graph.room[graph.twin[arc]] += 1
        node = graph.head[graph.twin[arc]]
        _attach(forest, node, forest.before[-1], 0)
        _enqueue(queue, node)
        if node == top:
            return
        arc = forest.entry[node]


@helper
def _enqueue(queue: _Queue, node: int) -> None:
    if not queue.holds[node]:
        queue.nodes[queue.ends[1] % queue.nodes.size], queue.holds[node] = node, True
        queue.ends[1] += 1


@helper
def _recentre(potential: Ints) -> None:
    """Cycles lower all potentials again and again, which must not overflow."""
    if potential[-1] < _LOWEST:
        for node in range(potential.size):
            potential[node] -= _LOWEST
