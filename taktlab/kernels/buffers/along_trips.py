"""Where along one trip its buffer pays best. Times are seconds.

A trip has steps: drive, dwell, drive and so on. After each, its delay is the delay before, plus
what arises, less the step's buffer, and never below 0. The expected cost is convex in the buffers,
so a descent that adds, removes and shifts them comes close to the optimum.
"""

from typing import NamedTuple

import numpy as np

from taktlab.kernels.jit import kernel
from taktlab.model.arrays import Floats, Ints, Ints32, floats, ints, ints32

_FARTHEST_SHIFT = 4  # steps


class TripSamples(NamedTuple):
    start: Ints32  # delay, per sample
    arising: Ints32  # by step and sample
    felt: Floats  # per step: the cost of a second of delay after it


def delay_costs(trip: TripSamples, buffers: Ints) -> Floats:
    """Return the expected cost of delay for each row of buffers."""
    if buffers.shape[1] != trip.felt.size or trip.arising.shape != (
        trip.felt.size,
        trip.start.size,
    ):
        raise ValueError("buffers and samples need a value for each step.")
    costs = np.zeros(len(buffers))
    _delay_costs(trip, ints32(buffers), np.empty_like(trip.start), costs)
    return costs


def delays_along(trip: TripSamples, buffer: Ints) -> Ints:
    """Return the delay by event and sample."""
    delays = [trip.start]
    for arising, own in zip(trip.arising, buffer, strict=True):
        delays.append(np.maximum(delays[-1] + arising - own, 0))
    return ints(delays)


def best_buffers(trip: TripSamples, price: Floats, least: Ints, most: Ints, step: int) -> Ints:
    """A second of buffer costs its `price`. Buffers change by `step` seconds at a time."""
    single = np.eye(least.size, dtype=np.int64) * step
    shifts = [single[far:] - single[:-far] for far in range(1, _FARTHEST_SHIFT + 1)]
    moves = np.concatenate([single, *shifts])
    moves, buffer = np.concatenate((0 * single[:1], moves, -moves)), least
    while True:
        options = buffer + moves
        options = options[((least <= options) & (options <= most)).all(axis=1)]
        costs = delay_costs(trip, options) + (options * price).sum(axis=1)
        if costs.min() >= costs[0] * (1 - 1e-9):
            return buffer
        buffer = options[costs.argmin()]


def step_curves(trip: TripSamples, buffer: Ints, least: Ints, step: int, count: int) -> Floats:
    """Return each step's cost of delay at `count` buffers from its `least`, the others kept."""
    at = np.arange(buffer.size)
    options = np.tile(buffer, (buffer.size, count, 1))
    options[at, :, at] = least[:, np.newaxis] + step * np.arange(count)
    return floats(delay_costs(trip, options.reshape(-1, buffer.size)).reshape(-1, count))


def joint_factor(trip: TripSamples, buffer: Ints, change: Ints) -> float:
    """Return what changes to all steps do to the cost together, over the sum of what each does.

    A timetable changes many buffers of a trip at once, to fill or to save a vehicle's time.
    """
    costs = delay_costs(trip, buffer + np.vstack((0 * change, change, np.diag(change))))
    together, each = costs[1] - costs[0], np.sum(costs[2:] - costs[0])
    return float(together / each) if each else 1.0


@kernel
def _delay_costs(trip: TripSamples, buffers: Ints32, delay: Ints32, costs: Floats) -> None:
    for option in range(costs.size):
        for sample in range(delay.size):
            delay[sample] = trip.start[sample]
        for step in range(trip.felt.size):
            arising, buffer, total = trip.arising[step], buffers[option, step], np.int64(0)
            for sample in range(delay.size):
                delay[sample] = max(np.int32(delay[sample] + arising[sample] - buffer), np.int32(0))
                total += delay[sample]
            costs[option] += trip.felt[step] * total / delay.size
