"""The detailed simulator's passengers, the queues that they stand in, and how they reroute.

A traveller is one passenger or, since demand comes in fractions, a part of one.
"""

from typing import NamedTuple

import numpy as np

from taktlab.kernels.jit import helper
from taktlab.kernels.lanes import LANES
from taktlab.kernels.passengers.perceived import NO_ROUTE
from taktlab.kernels.passengers.scan import (
    Scan,
    best_catch,
    first_slot_from,
    next_vehicle,
    ride,
    transfer_time,
)
from taktlab.model.arrays import Floats, Ints, Ints32, ints, offsets
from taktlab.model.day import Day, Routes

NOBODY = NEVER = -1
ROUNDING = 1e-9  # passengers
_OWN_LEGS = 4  # of a new route are remembered; at their end, the traveller looks again
_MOST_TRAVELLERS = 1_000_000  # beyond one per group; with more passengers, each stands for several


class Travellers(NamedTuple):
    """Sorted by their first connection. Legs are those of `Routes`, then each traveller's own."""

    first_starter: Ints  # per connection, and one more
    group: Ints
    weight: Floats
    destination: Ints
    board: Ints32
    alight: Ints32
    first_own_leg: int
    # As the day goes on
    leg: Ints
    end_of_legs: Ints
    ready: Ints  # the earliest departure that the traveller can take
    arrival: Ints
    behind: Ints  # the next one in the same queue


class Vehicles(NamedTuple):
    """Per connection."""

    capacity: Floats
    boarding: Ints  # the head of a queue
    alighting: Ints
    load: Floats
    denied: Floats


def new_travellers(day: Day, routes: Routes, *, may_split: bool) -> Travellers:
    size = max(1.0, routes.served / _MOST_TRAVELLERS) if may_split else np.inf
    counts = np.maximum(ints(np.ceil(routes.passengers / size - 1e-9)), 1)
    first_board = routes.board[routes.first_leg[:-1]]
    by_start = np.argsort(first_board, kind="stable")
    group = np.repeat(by_start, counts[by_start])
    room = np.zeros(group.size * _OWN_LEGS, np.int32)
    return Travellers(
        offsets(np.bincount(first_board[group], minlength=day.num_connections)),
        group,
        (routes.passengers / counts)[group],
        day.to_stop[routes.alight[routes.first_leg[group + 1] - 1]],
        np.concatenate((routes.board, room)),
        np.concatenate((routes.alight, room)),
        routes.board.size,
        *np.zeros((5, group.size), np.int64),
    )


@helper
def join(queues: Ints, place: int, people: Travellers, traveller: int) -> None:
    people.behind[traveller], queues[place] = queues[place], traveller


@helper
def leave(queues: Ints, place: int, people: Travellers) -> int:
    traveller: int = queues[place]
    queues[place] = people.behind[traveller]
    return traveller


@helper
def take_seat(vehicles: Vehicles, people: Travellers, traveller: int) -> bool:
    """Count a traveller on the whole of the present leg, if there is room.

    Later connections can be fuller only where drives take no time, and all leave in one second.
    """
    leg, weight = people.leg[traveller], people.weight[traveller]
    for connection in range(people.board[leg], people.alight[leg] + 1):
        if vehicles.load[connection] + weight > vehicles.capacity[connection] + ROUNDING:
            return False
    for connection in range(people.board[leg], people.alight[leg] + 1):
        vehicles.load[connection] += weight
    join(vehicles.alighting, people.alight[leg], people, traveller)
    return True


@helper
def reroute(
    scan: Scan,
    rows: Ints32,
    vehicles: Vehicles,
    people: Travellers,
    traveller: int,
    connection: int,
    is_on_board: bool,
) -> None:
    """Send a traveller the best way on: from a connection's end if on board, else from its start.

    One who finds none joins no queue, and so never arrives.
    """
    lane = people.destination[traveller] % LANES
    if is_on_board:
        slot, staying = (
            best_catch(scan, rows, connection, lane),
            rows[scan.onward[connection] * LANES + lane],
        )
    else:
        stop, guess = scan.from_stop[connection], scan.slot[connection]
        slot, staying = first_slot_from(scan, stop, people.ready[traveller], guess), NO_ROUTE
    if staying < NO_ROUTE and staying <= rows[slot * LANES + lane] + scan.penalty:
        _note_route(scan, rows, people, traveller, connection + 1)
        if not take_seat(vehicles, people, traveller):
            join(vehicles.boarding, connection + 1, people, traveller)
    elif rows[slot * LANES + lane] < NO_ROUTE:
        board = next_vehicle(scan, rows, slot, lane)
        if is_on_board:
            people.ready[traveller] += transfer_time(scan, connection, board)
        _note_route(scan, rows, people, traveller, board)
        join(vehicles.boarding, board, people, traveller)


@helper
def _note_route(scan: Scan, rows: Ints32, people: Travellers, traveller: int, board: int) -> None:
    destination, first = people.destination[traveller], people.first_own_leg + traveller * _OWN_LEGS
    people.leg[traveller] = first
    for leg in range(first, first + _OWN_LEGS):
        alight = ride(scan, rows, board, destination)
        people.board[leg], people.alight[leg], people.end_of_legs[traveller] = (
            board,
            alight,
            leg + 1,
        )
        if scan.to_stop[alight] == destination:
            return
        lane = destination % LANES
        board = next_vehicle(scan, rows, best_catch(scan, rows, alight, lane), lane)
