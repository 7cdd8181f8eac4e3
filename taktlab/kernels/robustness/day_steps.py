"""Travellers through a day, step by step in order of time.

Each connection has three steps: it is due, it departs, and it arrives. A step moves its queue on,
and puts those who must look for another route into the queue `lost`.
"""

from typing import NamedTuple

import numpy as np

from taktlab.kernels.jit import helper, kernel
from taktlab.kernels.lanes import LANES
from taktlab.kernels.passengers.scan import transfer_time
from taktlab.kernels.robustness.forecast import Forecast, learn, update_rows, update_times, witness
from taktlab.kernels.robustness.lottery import drop_first, holder_of, make_heap, ticket
from taktlab.kernels.robustness.operations import SourceDelays
from taktlab.kernels.robustness.travellers import (
    NOBODY,
    ROUNDING,
    Travellers,
    Vehicles,
    join,
    leave,
    reroute,
    take_seat,
)
from taktlab.model.arrays import Ints

_DUE, _ARRIVES, _DEPARTS = range(3)  # their order within one second
_MOST_ROUNDS = 200  # in one second; drives and transfers that take no time need more than one


class Scenario(NamedTuple):
    delays: SourceDelays
    actual: Ints
    draws: np.uint64  # the key of the boarding lottery
    reacts_to_lateness: bool
    tickets: Ints  # scratch, per traveller
    lost: Ints  # the head of one queue


def run_day(scenario: Scenario, people: Travellers, vehicles: Vehicles, forecast: Forecast) -> None:
    actual = scenario.actual
    times = np.concatenate((forecast.graph.planned[::2], actual[1::2], actual[::2]))
    steps = np.argsort(times, kind="stable")
    _run(steps, times[steps], scenario, people, vehicles, forecast)


@kernel
def _run(
    steps: Ints,
    times: Ints,
    scenario: Scenario,
    people: Travellers,
    vehicles: Vehicles,
    forecast: Forecast,
) -> None:
    first = end = 0
    while end < steps.size:
        first, now = end, times[end]
        while end < steps.size and times[end] == now:
            end += 1
        for round_ in range(_MOST_ROUNDS):
            has_moved = False
            for step in steps[first:end]:
                kind, connection = divmod(step, vehicles.load.size)
                if kind != _DUE or round_ == 0:
                    has_moved |= _step(kind, connection, now, scenario, people, vehicles, forecast)
            if not has_moved:
                break


@helper
def _step(
    kind: int,
    connection: int,
    now: int,
    scenario: Scenario,
    people: Travellers,
    vehicles: Vehicles,
    forecast: Forecast,
) -> bool:
    witness(forecast, 2 * connection + (kind == _ARRIVES), scenario.actual, now)
    if kind == _DUE:
        learn(forecast, forecast.departure_delay, connection, scenario.delays.departure[connection])
        has_moved = _come_to_origin(connection, now, scenario, people, vehicles)
    elif kind == _DEPARTS:
        learn(forecast, forecast.drive_delay, connection, scenario.delays.drive[connection])
        has_moved = _board(connection, now, scenario, people, vehicles)
    else:
        has_moved = _alight(connection, now, scenario, people, vehicles, forecast)
    while scenario.lost[0] != NOBODY:
        traveller = leave(scenario.lost, 0, people)
        update_times(forecast, scenario.actual, now)
        block = people.destination[traveller] // LANES
        update_rows(forecast, block, now)
        rows = forecast.rows[block]
        reroute(forecast.scan, rows, vehicles, people, traveller, connection, kind == _ARRIVES)
    return has_moved


@helper
def _come_to_origin(
    connection: int, now: int, scenario: Scenario, people: Travellers, vehicles: Vehicles
) -> bool:
    looks_again = scenario.reacts_to_lateness and scenario.actual[2 * connection] > now
    for traveller in range(people.first_starter[connection], people.first_starter[connection + 1]):
        people.ready[traveller] = now
        if looks_again:
            join(scenario.lost, 0, people, traveller)
        else:
            join(vehicles.boarding, connection, people, traveller)
    return False  # the departures of this second are still to come


@helper
def _board(
    connection: int, now: int, scenario: Scenario, people: Travellers, vehicles: Vehicles
) -> bool:
    tickets, count, wanted = scenario.tickets, 0, 0.0
    has_queue = vehicles.boarding[connection] != NOBODY
    while vehicles.boarding[connection] != NOBODY:
        traveller = leave(vehicles.boarding, connection, people)
        if people.ready[traveller] > now:  # the forecast said that the vehicle would wait
            join(scenario.lost, 0, people, traveller)
        else:
            tickets[count] = ticket(scenario.draws, traveller, connection)
            count, wanted = count + 1, wanted + people.weight[traveller]
    is_crowded = vehicles.load[connection] + wanted > vehicles.capacity[connection] + ROUNDING
    if is_crowded:
        make_heap(tickets, count)
    while count and take_seat(vehicles, people, holder_of(tickets[0])):
        count -= 1
        if is_crowded:
            drop_first(tickets, count + 1)
        else:
            tickets[0] = tickets[count]
    for index in range(count):
        traveller = holder_of(tickets[index])
        vehicles.denied[connection] += people.weight[traveller]
        people.ready[traveller] = now + 1
        join(scenario.lost, 0, people, traveller)
    return bool(has_queue)


@helper
def _alight(
    connection: int,
    now: int,
    scenario: Scenario,
    people: Travellers,
    vehicles: Vehicles,
    forecast: Forecast,
) -> bool:
    has_queue = vehicles.alighting[connection] != NOBODY
    while vehicles.alighting[connection] != NOBODY:
        traveller = leave(vehicles.alighting, connection, people)
        if forecast.scan.to_stop[connection] == people.destination[traveller]:
            people.arrival[traveller] = now
            continue
        people.leg[traveller] += 1
        people.ready[traveller] = now
        update_times(forecast, scenario.actual, now)
        if _must_look_again(traveller, scenario.reacts_to_lateness, people, forecast):
            join(scenario.lost, 0, people, traveller)
        else:
            board = people.board[people.leg[traveller]]
            people.ready[traveller] += transfer_time(forecast.scan, connection, board)
            join(vehicles.boarding, board, people, traveller)
    return bool(has_queue)


@helper
def _must_look_again(traveller: int, reacts: bool, people: Travellers, forecast: Forecast) -> bool:
    """This transfer fails. Those who react also mind a later one, and a late next vehicle."""
    leg, end, times = people.leg[traveller], people.end_of_legs[traveller], forecast.times
    if leg == end:
        return True
    for later in range(leg, end if reacts else leg + 1):
        alight, board = people.alight[later - 1], people.board[later]
        if times[2 * alight + 1] + transfer_time(forecast.scan, alight, board) > times[2 * board]:
            return True
    departure = 2 * people.board[leg]
    return reacts and bool(times[departure] > forecast.graph.planned[departure])
