"""The stand-ins for any precedence graph."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from taktlab.kernels.measures.chances import chance_measures
from taktlab.kernels.measures.schedule import make_schedule
from taktlab.kernels.measures.slacks import slack_measures
from taktlab.model.arrays import Floats, floats, ints
from taktlab.model.errors import InputError


def robustness_measures(
    durations: ArrayLike,
    precedences: Iterable[tuple[int, int]],
    deadlines: ArrayLike,
    *,
    releases: ArrayLike = 0.0,
    deviations: ArrayLike | None = None,
    sufficiency: float = 0.1,
) -> dict[str, float | None]:
    """Return `rm1` to `rm9` for activities that start as early as they can. Higher is more robust.

    A precedence `(i, j)` lets activity `j` start only once `i` has ended; both count from 0.
    `deadlines`, `releases` and `deviations` are one number for all, or one per activity.
    `deviations` are the standard deviations of the durations, by default a tenth of them.
    `sufficiency` is RM4's λ.
    """
    count = np.size(durations)
    duration = _per_activity("durations", durations, count, least=0)
    spread = duration / 10 if deviations is None else deviations
    activities = [
        duration,
        _per_activity("releases", releases, count),
        _per_activity("deadlines", deadlines, count),
        duration,
        _per_activity("deviations", spread, count, least=0) ** 2,
    ]
    pairs = sorted({tuple(pair) for pair in precedences})
    if not count or any(
        len(pair) != 2 or any(end not in range(count) for end in pair) for pair in pairs
    ):
        remedy = "Give at least one duration, and pairs of their positions, counted from 0."
        raise InputError("the precedences do not fit the durations.", remedy)
    tail, head = np.ascontiguousarray(ints(pairs).reshape(-1, 2).T)
    try:
        schedule = make_schedule(floats(activities), tail, head, np.zeros(tail.size))
    except ValueError:
        raise InputError("the precedences form a cycle.", "Remove one of its pairs.") from None
    return slack_measures(schedule, sufficiency) | chance_measures(schedule)


def _per_activity(name: str, values: ArrayLike, count: int, least: float = -np.inf) -> Floats:
    try:
        found = floats(np.broadcast_to(floats(values), (count,)))
    except ValueError:
        raise InputError(f"{name} do not fit.", f"Give one number, or {count}.") from None
    if not np.all(np.isfinite(found) & (found >= least)):
        raise InputError(f"some {name} are not finite, or too small.", "Correct them.")
    return found
