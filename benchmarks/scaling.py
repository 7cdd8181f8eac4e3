"""How busy two workers are over a long study, and how much quicker than one."""

import json
import subprocess
import tempfile
from pathlib import Path

import taktlab
from benchmarks.common import TAKTLAB, data, measure, report

STUDY = """
robustness.scenarios = 2800

[grid]
timetable.seed = [1, 2]
supplements.drive_percent = [0, 2, 4, 6, 8, 10]
vehicles.turnaround_supplement = [0, 3, 6]
robustness.max_wait = [0, 3]
"""


def main() -> None:
    instance, seconds = str(data() / "timpasslib" / "Schweiz_Fernverkehr"), {}
    quick = {"timetable.effort": 0.001, "robustness.scenarios": 1, "robustness.max_wait": 3}
    taktlab.evaluate(instance, settings=quick)  # compiles the kernels
    for workers in (2, 1):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "study.toml").write_text(f"instances = {json.dumps([instance])}\n{STUDY}")
            command = [*TAKTLAB, "run", "study.toml", "--workers", str(workers)]
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            seconds[workers] = measure(command, cwd=folder, **quiet).seconds
            [(working,)] = taktlab.query(
                f"{folder}/results", "SELECT compute_seconds FROM runs"
            ).rows()
        share = working / workers / seconds[workers]
        measured = f"{seconds[workers]:.0f} s with Prefect's start, {share:.1%} of it in jobs"
        report(f"{workers} worker(s)", measured, "90 %", share >= 0.9)
    gain = seconds[1] / seconds[2]
    report("two workers against one", f"{gain:.2f} times as fast", "1.8", gain >= 1.8)
