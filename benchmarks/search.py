"""A search against the full grid of 1,000 plans: its share of the hypervolume, and of the work."""

import tempfile
import time
from pathlib import Path

import moocore
import polars as pl

import taktlab
from benchmarks.common import networks, report, run_study

DAYS, BUDGETS, SEEDS = 500, range(96, 300, 16), (1, 2)
OBJECTIVES = ["cost", "travel_time", "delay"]
STUDY = f"""
timetable.effort = 0.1
robustness.scenarios = {DAYS}
[grid]
supplements.drive_percent = {{from = 0, to = 18, step = 2}}
vehicles.turnaround_supplement = {{from = 0, to = 9, step = 1}}
robustness.max_wait = {{from = 0, to = 4.5, step = 0.5}}
"""


def timed(store: Path, path: Path, text: str) -> tuple[pl.DataFrame, float]:
    """Work is the seconds in all the store's jobs, and the driver's CPU time in this run."""
    began = time.process_time()
    opened = run_study(store, path, text)
    work = opened.runs.collect()["compute_seconds"].sum() + time.process_time() - began
    return opened.plans.filter(is_dropped=False).collect(), work


def within(limit: float, store: Path, path: Path, seed: int) -> tuple[int, pl.DataFrame, float]:
    """Raise a search's budget for as long as its work stays within the limit."""
    found = []
    for plans in BUDGETS:
        search = f"[search]\nplans = {plans}\nseed = {seed}"
        found.append((plans, *timed(store, path, STUDY + search)))
        if found[-1][2] > limit:
            return found[max(len(found) - 2, 0)]
    return found[-1]


def volume(plans: pl.DataFrame, grid: pl.DataFrame) -> float:
    """The grid's own front spans 0 to 1, and the reference point lies at 1.1."""
    points, front = (
        plans[OBJECTIVES].to_numpy(),
        moocore.filter_dominated(grid[OBJECTIVES].to_numpy()),
    )
    low, high = front.min(axis=0), front.max(axis=0)
    return moocore.hypervolume((points - low) / (high - low), ref=1.1)


def main() -> None:
    for name, path in networks().items():
        taktlab.evaluate(path, settings={"timetable.effort": 0.01})  # compiles
        with tempfile.TemporaryDirectory() as folder:
            grid, all_work = timed(Path(folder) / "grid", path, STUDY)
            report(f"{name}, {grid.height} plans", f"{all_work:.0f} s")
            for seed in SEEDS:
                plans, found, work = within(
                    all_work / 5, Path(folder) / f"search{seed}", path, seed
                )
                share = volume(found, grid) / volume(grid, grid)
                chance = [volume(grid.sample(found.height, seed=n), grid) for n in range(20)]
                report(
                    f"{name}, search with seed {seed}",
                    f"{share:.2%} of the hypervolume for {work / all_work:.1%} of the work; "
                    f"{found.height} of {plans} plans scored in full (as many at random: "
                    f"{sum(chance) / len(chance) / volume(grid, grid):.2%})",
                    "99 % for 20 %",
                    share >= 0.99 and work <= all_work / 5,
                )
