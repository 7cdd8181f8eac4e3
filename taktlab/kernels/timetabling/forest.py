"""Spanning forests of a network, laid out so that a subtree is a range of positions."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree

from taktlab.kernels.jit import helper, kernel
from taktlab.model.arrays import Flags, Floats, Ints, ints, offsets
from taktlab.model.network import Network

NONE = -1


class Forest(NamedTuple):
    """Event `e` and all below it are `order[position[e] : position[e] + size[e]]`."""

    order: Ints
    # Per event
    position: Ints
    size: Ints
    parent: Ints  # NONE at a root
    activity: Ints  # that joins it to its parent


class Incidence(NamedTuple):
    """The activities at each event, loops left out."""

    first: Ints
    activity: Ints
    other: Ints  # the event at its far end


def incidence(network: Network) -> Incidence:
    own = np.flatnonzero(network.tail != network.head)
    near = np.append(network.tail[own], network.head[own])
    order = np.argsort(near, kind="stable")
    first = offsets(np.bincount(near, minlength=network.num_events))
    return Incidence(first, np.tile(own, 2)[order], np.roll(near, own.size)[order])


def lightest_forest(network: Network, weight: Floats | Ints) -> Forest:
    """Return a spanning forest of the least weight; ties go to the earlier activity."""
    count, by_weight = network.num_events, np.argsort(weight, kind="stable")
    low, high = np.sort((network.tail[by_weight], network.head[by_weight]), axis=0)
    rank = np.unique(low * count + high, return_index=True)[1]  # of parallel ones, the lightest
    graph = coo_array((rank + 1.0, (low[rank], high[rank])), (count, count))
    in_forest = np.zeros(network.num_activities, dtype=bool)
    in_forest[by_weight[ints(minimum_spanning_tree(graph).data) - 1]] = True
    forest = Forest(*np.empty((5, count), np.int64))
    hang_up(incidence(network), in_forest, forest, np.empty(count, np.int64))
    return forest


@kernel
def hang_up(at: Incidence, in_forest: Flags, forest: Forest, stack: Ints) -> None:
    """Fill in the forest that some activities form, by a depth-first search."""
    placed = 0
    for event in range(stack.size):
        forest.size[event] = 0
    for root in range(stack.size):
        if forest.size[root]:
            continue
        stack[0], height, forest.parent[root], forest.activity[root] = root, 1, NONE, NONE
        while height:
            height -= 1
            event = stack[height]
            forest.order[placed], forest.position[event], forest.size[event] = event, placed, 1
            placed += 1
            for slot in range(at.first[event], at.first[event + 1]):
                activity, child = at.activity[slot], at.other[slot]
                if in_forest[activity] and activity != forest.activity[event]:
                    forest.parent[child], forest.activity[child] = event, activity
                    stack[height] = child
                    height += 1
    for event in forest.order[::-1]:
        if forest.parent[event] != NONE:
            forest.size[forest.parent[event]] += forest.size[event]


@helper
def is_below(forest: Forest, event: int, top: int) -> bool:
    return bool(0 <= forest.position[event] - forest.position[top] < forest.size[top])


@helper
def meeting_point(forest: Forest, first: int, second: int) -> int:
    """Return the lowest event that has both of two connected ones below it."""
    while not is_below(forest, second, first):
        first = forest.parent[first]
    return first


@kernel
def meeting_points(forest: Forest, tail: Ints, head: Ints, found: Ints) -> None:
    for activity in range(tail.size):
        found[activity] = meeting_point(forest, tail[activity], head[activity])


def times_along(network: Network, forest: Forest, duration: Ints) -> Ints:
    """Return the timetable in which the forest's activities take `duration`, with roots at 0."""
    times, heads, steps = [0] * network.num_events, network.head.tolist(), duration.tolist()
    for event in forest.order[forest.parent[forest.order] != NONE].tolist():
        activity = forest.activity[event]
        step = steps[activity] if heads[activity] == event else -steps[activity]
        times[event] = times[forest.parent[event]] + step
    return ints(times) % network.period
