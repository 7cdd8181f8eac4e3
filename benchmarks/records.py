"""PESPlib for 5 minutes on two cores. Timetables below the best known value are kept."""

import statistics
from pathlib import Path

from benchmarks.best_known import describe, records, solve
from benchmarks.common import report

SOLUTIONS = Path(__file__).parent / "solutions"


def main() -> None:
    gaps = []
    for record in records("pesplib"):
        result = solve(record, 300, threads=2)
        report(record.name, describe(result))
        gaps.append(result.gap)
        kept = [int(file.stem.split("-")[1]) for file in SOLUTIONS.glob(f"{record.name}-*.txt")]
        if result.value < min([record.value, *kept]):
            for value in kept:
                (SOLUTIONS / f"{record.name}-{value}.txt").unlink()
            SOLUTIONS.mkdir(exist_ok=True)
            (SOLUTIONS / f"{record.name}-{result.value:.0f}.txt").write_text(result.text)
    mean, below = statistics.mean(gaps), sum(gap < 0 for gap in gaps)
    report("mean gap", f"{mean:+.3f} %", "0.1 %", mean <= 0.1)
    report("below the best known value", f"{below} of {len(gaps)}", "4", below >= 4)
