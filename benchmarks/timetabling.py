"""A minute on one core for every PESPlib and TimPassLib instance, and LinTim's MATCH."""

import os
import statistics
from concurrent.futures import ProcessPoolExecutor

import taktlab
from benchmarks.best_known import describe, keep_if_best, records, solve
from benchmarks.common import data, report

SEEDS = tuple(map(int, os.environ.get("SEEDS", "1").split()))
TOY_OPTIMUM = 19154


def a_minute(record, seed):
    return solve(record, 60, seed=seed)


def gaps_of(library: str) -> list[float]:
    """Each core solves an instance of its own."""
    cases, gaps = [(record, seed) for seed in SEEDS for record in records(library)], []
    solve(cases[0][0], 0.1)  # compiles
    with ProcessPoolExecutor() as pool:
        results = pool.map(a_minute, *zip(*cases, strict=True))
        for (record, seed), result in zip(cases, results, strict=True):
            report(f"{record.name}, seed {seed}", describe(result))
            gaps.append(result.gap)
            keep_if_best(record, result)
    return gaps


def main() -> None:
    gaps = gaps_of("pesplib")
    mean = statistics.mean(gaps)
    report("PESPlib, mean gap", f"{mean:+.3f} %", "0.5 %", mean <= 0.5)
    report("PESPlib, worst gap", f"{max(gaps):+.3f} %", "1.5 %", max(gaps) <= 1.5)
    worst = max(gaps_of("timpasslib"))
    report("TimPassLib, worst gap", f"{worst:+.3f} %", "0.3 %", worst <= 0.3)
    for name in ("toy", "grid", "athens", "goevb"):
        own, match = (
            taktlab.timetable(data() / "lintim" / name, settings=settings).weighted_duration
            for settings in ({"timetable.time_limit": 10}, {"timetable.method": "given"})
        )
        target, is_met = "below MATCH", own < match
        if name == "toy":
            target, is_met = f"the optimum {TOY_OPTIMUM}", own == TOY_OPTIMUM
        report(f"lintim/{name}, 10 s", f"{own:.0f} (MATCH: {match:.0f})", target, is_met)
