"""How soon the command answers, and how long a newcomer waits for the demo."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from benchmarks.common import TAKTLAB, measure, report


def median_seconds(command: list[str]) -> float:
    timings = []
    for _ in range(9):
        started = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        timings.append(time.perf_counter() - started)
    return statistics.median(timings)


def main() -> None:
    bare, own = median_seconds([sys.executable, "-c", ""]), median_seconds([*TAKTLAB, "--help"])
    report("taktlab --help", f"{own:.2f} s (bare Python {bare:.2f} s)", "0.5 s", own <= 0.5)
    with tempfile.TemporaryDirectory() as folder:
        fresh = {"NUMBA_CACHE_DIR": f"{folder}/kernels", "PREFECT_HOME": f"{folder}/prefect"}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        seconds, _ = measure([*TAKTLAB, "demo"], cwd=folder, env=os.environ | fresh, **quiet)
    report("first demo, compiling included", f"{seconds:.0f} s", "120 s", seconds <= 120)
