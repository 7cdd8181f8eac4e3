"""The stops and sections that are used the most."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import TypeVar

import numpy as np

from taktlab.model.arrays import Floats
from taktlab.model.network import Kind, Network

Place = TypeVar("Place", bound=Hashable)


def busiest_stops(network: Network, flow: Floats, percent: float) -> set[int]:
    """Count everyone who starts, ends, changes or rides through at a stop, once."""
    stop, users = network.known_events.stop, defaultdict[int, float](float)
    for activity in np.flatnonzero(network.kind <= Kind.TRANSFER):
        if network.kind[activity] == Kind.DRIVE:
            users[int(stop[network.tail[activity]])] += flow[activity]
            users[int(stop[network.head[activity]])] += flow[activity]
        else:  # these passengers both arrive and leave
            users[int(stop[network.tail[activity]])] -= flow[activity]
    return _top(users, percent)


def busiest_sections(network: Network, flow: Floats, percent: float) -> set[tuple[int, int]]:
    """Both ways count together, and the smaller stop comes first."""
    stop, users = network.known_events.stop, defaultdict[tuple[int, int], float](float)
    for drive in np.flatnonzero(network.kind == Kind.DRIVE):
        ends = int(stop[network.tail[drive]]), int(stop[network.head[drive]])
        users[min(ends), max(ends)] += flow[drive]
    return _top(users, percent)


def along_busiest_lines(network: Network, flow: Floats, count: int) -> set[tuple[int, int]]:
    """Return the sections of the lines on which passengers spend the most time."""
    events, drives = network.known_events, network.kind == Kind.DRIVE
    line = events.line[network.tail[drives]]
    ridden = np.bincount(line, (flow * network.minimum)[drives]).round(6)
    own = np.isin(line, np.argsort(-ridden, kind="stable")[:count])
    ends = np.sort(events.stop[np.column_stack((network.tail, network.head))[drives][own]])
    return {(start, end) for start, end in ends.tolist()}


def _top(users: Mapping[Place, float], percent: float) -> set[Place]:
    ranked = sorted(users, key=lambda place: -round(users[place], 6))
    return set(ranked[: math.ceil(round(len(ranked) * percent / 100, 9))])
