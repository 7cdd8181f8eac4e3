"""A search against the full grid of 1,000 plans: its share of the hypervolume, and of the work."""

import tempfile
import time
from pathlib import Path

import moocore
import polars as pl

import taktlab
from benchmarks.common import job_seconds, networks, report, run_study

DAYS, PLANS, SEEDS = 500, 160, (1, 2)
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
    """Work is the seconds in jobs, and the CPU time of the driver and its sampler."""
    began = time.process_time()
    opened = run_study(store, path, text)
    work = job_seconds(opened) + time.process_time() - began
    return opened.plans.filter(rt4_scenarios=DAYS).collect(), work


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
                search = f"[search]\nplans = {PLANS}\nseed = {seed}"
                found, work = timed(Path(folder) / f"search{seed}", path, STUDY + search)
                share = volume(found, grid) / volume(grid, grid)
                chance = [volume(grid.sample(found.height, seed=n), grid) for n in range(20)]
                report(
                    f"{name}, search with seed {seed}",
                    f"{share:.2%} of the hypervolume for {work / all_work:.1%} of the work; "
                    f"{found.height} plans scored in full (as many at random: "
                    f"{sum(chance) / len(chance) / volume(grid, grid):.2%})",
                    "99 % for 20 %",
                    share >= 0.99 and work <= all_work / 5,
                )
