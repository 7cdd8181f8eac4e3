"""The measures that take durations as normally distributed, RM8 and RM9."""

import math

import numpy as np

from taktlab.kernels.jit import helper, kernel
from taktlab.kernels.measures.schedule import Schedule, windows
from taktlab.model.arrays import Flags, Floats, Ints

_KEPT_PATHS = 8  # per activity


def chance_measures(schedule: Schedule) -> dict[str, float | None]:
    count = schedule.duration.size
    paths, counts = np.zeros((count, _KEPT_PATHS + 1, 2)), np.zeros(count, np.int64)
    # A deadline that those of its successors imply would count the same risk twice.
    implied = np.full(count, np.inf)
    np.minimum.at(implied, schedule.tail, windows(schedule).latest[schedule.head] - schedule.lag)
    return {
        "rm8": _weakest_path(schedule, paths, counts),
        "rm9": _all_in_time(schedule, schedule.deadline < implied, np.zeros((count, 2))),
    }


@kernel
def _weakest_path(schedule: Schedule, paths: Floats, counts: Ints) -> float:
    """`paths` gets the mean and variance of the end of the paths that are kept at each activity."""
    least = 1.0
    for activity in range(counts.size):
        own, count = paths[activity], 1
        own[0, 0] = schedule.release[activity]
        for arc in range(schedule.first_arc[activity], schedule.first_arc[activity + 1]):
            before = paths[schedule.tail[arc]]
            for path in range(counts[schedule.tail[arc]]):
                own[count, 0], own[count, 1] = before[path, 0] + schedule.lag[arc], before[path, 1]
                count += 1
                if count > _KEPT_PATHS:
                    count -= 1
                    dropped = _least_likely_longest(own)
                    own[dropped, 0], own[dropped, 1] = own[count, 0], own[count, 1]
        counts[activity] = count
        for path in range(count):
            own[path, 0] += schedule.mean[activity]
            own[path, 1] += schedule.variance[activity]
            least = min(least, _chance(schedule.deadline[activity] - own[path, 0], own[path, 1]))
    return least


@helper
def _least_likely_longest(paths: Floats) -> int:
    """Return the path with the smallest chance of outlasting some other one."""
    found, least = 0, np.inf
    for path in range(len(paths)):
        for other in range(len(paths)):
            spread = math.sqrt(paths[path, 1] + paths[other, 1]) + 1e-12
            lead = (paths[path, 0] - paths[other, 0]) / spread
            if other != path and lead < least:
                found, least = path, lead
    return found


@kernel
def _all_in_time(schedule: Schedule, is_binding: Flags, ends: Floats) -> float:
    lateness, variance = -np.inf, 0.0
    for activity in range(is_binding.size):
        mean, spread = schedule.release[activity], 0.0
        for arc in range(schedule.first_arc[activity], schedule.first_arc[activity + 1]):
            before = ends[schedule.tail[arc]]
            mean, spread = _maximum(mean, spread, before[0] + schedule.lag[arc], before[1])
        ends[activity, 0] = mean + schedule.mean[activity]
        ends[activity, 1] = spread + schedule.variance[activity]
        if is_binding[activity]:
            late = ends[activity, 0] - schedule.deadline[activity]
            lateness, variance = _maximum(lateness, variance, late, ends[activity, 1])
    return _chance(-lateness, variance)


@helper
def _maximum(
    mean: float, variance: float, other: float, other_variance: float
) -> tuple[float, float]:
    """Return the mean and variance of the larger of two independent normal variables."""
    spread, lead = math.sqrt(variance + other_variance), mean - other
    if abs(lead) >= 8 * spread:
        return (mean, variance) if lead >= 0 else (other, other_variance)
    ahead = _chance(lead, spread * spread)
    bump = spread * math.exp(-((lead / spread) ** 2) / 2) / math.sqrt(2 * math.pi)
    first = lead * ahead + bump  # moments about `other`, which keeps the numbers small
    second = (lead * lead + variance) * ahead + other_variance * (1 - ahead) + lead * bump
    return other + first, max(second - first * first, 0.0)


@helper
def _chance(margin: float, variance: float) -> float:
    """Return the chance that a normal variable with mean 0 stays within the margin."""
    if variance == 0:
        return 1.0 if margin >= 0 else 0.0
    return math.erfc(-margin / math.sqrt(2 * variance)) / 2
