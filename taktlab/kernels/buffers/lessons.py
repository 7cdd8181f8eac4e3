"""From the experience of a day to what each part of the periodic network should know.

The repetitions of a line share what they learn. Passengers are counted per period.
"""

import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from taktlab.kernels.buffers.along_trips import TripSamples, best_buffers, delays_along, step_curves
from taktlab.kernels.buffers.experience import Experience, line_gaps
from taktlab.kernels.lines.courses import courses
from taktlab.model.arrays import Floats, Ints, floats, ints, ints32
from taktlab.model.day import Day
from taktlab.model.network import Kind, Network

ROOM_SECONDS, ROOM_SHARE = 300, 0.5  # a buffer may have the larger of these
SAMPLES = 256  # of each line's trips
_FINEST_SECONDS = 30


class Prices(NamedTuple):
    """In passengers' planned time."""

    delay: float  # of a passenger
    vehicle: float  # of a vehicle


class Lessons(NamedTuple):
    """Costs are passengers times time units, and include the price of delay."""

    # Per event
    late: Ints  # `SAMPLES` delays in seconds, once its trip has the best buffers
    missing: Floats  # the cost to one passenger of missing a departure
    starting: Floats  # the cost of a time unit by which a trip starts late
    # Per drive and dwell
    activity: Ints
    slack: Ints  # the best
    curve: Ints
    curves: Floats  # the cost of delay by slack, and of the time of riders whom `flow` lacks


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


def repetitions(network: Network) -> list[Ints]:
    """Return, for each kind of trip, a row of drives and dwells per repetition."""
    events, found = network.known_events, defaultdict(list)
    for drives, dwells in courses(network):
        steps, start = np.insert(drives, range(1, drives.size), dwells), network.tail[drives[0]]
        way = events.line[start], events.direction[start], *events.stop[network.tail[steps]]
        found[*way, *network.lower[steps], *network.upper[steps]].append(steps)
    return [ints(rows) for rows in found.values()]


def lessons(
    network: Network, flow: Floats, day: Day, seen: Experience, prices: Prices, *, unit: int, per_period: float
) -> Lessons:
    """`network` has room for buffers. `per_period` turns the day's passengers into a period's.

    `flow` is on the quickest routes alone, while a day's passengers also take slower ones.
    """
    assert day.periodic_event is not None
    count, first = network.num_events, 2 * day.first_connection[:-1]
    late, missing, starting = np.zeros((count, SAMPLES), np.int64), np.zeros(count), np.zeros(count)
    losses, weights = _losses(day, seen)
    parts: list[tuple[Ints, Ints, Ints, Floats]] = []
    for steps in repetitions(network):
        events = np.column_stack((network.tail[steps], network.head[steps[:, -1]]))
        trips = first[np.isin(day.periodic_event[first], events[:, 0])]
        copies = trips[:, np.newaxis] + np.arange(events.shape[1])
        if not seen.aboard[copies].any():
            continue
        trip = _samples(seen, copies, prices.delay * per_period)
        riders, counted = seen.aboard[copies[:, :-1]].sum(axis=0) * per_period, flow[steps].sum(axis=0)
        price = np.maximum(riders, counted) + prices.vehicle * len(steps)
        buffer, slack, curves = _along(network, steps[0], trip, price, unit)
        curves += np.outer(np.maximum(riders - counted, 0), np.arange(network.period))
        late[events] = delays_along(trip, buffer)
        loss = losses[copies].sum(axis=0) / weights[copies].sum(axis=0)
        missing[events] = prices.delay * loss / unit
        starting[events[:, 0]] = prices.delay * per_period * seen.total[trips].sum() / len(steps)
        curve = sum(len(part[3]) for part in parts) + np.indices(steps.shape)[1].ravel()
        parts.append((steps.ravel(), np.tile(slack, len(steps)), curve, curves / len(steps)))
    return Lessons(late, missing, starting, *map(np.concatenate, zip(*parts, strict=True)))


def _losses(day: Day, seen: Experience) -> tuple[Floats, Floats]:
    """Return the sums and weights of a miss's seconds per event; if unused, a line's gap."""
    _, board, passengers, loss = seen.transfers
    count, prior = 2 * day.num_connections, 1e-6 * seen.aboard.max()
    losses = np.bincount(2 * board, passengers * loss, count) + prior * line_gaps(day).repeat(2)
    return floats(losses), floats(np.bincount(2 * board, passengers, count) + prior)


def _samples(seen: Experience, copies: Ints, scale: float) -> TripSamples:
    """Spread the samples over the days, and over the trips that carry anybody."""
    used = copies[seen.aboard[copies].any(axis=1)]
    pairs = np.arange(SAMPLES) * (len(used) * len(seen.late)) // SAMPLES
    (day, trip), steps = np.divmod(pairs, len(used)), copies.shape[1] - 1
    arising = np.zeros((steps, SAMPLES), np.int32)
    arising[::2] = seen.source[day[:, np.newaxis], used[trip, :-1:2] // 2].T
    felt = np.append(seen.direct[copies[:, 1:-1]].sum(axis=0), seen.total[copies[:, -1]].sum())
    return TripSamples(ints32(seen.late[day, used[trip, 0]]), arising, floats(scale * felt))


def _along(
    network: Network, steps: Ints, trip: TripSamples, price: Floats, unit: int
) -> tuple[Ints, Ints, Floats]:
    """Return a trip's best buffers in seconds and as slack, and a curve for each step."""
    units = max(_FINEST_SECONDS // unit, 1)
    least, span = (network.lower - network.minimum)[steps], (network.upper - network.lower)[steps]
    span = np.minimum(span, network.period - 1)
    buffer = best_buffers(trip, price, least * unit, (least + span) * unit, units * unit)
    count = int(span.max()) // units + 2
    coarse = step_curves(trip, buffer, least * unit, units * unit, count) / unit
    slacks, known = np.arange(network.period), units * np.arange(count)
    curves = floats([np.interp(slacks, known, row - row.min()) for row in coarse])
    return buffer, buffer // unit - least, curves
