"""A cheapest maximum flow from trips' ends to their starts, with the potentials that prove it.

Nodes `0..count - 1` each offer a vehicle, and the next `count` each ask for one. An arc can improve
the flow only if its cost + the potential of its tail - that of its head is negative. OR-Tools gives
no potentials and cannot go on from an earlier flow, so `improved` does both.
"""

from typing import NamedTuple

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from taktlab.kernels.vehicles.negative_cycles import Residual, cancel_negative_cycles
from taktlab.model.arrays import Flags, Ints, ints, offsets

VEHICLE = 2**55  # dearer than any path, so that fewer vehicles always win


class Arcs(NamedTuple):
    tail: Ints
    head: Ints
    cost: Ints


def cheapest_maximum_flow(count: int, arcs: Arcs) -> Ints:
    solver = SimpleMinCostFlow()
    capacity = np.where(arcs.tail < count, 1, count)
    added = solver.add_arcs_with_capacity_and_unit_cost(arcs.tail, arcs.head, capacity, arcs.cost)
    solver.set_nodes_supplies(np.arange(2 * count), np.repeat([1, -1], count))
    status = solver.solve_max_flow_with_min_cost()
    if status != solver.OPTIMAL:
        raise RuntimeError(f"the vehicle flow ended with status {status.name}.")
    return ints(solver.flows(added))


def idle_nodes(count: int, arcs: Arcs, flow: Ints) -> Flags:
    """Return the nodes at which a vehicle's day ends, or begins."""
    through = (np.bincount(end, flow, 2 * count) for end in (arcs.tail, arcs.head))
    return np.equal(*through)


def improved(count: int, arcs: Arcs, flow: Ints, guess: Ints | None) -> tuple[Ints, Ints]:
    """Return an optimal flow and its potentials, which are 0 at the depot. Quick if near both."""
    ends, depot = np.arange(count), np.full(count, 2 * count)
    tail = np.concatenate((arcs.tail, ends, depot))
    head = np.concatenate((arcs.head, depot, count + ends))
    cost = np.concatenate((arcs.cost, np.repeat([VEHICLE, 0], count)))
    is_idle = idle_nodes(count, arcs, flow)
    room = np.concatenate((np.full(tail.size, VEHICLE), flow, ints(is_idle)))
    order = np.argsort(np.append(tail, head), kind="stable")
    slot = np.argsort(order)
    graph = Residual(
        first_arc=offsets(np.bincount(np.append(tail, head))),
        head=np.append(head, tail)[order],
        cost=np.append(cost, -cost)[order],
        room=room[order],
        twin=np.roll(slot, tail.size)[order],
    )
    potential = np.append(np.repeat([VEHICLE, 0], count) if guess is None else guess, 0)
    cancel_negative_cycles(graph, potential)
    return graph.room[slot[tail.size : tail.size + flow.size]], potential[:-1] - potential[-1]
