"""Delay propagation through any graph of events that wait for each other. Times are seconds."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from taktlab.kernels.jit import kernel
from taktlab.model.arrays import Ints, offsets

ALWAYS = 1 << 40  # the `max_wait` of an arc that must hold


class Arcs(NamedTuple):
    """`head` waits until `minimum` after `tail`, if that makes it at most `max_wait` late."""

    tail: Ints
    head: Ints
    minimum: Ints
    max_wait: Ints


class Precedence(NamedTuple):
    """Arcs in an order in which every arc into an event comes before every arc out of it."""

    planned: Ints  # per event
    tail: Ints
    head: Ints
    minimum: Ints
    latest: Ints  # the last time until which the head waits
    arc: Ints  # the index in the original `Arcs`


def precedence(planned: Ints, arcs: Arcs) -> Precedence:
    """Order the arcs. Where waiting would go round in a circle, the optional arcs are left out."""
    matrix = coo_array((np.ones(arcs.tail.size), (arcs.tail, arcs.head)), (planned.size,) * 2)
    _, component = connected_components(matrix, connection="strong")
    kept = np.flatnonzero(
        (component[arcs.tail] != component[arcs.head]) | (arcs.max_wait == ALWAYS)
    )
    by_tail = kept[np.argsort(arcs.tail[kept], kind="stable")]
    first_arc = offsets(np.bincount(arcs.tail[kept], minlength=planned.size))
    pending = np.bincount(arcs.head[kept], minlength=planned.size)
    order = np.empty_like(kept)
    if (
        _order_arcs(first_arc, arcs.head[by_tail], pending, np.empty_like(pending), order)
        < kept.size
    ):
        raise ValueError("arcs that must hold form a cycle.")
    arc = by_tail[order]
    head = arcs.head[arc]
    latest = planned[head] + arcs.max_wait[arc]
    return Precedence(planned, arcs.tail[arc], head, arcs.minimum[arc], latest, arc)


def propagate(graph: Precedence, event_delay: Ints, arc_delay: Ints) -> Ints:
    """Return each event's actual time. An arc's delay adds to its minimum, so slack absorbs it."""
    if arc_delay.size <= graph.arc.max(initial=-1):
        raise ValueError("arc_delay needs one value per arc.")
    actual = graph.planned + event_delay
    _propagate(graph, arc_delay, actual)
    return actual


@kernel
def _order_arcs(first_arc: Ints, head: Ints, pending: Ints, ready: Ints, order: Ints) -> int:
    """Kahn's algorithm; return how many arcs it could place.

    Breadth first, so that neighbouring arcs are independent and the processor can overlap them.
    """
    size = placed = done = 0
    for event in range(pending.size):
        ready[size] = event
        size += pending[event] == 0
    while done < size:
        event, done = ready[done], done + 1
        for arc in range(first_arc[event], first_arc[event + 1]):
            order[placed] = arc
            placed += 1
            pending[head[arc]] -= 1
            if pending[head[arc]] == 0:
                ready[size] = head[arc]
                size += 1
    return placed


@kernel
def _propagate(graph: Precedence, arc_delay: Ints, actual: Ints) -> None:
    for index in range(graph.arc.size):
        tail, head = np.uint64(graph.tail[index]), np.uint64(graph.head[index])
        earliest = actual[tail] + graph.minimum[index] + arc_delay[np.uint64(graph.arc[index])]
        gain = (earliest - actual[head]) * (earliest <= graph.latest[index])
        actual[head] += gain & ~(gain >> 63)  # if positive; a branch would often be guessed wrong
