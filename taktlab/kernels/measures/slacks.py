"""The measures that need nominal durations only, RM1 to RM7."""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from taktlab.kernels.jit import kernel
from taktlab.kernels.measures.schedule import Schedule, Windows, windows
from taktlab.model.arrays import Floats, Ints, floats

_WORDS = 64  # of 64 ancestors each are traced at once, which bounds the memory
_TOLERANCE = 1e-9


def slack_measures(schedule: Schedule, sufficiency: float) -> dict[str, float | None]:
    """RM5 and RM6 are None if the nominal durations already miss a deadline."""
    found = windows(schedule)
    total, free = found.latest - found.earliest, _free_slack(schedule, found)
    is_feasible, per_activity = total.min() > -_TOLERANCE, _least_slack_per_activity(schedule)
    return {
        "rm1": float(total.sum()),
        "rm2": float(free.sum()),
        "rm3": float(total.min()),
        "rm4": float(_sufficient_pairs(schedule, free, sufficiency)),
        "rm5": _concurrent_flexibility(schedule, found) if is_feasible else None,
        # Intervals of one width fit exactly if each path has that much slack per activity.
        "rm6": per_activity if is_feasible else None,
        "rm7": per_activity,
    }


def _free_slack(schedule: Schedule, found: Windows) -> Floats:
    """Without a successor, it lasts until the makespan, or until the deadline if that is sooner."""
    finish = found.earliest + schedule.duration
    needed = np.minimum(schedule.deadline, finish.max())
    needed[schedule.tail] = np.inf
    np.minimum.at(needed, schedule.tail, found.earliest[schedule.head] - schedule.lag)
    return floats(np.maximum(needed - finish, 0))


def _sufficient_pairs(schedule: Schedule, free: Floats, sufficiency: float) -> int:
    """Count the activities, and their predecessors however remote, whose share the slack covers."""
    count = free.size
    by_duration = np.argsort(schedule.duration, kind="stable")
    covered = np.searchsorted(
        sufficiency * schedule.duration[by_duration], free + _TOLERANCE, "right"
    )
    pairs, words = 0, min(_WORDS, count // 64 + 1)
    for first in range(0, count, 64 * words):
        ranks = np.arange(min(64 * words, count - first))
        ancestors = np.zeros((count, words), np.uint64)
        ancestors[by_duration[first + ranks], ranks // 64] = 1 << (ranks % 64).astype(np.uint64)
        _inherit(schedule, covered - first, ancestors.view(np.int64))
        pairs += int(np.bitwise_count(ancestors).sum())
    return pairs


@kernel
def _inherit(schedule: Schedule, kept_bits: Ints, ancestors: Ints) -> None:
    """Pass each activity's bits on to its successors, then keep only the first of each row."""
    for arc in range(schedule.tail.size):
        for word in range(ancestors.shape[1]):
            ancestors[schedule.head[arc], word] |= ancestors[schedule.tail[arc], word]
    for activity in range(kept_bits.size):
        for word in range(ancestors.shape[1]):
            kept = max(kept_bits[activity] - 64 * word, 0)
            ancestors[activity, word] &= -1 if kept >= 64 else (1 << kept) - 1


def _concurrent_flexibility(schedule: Schedule, found: Windows) -> float:
    """The variables are where each activity's interval of starts opens, then where it closes."""
    count, arcs = schedule.duration.size, schedule.tail.size
    rows, own = np.arange(count + arcs), np.arange(count)
    before, after = np.append(own, count + schedule.tail), np.append(count + own, schedule.head)
    signs, places = np.repeat([1, -1], rows.size), (np.tile(rows, 2), np.append(before, after))
    latest = np.maximum(found.latest, found.earliest)
    result = linprog(
        np.repeat([1, -1], count),
        A_ub=coo_array((signs, places), shape=(rows.size, 2 * count)),
        b_ub=np.append(np.zeros(count), -schedule.duration[schedule.tail] - schedule.lag),
        bounds=np.tile(np.column_stack((found.earliest, latest)), (2, 1)),
    )
    if not result.success:
        raise RuntimeError(f"the interval schedule was not found: {result.message}")
    return 0.0 - float(result.fun)


def _least_slack_per_activity(schedule: Schedule) -> float:
    """Dinkelbach's method: lengthen all by the least ratio so far, and find a path that fails."""
    ratio = float(np.min(schedule.deadline - schedule.release - schedule.duration))
    start, length = np.empty(schedule.duration.size), np.empty(schedule.duration.size)
    while True:
        _longest_paths(schedule, ratio, start, length)
        excess = (start + schedule.duration + ratio - schedule.deadline) / length
        if excess.max() <= _TOLERANCE * max(1.0, abs(ratio)):
            return ratio
        ratio -= float(excess.max())


@kernel
def _longest_paths(schedule: Schedule, extra: float, start: Floats, length: Floats) -> None:
    for activity in range(start.size):
        start[activity], length[activity] = schedule.release[activity], 1
        for arc in range(schedule.first_arc[activity], schedule.first_arc[activity + 1]):
            tail = schedule.tail[arc]
            ready = start[tail] + schedule.duration[tail] + extra + schedule.lag[arc]
            if ready > start[activity]:
                start[activity], length[activity] = ready, length[tail] + 1
