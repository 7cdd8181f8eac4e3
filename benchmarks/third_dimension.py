"""The shipped study of the published experiment, and which of its findings hold."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl

import taktlab
from benchmarks.common import data, job_seconds, report, run_study

TESTS = ("rt1_delay", "rt2_delay", "rt3_delay", "delay")
DISTURBANCES = {"rt1": (1, 4, 8, 13, 18), "rt2": (1, 3, 5, 8, 10), "rt3": (10, 13, 15, 18, 20)}
RAIL = """
passengers.transfer_penalty = 10
grid.robustness.max_wait = [0, 1, 2, 3, 4, 5]
[variants]
none = {}
busy_stops.supplements = { dwell_minutes = 3, busiest_percent = 10 }
drives_5.supplements.drive_percent = 5
drives_10.supplements.drive_percent = 10
"""


def ranks(plans: pl.DataFrame) -> None:
    ranked = plans.with_columns(pl.col(TESTS).rank())
    means = ranked.group_by("variant", maintain_order=True).agg(
        pl.col("travel_time", *TESTS).mean()
    )
    for name, minutes, *places in means.rows():
        report(f"class {name}", f"{minutes:.2f} minutes, mean ranks {[round(p) for p in places]}")


def waits(name: str, plans: pl.DataFrame) -> None:
    means = plans.group_by("variant", "robustness_max_wait", maintain_order=True).agg(
        pl.mean("delay")
    )
    for (variant,), own in means.group_by("variant", maintain_order=True):
        changes = ", ".join(f"{change:+.0%}" for change in own["delay"][1:] / own["delay"][0] - 1)
        report(f"{name} {variant}, waits of 1 to 5 minutes", f"{changes} of {own['delay'][0]:.2f}")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        study = taktlab.init(
            data() / "lintim/grid", Path(name) / "study.toml", example="third-dimension"
        )

        def run(settings: dict) -> pl.DataFrame:
            summary = taktlab.run(study, settings=settings, prefect=False, report=False)
            assert summary.ok == summary.cases
            return taktlab.open_store(summary.store).plans.collect()

        def totals(test: str, minutes: int, circulation: bool = True) -> np.ndarray:
            settings = {
                "tests": [test],
                f"{test}_minutes": minutes,
                "max_wait": 0,
                "circulation": circulation,
            }
            named = {f"robustness.{key}": value for key, value in settings.items()}
            named |= {"vehicles.turnaround_supplement": 0, "vehicles.capacity": None}
            return run(named)[f"{test}_delay"].to_numpy()

        # Only the parts that the findings need; the whole study takes six times as long.
        ranks(run({"robustness.max_wait": 0}))
        report(
            "60 plans, four tests",
            f"{job_seconds(taktlab.open_store(Path(name) / 'results')):.0f} s in jobs",
        )
        waits("grid", run({"robustness.tests": ["rt4"]}))
        for test, minutes in DISTURBANCES.items():
            delay = np.array([totals(test, each) for each in minutes])
            fits = [np.corrcoef(minutes, own)[0, 1] ** 2 for own in delay.T]
            powers = np.polyfit(np.log(minutes), np.log(delay), 1)[0]
            shape = f"R² of a line {min(fits):.3f} to {max(fits):.3f}"
            report(test, f"{shape}, exponent {powers.min():.2f} to {powers.max():.2f}")
        for minutes in (8, 18):
            ratio = totals("rt1", minutes) / totals("rt1", minutes, circulation=False)
            report(f"circulation, {minutes} minutes", f"× {ratio.min():.2f} to {ratio.max():.2f}")
        rail = run_study(Path(name) / "rail", data() / "timpasslib/Schweiz_Fernverkehr", RAIL)
        waits("Schweiz", rail.plans.collect())
