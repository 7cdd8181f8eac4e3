"""What one run writes about itself: its rows of `runs`, `failures`, `plans` and `history`."""

import datetime
import json
import platform
import tempfile
from collections import Counter
from importlib import metadata
from pathlib import Path
from typing import Any

import polars as pl

from taktlab.model.results import StageFailure
from taktlab.model.study import Study
from taktlab.model.version import __version__
from taktlab.storage.folder import Folder
from taktlab.storage.schemas import TABLES, empty
from taktlab.storage.store import scan_table
from taktlab.storage.writer import Writer

DIED = "The process ended without closing the run."
_PACKAGES = ("dask", "numba", "numpy", "ortools", "polars", "prefect", "scipy")
_ROWS_IN_MEMORY = 10_000


class RunLog:
    def __init__(self, writer: Writer, study: Study) -> None:
        self._writer = writer
        self._earlier = _with_dead_runs_closed(scan_table(writer.folder, "runs").collect())
        self.run_id = _last_run_id(writer.folder) + 1
        self.cases: Counter[str] = Counter()  # by `ok`, `infeasible` and `failed`
        self.computed: Counter[str] = Counter()  # by stage
        self.compute_seconds = 0.0
        self._fixed = {
            "run_id": self.run_id,
            "name": study.name,
            "started": _now(),
            "cases": study.num_cases,
            "study": json.dumps(study.resolved()),
            "versions": json.dumps(_versions()),
        }
        self._failures: dict[str, dict[str, Any]] = {}
        self._plans: list[dict[str, Any]] = []
        self._spill = tempfile.TemporaryDirectory(prefix="taktlab-plans-")
        self._spilled: list[Path] = []

    def add_plan(self, position: int, row: dict[str, Any]) -> None:
        """Note a finished case; `position` is its place in the study."""
        self.cases[row["status"]] += 1
        self._plans.append(row | {"run_id": self.run_id, "position": position})
        if len(self._plans) >= _ROWS_IN_MEMORY:
            self._spill_plans()

    def add_failure(self, case_id: str, instance: str, failures: list[StageFailure]) -> None:
        self.cases["failed"] += 1
        for failure in failures:
            new = {**failure._asdict(), "run_id": self.run_id, "instance": instance, "cases": []}
            self._failures.setdefault(failure.key, new)["cases"].append(case_id)

    def publish(self, state: str = "running", message: str | None = None) -> None:
        failures = pl.from_dicts(list(self._failures.values()), TABLES["failures"])
        self._writer.replace("failures", failures.sort("key"))
        row = self._fixed | {
            "state": state,
            "message": message,
            "ended": None if state == "running" else _now(),
            **{status: self.cases[status] for status in ("ok", "infeasible", "failed")},
            "computed": self.computed.total(),
            "compute_seconds": self.compute_seconds,
        }
        runs = pl.concat([self._earlier, pl.from_dicts([row], TABLES["runs"])])
        self._writer.replace("runs", runs)

    def close(self, state: str, message: str | None = None) -> None:
        """End the run: its cases become `plans`."""
        self._spill_plans()
        plans = pl.scan_parquet(self._spilled, glob=False).sort("position").drop("position")
        changes = _changes(scan_table(self._writer.folder, "history"), plans, self.run_id)
        self._writer.append("history", changes)
        self._writer.replace("plans", plans)
        self.publish(state, message)
        self._spill.cleanup()

    def _spill_plans(self) -> None:
        self._spilled.append(Path(self._spill.name) / f"{len(self._spilled)}.parquet")
        frame = pl.from_dicts(self._plans, {**TABLES["plans"], "position": pl.Int64})
        frame.write_parquet(self._spilled[-1])
        self._plans = []


def plans_after(history: pl.LazyFrame, run_id: int) -> pl.LazyFrame:
    """Rebuild what `plans` held after a run; `run_id` there is the run that brought the plan."""
    until = history.filter(pl.col("run_id") <= run_id)
    latest = until.group_by("case_id").agg(pl.col("run_id").max())
    rows = until.join(latest, on=["case_id", "run_id"], how="semi", maintain_order="left")
    return rows.filter(~pl.col("left_study")).drop("left_study")


def _changes(history: pl.LazyFrame, plans: pl.LazyFrame, run_id: int) -> pl.LazyFrame:
    before = plans_after(history, run_id)
    changed = plans.join(before, on=["case_id", "plan_id"], how="anti", maintain_order="left")
    left = before.join(plans, on="case_id", how="anti", maintain_order="left")
    return pl.concat(
        [
            empty("history").lazy(),
            changed.with_columns(left_study=False),
            left.with_columns(run_id=pl.lit(run_id, pl.Int64), left_study=True),
        ]
    )


def _last_run_id(folder: Folder) -> int:
    """Ask every table that knows, since `runs` may have been damaged."""
    ids = (scan_table(folder, table).select("run_id") for table in ("runs", "history", "plans"))
    return pl.concat(ids).max().collect().item() or 0


def _with_dead_runs_closed(runs: pl.DataFrame) -> pl.DataFrame:
    """The lock is ours, so whoever left a run as `running` is gone."""
    is_dead = pl.col("state") == "running"
    return runs.with_columns(
        state=pl.when(is_dead).then(pl.lit("failed")).otherwise("state"),
        message=pl.when(is_dead).then(pl.lit(DIED)).otherwise("message"),
    )


def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _PACKAGES}
    return {"taktlab": __version__, "python": platform.python_version(), **libraries}


def _now() -> datetime.datetime:
    return datetime.datetime.now(datetime.UTC)
