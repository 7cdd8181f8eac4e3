"""24 plans of two real networks with 1000 scenarios each, through Prefect and Dask."""

import json
import subprocess
import tempfile
from pathlib import Path

from benchmarks.common import TAKTLAB, data, measure, report

STUDY = """
[robustness]
scenarios = 1000

[grid]
supplements.drive_percent = [0, 5, 10]
vehicles.turnaround_supplement = [0, 5]
robustness.max_wait = [0, 3]
"""


def main() -> None:
    paths = [
        str(data() / "timpasslib" / name) for name in ("Schweiz_Fernverkehr", "Erding_NDP_S020")
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(f"instances = {json.dumps(paths)}\n{STUDY}")
        command = [*TAKTLAB, "run", "study.toml", "--workers", "2"]
        seconds, peak = measure(command, cwd=folder, stderr=subprocess.DEVNULL)
        report("time", f"{seconds:.0f} s", "300 s", seconds < 300)
        report("memory of all processes", f"{peak:.2f} GB", "4 GB", peak < 4)
        subprocess.run([*TAKTLAB, "pareto", "results"], cwd=folder, check=True)
