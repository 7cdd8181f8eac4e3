"""A precedence graph with durations, releases and deadlines, and its time windows."""

from typing import NamedTuple

import numpy as np

from taktlab.kernels.jit import kernel
from taktlab.kernels.robustness.precedence import ALWAYS, Arcs, precedence
from taktlab.model.arrays import Floats, Ints, offsets


class Schedule(NamedTuple):
    """Activities are numbered so that each comes after its predecessors. Any time unit will do."""

    duration: Floats
    release: Floats
    deadline: Floats
    mean: Floats  # of the real duration
    variance: Floats
    first_arc: Ints  # arcs are grouped by head
    tail: Ints
    head: Ints
    lag: Floats  # from the tail's end to the head's start


class Windows(NamedTuple):
    earliest: Floats  # starts
    latest: Floats


def make_schedule(activities: Floats, tail: Ints, head: Ints, lag: Floats) -> Schedule:
    """`activities` has a row for each of the first five fields. A cycle raises `ValueError`."""
    count = activities.shape[1]
    ordered = precedence(np.zeros(count, np.int64), Arcs(tail, head, 0 * tail, 0 * tail + ALWAYS))
    last_arc_in = np.full(count, -1)
    np.maximum.at(last_arc_in, ordered.head, np.arange(tail.size))
    order = np.argsort(last_arc_in, kind="stable")
    number = np.argsort(order)
    arcs = np.argsort(number[head], kind="stable")
    duration, release, deadline, mean, variance = np.ascontiguousarray(activities[:, order])
    first_arc = offsets(np.bincount(number[head], minlength=count))
    ends = number[tail[arcs]], number[head[arcs]]
    return Schedule(duration, release, deadline, mean, variance, first_arc, *ends, lag[arcs])


def windows(schedule: Schedule) -> Windows:
    found = Windows(schedule.release.copy(), schedule.deadline - schedule.duration)
    _narrow(schedule, found)
    return found


@kernel
def _narrow(schedule: Schedule, found: Windows) -> None:
    earliest, latest = found
    for arc in range(schedule.tail.size):
        tail, head = schedule.tail[arc], schedule.head[arc]
        gap = schedule.duration[tail] + schedule.lag[arc]
        earliest[head] = max(earliest[head], earliest[tail] + gap)
    for arc in range(schedule.tail.size - 1, -1, -1):
        tail, head = schedule.tail[arc], schedule.head[arc]
        gap = schedule.duration[tail] + schedule.lag[arc]
        latest[tail] = min(latest[tail], latest[head] - gap)
