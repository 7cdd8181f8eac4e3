"""The driver's cost for 100,000 small plans, beside 10,000. Each plan has a job of its own."""

import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

from benchmarks.common import TAKTLAB, measure, report
from benchmarks.driver_load import Load, run_study
from tests.support import towns
from tests.support.dask_cluster import DaskCluster


def write_study(folder: Path, plans: int) -> Path:
    towns.write(folder / "town", towns.CROSSING)
    (folder / "study.toml").write_text(f"""
instances = ["town"]
timetable.method = "given"
robustness.scenarios = 5
day.end = "10:00"

[grid]
vehicles.turnaround_supplement = {list(range(50))}
robustness.max_wait = {list(range(10))}
robustness.seed = {list(range(plans // 500))}
""")
    return folder / "study.toml"


def report_run(plans: int, load: Load) -> None:
    per_plan, half = 1000 * load.cpu_seconds / plans, len(load.memory_mb) // 2
    measured = f"{load.seconds:.0f} s, with {per_plan:.2f} ms of driver time a plan"
    report(f"{plans:,} plans", measured, "2 ms", per_plan <= 2)
    first, peak = max(load.memory_mb[:half]), max(load.memory_mb)
    report(
        "  driver memory", f"{first:.0f} MB by half-time, {peak:.0f} MB in all", "1 GB", peak < 1000
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name, closing(DaskCluster(Path(name))) as cluster:
        cluster.add_worker("--no-nanny")
        run_study(write_study(Path(name) / "warm-up", 500), cluster.address)
        loads = {}
        for plans in (10_000, 100_000):
            study = write_study(Path(name) / str(plans), plans)
            loads[plans] = run_study(study, cluster.address)
            report_run(plans, loads[plans])
        growth = loads[100_000].seconds / loads[10_000].seconds
        report("ten times the plans", f"{growth:.1f} times the time", "linear", growth <= 11)
        rerun = run_study(study, cluster.address).seconds
        report("a rerun with nothing to do", f"{rerun:.1f} s", "15 s", rerun < 15)
        command = [*TAKTLAB, "pareto", str(study.parent / "results")]
        query = measure(command, stdout=subprocess.DEVNULL).seconds
        report("taktlab pareto", f"{query:.2f} s", "2 s", query < 2)
