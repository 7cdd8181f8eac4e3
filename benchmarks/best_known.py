"""Solving public instances, and confirming each result with a program that is not taktlab."""

import csv
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import taktlab
from benchmarks.common import data

SOLUTIONS = Path(__file__).parent / "solutions"


class Record(NamedTuple):
    name: str
    path: Path
    value: float


class Result(NamedTuple):
    value: float | None  # None without a feasible timetable
    gap: float | None  # per cent above the best known value
    text: str  # of the timetable's file
    remark: str


def records(library: str) -> list[Record]:
    suffix = ".txt" if library == "pesplib" else ""
    with (data() / "records.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["library"] == library]
    return [
        Record(
            row["instance"], data() / library / (row["instance"] + suffix), float(row["best_known"])
        )
        for row in rows
    ]


def solve(record: Record, seconds: float, threads: int = 1, **settings) -> Result:
    values = {f"timetable.{name}": v for name, v in {"time_limit": seconds, **settings}.items()}
    with tempfile.TemporaryDirectory() as folder:
        file, began, cpu = Path(folder) / "timetable.txt", time.perf_counter(), time.process_time()
        found = taktlab.timetable(record.path, output=file, settings=values, threads=threads)
        spent = f"{time.perf_counter() - began:.0f} s, {time.process_time() - cpu:.0f} s of CPU"
        if found.violations:
            return Result(None, None, "", f"infeasible, {spent}")
        figure = "total_travel_time" if found.objective == "routed" else "weighted_slack"
        value, text = getattr(found, figure), file.read_text()
        verdict = _confirm(record.path, file, figure, value)
    return Result(value, 100 * (value / record.value - 1), text, f"{spent}, {verdict}")


def keep_if_best(record: Record, result: Result) -> None:
    """Keep a timetable that is below the best known value, and below any kept before."""
    kept = list(SOLUTIONS.glob(f"{record.name}-*.txt"))
    values = [float(file.stem.rpartition("-")[2]) for file in kept]
    if result.value is not None and round(result.value) < min([record.value, *values]):
        SOLUTIONS.mkdir(exist_ok=True)
        (SOLUTIONS / f"{record.name}-{result.value:.0f}.txt").write_text(result.text)
        for file in kept:
            file.unlink()


def describe(result: Result) -> str:
    if result.value is None:
        return result.remark
    return f"{result.value:.0f}, {result.gap:+.3f} % ({result.remark})"


def _confirm(instance: Path, timetable: Path, figure: str, value: float) -> str:
    checker = data().parent / "tools" / "check_timetable.py"
    if not checker.exists():
        return "not confirmed: there is no tools/check_timetable.py beside the data"
    command = [sys.executable, checker, instance, timetable]
    checked = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    if abs(checked[figure] - value) > 1e-9 * value:
        raise RuntimeError(f"the checker finds {checked[figure]} for {instance}, not {value}.")
    return "confirmed"
