"""The network in which buffers can be placed."""

import math
from dataclasses import replace

import numpy as np

from taktlab.model.arrays import ints
from taktlab.model.network import Kind, Network

ROOM_SECONDS, ROOM_SHARE = 300, 0.5  # a buffer may have the larger of these


def with_room(network: Network, unit_seconds: int) -> Network:
    """Return the network in which drives and halts may take longer than their upper bounds."""
    is_open = network.known_events.open
    halts = (network.kind == Kind.DWELL) & (is_open[network.tail] | is_open[network.head])
    share = np.where(network.kind == Kind.DRIVE, ints(network.lower * ROOM_SHARE), 0)
    room = np.maximum(math.ceil(ROOM_SECONDS / unit_seconds), share)
    longest = np.minimum(network.upper + room, network.lower + network.period - 1)
    may_grow = (halts | (network.kind == Kind.DRIVE)) & (longest > network.upper)
    return replace(network, upper=np.where(may_grow, longest, network.upper))


def with_arrivals_in_step(network: Network) -> Network:
    """Else the repetition that no shortest route uses would get buffers at no price."""
    drives, arrival = network.kind == Kind.DRIVE, np.full(network.num_events, -1)
    arrival[network.tail[drives]] = network.head[drives]
    events, own = network.known_events, network.keeping(network.kind == Kind.SYNC)
    own = own.keeping((arrival[own.tail] >= 0) & (arrival[own.head] >= 0))
    tail, head = arrival[own.tail], arrival[own.head]
    is_twin = (events.line[tail] == events.line[head]) & (events.stop[tail] == events.stop[head])
    return network.adding(
        Kind.SYNC, *(each[is_twin] for each in (tail, head, own.lower, own.upper))
    )
