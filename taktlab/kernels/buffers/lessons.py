"""The cost curves that the experience of each line gives its drives and dwells."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from taktlab.kernels.buffers.along_trips import (
    TripSamples,
    best_buffers,
    delays_along,
    joint_factor,
    step_curves,
)
from taktlab.kernels.buffers.line_trips import SAMPLES, LineTrips
from taktlab.model.arrays import Floats, Ints, floats
from taktlab.model.network import Network

_TURNAROUND_ROOM = 300  # seconds that a turnaround can be counted on to get
_FINEST_SECONDS = 30
_MOST_FACTOR = 3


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


def lessons(
    network: Network,
    flow: Floats,
    lines: Iterable[LineTrips],
    prices: Prices,
    unit: int,
    spare: int,
) -> Lessons:
    """`network` has room for buffers, and each turnaround has `spare` seconds anyway.

    `flow` is on the quickest routes alone, while a day's passengers also take slower ones.
    """
    count = network.num_events
    late, missing, starting = np.zeros((count, SAMPLES), np.int64), np.zeros(count), np.zeros(count)
    parts: list[tuple[Ints, Ints, Ints, Floats]] = []
    for steps, events, samples, riders, loss, feeling in lines:
        trip, counted = samples._replace(felt=prices.delay * samples.felt), flow[steps].sum(axis=0)
        price = np.append(np.maximum(riders, counted), 0) + prices.vehicle * len(steps)
        buffer, slack, curves = _along(network, steps[0], trip, price, unit, spare)
        curves += np.outer(np.maximum(riders - counted, 0), np.arange(network.period))
        late[events], missing[events] = delays_along(trip, buffer)[:-1], prices.delay * loss / unit
        starting[events[:, 0]] = prices.delay * feeling / len(steps)
        curve = sum(len(part[3]) for part in parts) + np.indices(steps.shape)[1].ravel()
        parts.append((steps.ravel(), np.tile(slack, len(steps)), curve, curves / len(steps)))
    return Lessons(late, missing, starting, *map(np.concatenate, zip(*parts, strict=True)))


def _along(
    network: Network, steps: Ints, trip: TripSamples, price: Floats, unit: int, spare: int
) -> tuple[Ints, Ints, Floats]:
    """Return the best buffers in seconds; and for drives and dwells, their slack and curves."""
    units = max(_FINEST_SECONDS // unit, 1)
    span = np.minimum(network.upper - network.lower, network.period - 1)[steps]
    least = np.append((network.lower - network.minimum)[steps] * unit, spare)
    buffer = best_buffers(
        trip, price, least, least + np.append(span * unit, _TURNAROUND_ROOM), units * unit
    )
    count = int(span.max()) // units + 2
    coarse = step_curves(trip, buffer, least, units * unit, count)[:-1] / unit
    slacks, known = np.arange(network.period), units * np.arange(count)
    best = (buffer - least)[:-1] // unit
    curves = floats([np.interp(slacks, known, row) for row in coarse])
    curves -= curves[np.arange(best.size), best, np.newaxis]
    minute = 60 * (np.arange(buffer.size) < best.size)
    more, less = (
        joint_factor(trip, buffer, c) for c in (minute, -np.minimum(minute, buffer - least))
    )
    return buffer, best, curves * np.where(curves < 0, more, min(less, _MOST_FACTOR))
