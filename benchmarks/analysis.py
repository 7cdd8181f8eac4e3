"""The front of a million made-up plans, and the report of 100,000."""

import tempfile
import time
from pathlib import Path

import moocore
import numpy as np

import taktlab
from benchmarks.common import TAKTLAB, measure, report
from tests.support.made_up_stores import made_up_store

DAYS = 50


def figures(count: int) -> tuple[dict, np.ndarray]:
    """More cost and more time buy less delay, with some scatter."""
    rng = np.random.default_rng(1)
    cost, time_, wait = rng.random(count), rng.random(count), rng.integers(10, size=count)
    delay = 3 - cost - time_ + rng.random(count) + wait / 20
    plans = {"cost": 4e4 + 1e4 * cost, "travel_time": 20 + 4 * time_, "robustness_max_wait": wait}
    return plans, delay


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, (plans, delay) = Path(name), figures(1_000_000)
        store = made_up_store(folder / "million", plans | {"delay": delay})
        began = time.perf_counter()
        moocore.is_nondominated(np.column_stack((plans["cost"], plans["travel_time"], delay)))
        bare, began = time.perf_counter() - began, time.perf_counter()
        size, seconds = taktlab.pareto(store).height, time.perf_counter() - began
        measured = f"{size:,} plans in {seconds:.2f} s (moocore on bare arrays: {bare:.2f} s)"
        report("the front of a store of 1,000,000", measured, "2 s", seconds <= 2)
        (plans, delay), rng = figures(100_000), np.random.default_rng(2)
        days = delay[:, None] + rng.normal(0, 0.2, DAYS) + rng.normal(0, 0.02, (delay.size, DAYS))
        store = made_up_store(folder / "many", plans, days, grid=["robustness.max_wait"])
        seconds = measure([*TAKTLAB, "report", store, "-o", folder / "report.html"]).seconds
        megabytes = (folder / "report.html").stat().st_size / 1e6
        report("the report of 100,000", f"{seconds:.1f} s", "20 s", seconds <= 20)
        report("  its size", f"{megabytes:.1f} MB", "10 MB", megabytes <= 10)
