"""Headways: the least gap between vehicles of different lines that enter the same section."""

import itertools
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from taktlab.model.arrays import ints
from taktlab.model.network import Kind, Network


def add_headways(network: Network, headway: Mapping[tuple[int, int], int]) -> Network:
    """Return the network with `headway[start stop, end stop]`, in time units, kept both ways."""
    events = network.known_events
    directed_line = (2 * events.line + events.direction).tolist()
    drives = network.kind == Kind.DRIVE
    departures: dict[tuple[int, int], list[int]] = defaultdict(list)
    for tail, head in zip(network.tail[drives], network.head[drives], strict=True):
        departures[events.stop[tail], events.stop[head]].append(tail)
    pairs = sorted(
        (first, second, headway[section])
        for section, onto in departures.items()
        if headway.get(section, 0) > 0
        for first, second in itertools.combinations(sorted(onto), 2)
        if directed_line[first] != directed_line[second]
    )
    tail, head, lower = np.ascontiguousarray(ints(pairs).reshape(-1, 3).T)
    return network.adding(Kind.HEADWAY, tail, head, lower, network.period - lower)


def without_headways(network: Network) -> Network:
    return network.keeping(network.kind != Kind.HEADWAY)
