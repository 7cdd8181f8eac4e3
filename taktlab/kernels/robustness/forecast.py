"""What passengers know about the day, and the best ways on that follow from it.

A late departure becomes known at its planned time, and a slow drive when it begins. The forecast
takes what has happened as it was, and propagates the known delays through the rest. It is worked
out only when someone asks, and then only for the destinations asked about.
"""

from typing import NamedTuple

import numpy as np

from taktlab.kernels.jit import helper
from taktlab.kernels.lanes import LANES
from taktlab.kernels.passengers.perceived import NO_ROUTE
from taktlab.kernels.passengers.scan import Scan, arrange, fill_rows, new_scan
from taktlab.kernels.robustness.precedence import Precedence
from taktlab.model.arrays import Flags, Ints, Ints32
from taktlab.model.day import Day

_TIMES_HOLD, _SLOTS_HOLD, _HAS_TIES = range(3)


class Forecast(NamedTuple):
    knows_all: bool
    graph: Precedence
    scan: Scan
    times: Ints  # per event
    departure_delay: Ints  # known so far, per connection
    drive_delay: Ints  # the same, and a 0 for the arcs that are no drives
    rows: Ints32  # those of a scan, per block of destinations
    rows_hold: Flags  # per block
    state: Flags


def new_forecast(day: Day, graph: Precedence, penalty_seconds: int, *, knows_all: bool) -> Forecast:
    scan, blocks = new_scan(day, penalty_seconds), day.min_transfer.size // LANES + 1
    count = day.num_connections
    known = np.zeros(count, np.int64), np.zeros(count + 1, np.int64)
    rows = np.full((blocks, scan.rows.size), NO_ROUTE, np.int32)
    flags = np.zeros(blocks, bool), np.zeros(3, bool)
    return Forecast(knows_all, graph, scan, day.planned, *known, rows, *flags)


def start_day(forecast: Forecast, actual: Ints) -> None:
    forecast.times[:] = actual if forecast.knows_all else forecast.graph.planned
    forecast.departure_delay[:] = forecast.drive_delay[:] = 0
    forecast.state[:] = True, False, False


@helper
def learn(forecast: Forecast, known: Ints, connection: int, delay: int) -> None:
    if known[connection] != delay and not forecast.knows_all:
        known[connection] = delay
        forecast.state[_TIMES_HOLD] = False


@helper
def witness(forecast: Forecast, event: int, actual: Ints, now: int) -> None:
    """An event that happens, or fails to, at another time than forecast is news too."""
    if forecast.times[event] != actual[event] and min(forecast.times[event], actual[event]) <= now:
        forecast.state[_TIMES_HOLD] = False


@helper
def update_times(forecast: Forecast, actual: Ints, now: int) -> None:
    if forecast.state[_TIMES_HOLD]:
        return
    graph, times = forecast.graph, forecast.times
    for event in range(times.size):
        own = graph.planned[event] + forecast.departure_delay[event // 2] * (1 - event % 2)
        times[event] = actual[event] if actual[event] <= now else max(own, now + 1)
    for index in range(graph.arc.size):
        head = graph.head[index]
        if times[head] > now:
            earliest = times[graph.tail[index]] + graph.minimum[index]
            earliest += forecast.drive_delay[graph.arc[index]]
            times[head] = max(times[head], earliest * (earliest <= graph.latest[index]))
    forecast.state[_TIMES_HOLD], forecast.state[_SLOTS_HOLD] = True, False


@helper
def update_rows(forecast: Forecast, block: int, now: int) -> None:
    """Bring a block's rows up to date for departures from `now` on. Call `update_times` first."""
    if not forecast.state[_SLOTS_HOLD]:
        forecast.state[_HAS_TIES] = arrange(forecast.scan, forecast.times, now)
        forecast.state[_SLOTS_HOLD] = True
        for other in range(forecast.rows_hold.size):
            forecast.rows_hold[other] = False
    if not forecast.rows_hold[block]:
        fill_rows(forecast.scan, forecast.rows[block], block * LANES, forecast.state[_HAS_TIES])
        forecast.rows_hold[block] = True
