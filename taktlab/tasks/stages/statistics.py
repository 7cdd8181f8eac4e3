"""From batches of scenarios to a plan's figures, without reading their rows."""

import base64
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from taktlab.model.arrays import Floats
from taktlab.model.results import Figures

_WORST_SHARE = 0.05
_SYSTEMATIC = ("rt1_delay", "rt2_delay", "rt3_delay")


def batch_figures(samples: Mapping[str, Floats]) -> Figures:
    """Keep each figure's moments, and every value of `delay`, whose tail needs them all."""
    values = base64.b64encode(samples["delay"].astype("<f8").tobytes()).decode()
    return {"moments": {name: moments(own) for name, own in samples.items()}, "delays": values}


def moments(values: Floats) -> list[float]:
    """Return the count, the mean and the sum of squared deviations."""
    mean = float(values.mean())
    return [values.size, mean, float(np.sum((values - mean) ** 2))]


def pooled_figures(by_test: Mapping[str, Sequence[Figures]]) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for test, batches in by_test.items():
        if not batches[0]:
            continue
        if test == "rt4":
            figures |= pooled_means([batch["moments"] for batch in batches]) | _tail(batches)
        else:
            figures[f"{test}_delay"] = math.fsum(batch["total"] for batch in batches)
    if all(name in figures for name in _SYSTEMATIC):
        figures["rt_combined"] = sum(figures[name] for name in _SYSTEMATIC) / len(_SYSTEMATIC)
    return figures


def pooled_means(batches: Sequence[Mapping[str, list[float]]]) -> dict[str, float | None]:
    """Return each figure's mean over all scenarios, and its standard error as `<figure>_se`."""
    means: dict[str, float | None] = {}
    for name in batches[0]:
        count = mean = squares = 0.0
        for size, own_mean, own_squares in (batch[name] for batch in batches):
            gap, share = own_mean - mean, size / (count + size)
            squares += own_squares + gap * gap * count * share
            mean += gap * share
            count += size
        means[name] = mean
        means[f"{name}_se"] = math.sqrt(squares / (count - 1) / count) if count > 1 else None
    return means


def _tail(batches: Sequence[Figures]) -> dict[str, float]:
    """The 95th percentile is the least delay that at least 95 % of the days do not exceed."""
    content = b"".join(base64.b64decode(batch["delays"]) for batch in batches)
    delays = np.sort(np.frombuffer(content, "<f8"))
    worst = round(delays.size * _WORST_SHARE, 9)
    return {
        "rt4_scenarios": delays.size,
        "delay_p95": float(delays[-1 - math.floor(worst)]),
        "delay_worst_5": float(delays[-math.ceil(worst) :].mean()),
    }
