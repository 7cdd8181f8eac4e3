"""PESPlib for 5 minutes on two cores. Timetables below the best known value are kept."""

import statistics

from benchmarks.best_known import describe, keep_if_best, records, solve
from benchmarks.common import report


def main() -> None:
    gaps = []
    for record in records("pesplib"):
        result = solve(record, 300, threads=2)
        report(record.name, describe(result))
        gaps.append(result.gap)
        keep_if_best(record, result)
    mean, below = statistics.mean(gaps), sum(gap < 0 for gap in gaps)
    report("mean gap", f"{mean:+.3f} %", "0.1 %", mean <= 0.1)
    report("below the best known value", f"{below} of {len(gaps)}", "4", below >= 4)
