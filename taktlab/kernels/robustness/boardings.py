"""Passengers' routes merged into a tree of boardings.

Whether and where a group reroutes depends only on its route up to the last boarding. Many groups
share that part, so a scenario decides it once per node of the tree.
"""

from typing import NamedTuple

import numpy as np

from taktlab.kernels.lanes import LANES
from taktlab.model.arrays import Floats, Indices, Ints, Ints32, indices, ints, ints32
from taktlab.model.day import Day, Routes


class Transfers(NamedTuple):
    """Each pair of connections between which someone plans to change."""

    alight: Indices
    board: Indices
    seconds: Ints32  # that it needs


class Boardings(NamedTuple):
    """The first nodes are the boardings at an origin; parents come before children."""

    origins: Indices  # the connection of each of those
    transfers: Transfers
    # Per node; only `passengers` has a meaning at an origin
    parent: Indices
    transfer: Indices
    first_alight: Indices  # the connection that brings passengers to the route's first transfer
    passengers: Floats  # all who pass through the node


class Groups(NamedTuple):
    """Groups `first_group[b]:first_group[b + 1]` are bound for the stops of block `b`."""

    first_group: Ints
    last_boarding: Indices
    label: Indices  # where a scan's rows hold the arrival of the last connection
    arrival: Ints32  # as planned
    passengers: Floats


def merge_routes(day: Day, routes: Routes) -> tuple[Boardings, Groups]:
    count, num_legs = max(day.num_connections, 1), np.diff(routes.first_leg)
    node = np.zeros(num_legs.size, np.int64)  # per group: how far it has come in the tree
    levels, size = [], 0
    for depth in range(num_legs.max(initial=1)):
        groups = np.flatnonzero(num_legs > depth)
        leg = routes.first_leg[groups] + depth
        alight = routes.alight[leg - 1] if depth else np.zeros(leg.size, np.int32)
        _, arrival = np.unique(node[groups] * count + alight, return_inverse=True)
        _, sample, index = np.unique(
            arrival * count + routes.board[leg], return_index=True, return_inverse=True
        )
        levels.append(
            (
                indices(node[groups[sample]]),
                indices(alight[sample]),
                indices(routes.board[leg[sample]]),
                indices(routes.alight[leg[sample] - depth]),
                np.bincount(index, routes.passengers[groups], sample.size).astype(np.float64),
            )
        )
        node[groups] = size + index
        size += sample.size
    parent, alight, board, first_alight, passengers = map(np.concatenate, zip(*levels, strict=True))
    roots = levels[0][0].size
    pairs, transfer = np.unique(ints(alight[roots:]) * count + board[roots:], return_inverse=True)
    feeder, onward = np.divmod(pairs, count)
    seconds = ints32(day.transfer_seconds(feeder, onward))
    transfers = Transfers(indices(feeder), indices(onward), seconds)
    of_node = indices(np.append(np.zeros(roots), transfer))
    boardings = Boardings(board[:roots], transfers, parent, of_node, first_alight, passengers)
    return boardings, _groups(day, routes, node)


def _groups(day: Day, routes: Routes, last_boarding: Ints) -> Groups:
    last_alight = routes.alight[routes.first_leg[1:] - 1]
    block, lane = np.divmod(indices(day.to_stop[last_alight]), LANES)
    first_group = np.searchsorted(block, np.arange(day.min_transfer.size // LANES + 2))
    order = np.lexsort((last_boarding, block))  # neighbours then read the same rows
    return Groups(
        first_group,
        indices(last_boarding[order]),
        indices((last_alight * LANES + lane)[order]),
        ints32(day.arrival[last_alight[order]]),
        routes.passengers[order],
    )
