"""Reading a store."""

import os
from typing import Any

import polars as pl

from taktlab.model.errors import InputError
from taktlab.storage.damage import is_damaged
from taktlab.storage.folder import Folder
from taktlab.storage.locations import explained, open_folder
from taktlab.storage.schemas import ID_COLUMNS, empty
from taktlab.storage.versions import MARKER, scan_part, stored_version

PUBLIC_TABLES = (
    "plans",
    "history",
    "scenarios",
    "lines",
    "timetables",
    "duties",
    "loads",
    "waits",
    "instances",
    "runs",
    "failures",
)


class Store:
    """A study's tables. Each access scans the files that are there at that moment."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self.location = folder.location

    def __repr__(self) -> str:
        return f"Store({self.location!r})"

    @property
    def plans(self) -> pl.LazyFrame:
        """A row per case of the latest run that ended."""
        return self._scan("plans")

    @property
    def history(self) -> pl.LazyFrame:
        """A row whenever a case got another plan or left the study."""
        return self._scan("history")

    @property
    def scenarios(self) -> pl.LazyFrame:
        """A row per plan, test and disturbed day."""
        return self._scan("scenarios")

    @property
    def lines(self) -> pl.LazyFrame:
        """A row per stop of a planned or changed line; join it to `plans` on `line_plan_id`."""
        return self._scan("lines")

    @property
    def timetables(self) -> pl.LazyFrame:
        """A row per event; join it to `plans` on `timetable_id`."""
        return self._scan("timetables")

    @property
    def duties(self) -> pl.LazyFrame:
        """A row per trip, with its vehicle; join it to `plans` on `schedule_id`."""
        return self._scan("duties")

    @property
    def loads(self) -> pl.LazyFrame:
        """A row per drive of the undisturbed day; join it to `plans` on `loads_id`."""
        return self._scan("loads")

    @property
    def waits(self) -> pl.LazyFrame:
        """A row per transfer with a chosen waiting time; join it to `plans` on `waits_id`."""
        return self._scan("waits")

    @property
    def instances(self) -> pl.LazyFrame:
        """A row per instance and state of its files; join it to `plans` on `instance_id`."""
        return self._scan("instances")

    @property
    def runs(self) -> pl.LazyFrame:
        """A row per run."""
        return self._scan("runs")

    @property
    def failures(self) -> pl.LazyFrame:
        """A row per stage that failed in the latest run."""
        return self._scan("failures")

    def _scan(self, table: str) -> pl.LazyFrame:
        with explained(self.location, "read"):
            for name in () if table in ID_COLUMNS else self._folder.parts(table):  # the small ones
                if is_damaged(self._folder, name):
                    remedy = "Run the study again; `taktlab status` lists all damage."
                    raise InputError(f"{name} is damaged.", remedy, self.location)
            return scan_table(self._folder, table)


StoreLike = Store | str | os.PathLike[str]


def open_store(store: StoreLike) -> Store:
    """Open a store for reading, also while a run writes to it. Its tables are polars LazyFrames."""
    if isinstance(store, Store):
        return store
    folder = open_folder(store)
    with explained(folder.location, "read"):
        if not folder.exists(MARKER):
            remedy = "Give the place that `taktlab run` wrote to: `store` in the study, or results."
            raise InputError("there is no taktlab store here.", remedy, folder.location)
        stored_version(folder)
    return Store(folder)


def find_plan(store: Store, plan_id: str) -> dict[str, Any]:
    """Return a plan's row, from the latest run or else an earlier one. The id's start will do."""
    for table in ("plans", "history"):
        rows = store._scan(table).filter(pl.col("plan_id").str.starts_with(plan_id)).collect()
        if rows["plan_id"].n_unique() > 1:
            cause = f"the ids of several plans start with {plan_id!r}."
            raise InputError(cause, "Give more of the id.", store.location)
        if rows.height:
            return rows.row(0, named=True)
    remedy = "`taktlab pareto` lists the ids of the best plans."
    raise InputError(f"there is no plan {plan_id!r}.", remedy, store.location)


def folder_of(store: Store) -> Folder:
    return store._folder


def scan_table(folder: Folder, table: str) -> pl.LazyFrame:
    parts = [scan_part(folder, table, name) for name in folder.parts(table)]
    return pl.concat(parts) if parts else empty(table).lazy()
