"""What benchmarks share."""

import os
import platform
import re
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

import taktlab

TAKTLAB = [sys.executable, "-m", "taktlab"]


class MissingData(Exception):
    pass


def data() -> Path:
    folder = Path(os.environ.get("TAKTLAB_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not folder.is_dir():
        raise MissingData("third-party data is missing: set TAKTLAB_DATA (see docs/data.md)")
    return folder.resolve()


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    processor = model[1] if model else platform.machine()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def report(what: str, measured: str, target: str = "", is_met: bool = True) -> None:
    verdict = f"  [target {target}: {'met' if is_met else 'MISSED'}]" if target else ""
    print(f"{what}: {measured}{verdict}", flush=True)


class Usage(NamedTuple):
    seconds: float
    peak_gb: float  # resident, summed over the process and all below it


def measure(command: list, **options) -> Usage:
    started, peak = time.perf_counter(), 0
    with subprocess.Popen(command, **options) as process:
        root = psutil.Process(process.pid)
        while process.poll() is None:
            with suppress(psutil.Error):
                tree = [root, *root.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in tree))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.25)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Usage(time.perf_counter() - started, peak / 1e9)


def networks() -> dict[str, Path]:
    """NETWORKS="grid Erding" picks some."""
    known = {
        "grid": data() / "lintim/grid",
        "Erding": data() / "timpasslib/Erding_NDP_S020",
        "Schweiz": data() / "timpasslib/Schweiz_Fernverkehr",
    }
    return {name: known[name] for name in os.environ.get("NETWORKS", " ".join(known)).split()}


def run_study(store: Path, instance: Path, text: str) -> taktlab.Store:
    study = store.with_suffix(".toml")
    study.write_text(f"instances = ['{instance}']\n{text}")
    summary = taktlab.run(study, store=store, prefect=False, report=False)
    assert summary.state == "complete", summary.message
    return taktlab.open_store(store)


def job_seconds(store: taktlab.Store) -> float:
    return store.runs.collect()["compute_seconds"][-1]
