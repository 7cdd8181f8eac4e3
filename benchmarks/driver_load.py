"""A run as a process of its own, with the load on that process alone."""

import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.common import TAKTLAB


class Load(NamedTuple):
    seconds: float
    cpu_seconds: float
    memory_mb: list[float]  # four times a second


def run_study(study: Path, cluster: str) -> Load:
    command = [*TAKTLAB, "run", str(study), "--cluster", cluster, "--no-prefect"]
    started, memory = time.perf_counter(), []
    before = sum(psutil.Process().cpu_times()[2:4])  # of children that have ended
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                memory.append(psutil.Process(process.pid).memory_info().rss / 1e6)
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.25)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    cpu = sum(psutil.Process().cpu_times()[2:4]) - before
    return Load(time.perf_counter() - started, cpu, memory)
