"""Reading a store."""

import json
import os

import polars as pl

from taktlab.model.errors import InputError
from taktlab.storage.folder import Folder
from taktlab.storage.schemas import FORMAT_VERSION, empty

MARKER = "taktlab.json"
PUBLIC_TABLES = (
    "plans",
    "history",
    "scenarios",
    "timetables",
    "duties",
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
        return scan_table(self._folder, "plans")

    @property
    def history(self) -> pl.LazyFrame:
        """A row whenever a case got another plan or left the study."""
        return scan_table(self._folder, "history")

    @property
    def scenarios(self) -> pl.LazyFrame:
        """A row per plan, test and disturbed day."""
        return scan_table(self._folder, "scenarios")

    @property
    def timetables(self) -> pl.LazyFrame:
        """A row per event; join it to `plans` on `timetable_id`."""
        return scan_table(self._folder, "timetables")

    @property
    def duties(self) -> pl.LazyFrame:
        """A row per trip, with its vehicle; join it to `plans` on `schedule_id`."""
        return scan_table(self._folder, "duties")

    @property
    def instances(self) -> pl.LazyFrame:
        """A row per instance and state of its files; join it to `plans` on `instance_id`."""
        return scan_table(self._folder, "instances")

    @property
    def runs(self) -> pl.LazyFrame:
        """A row per run."""
        return scan_table(self._folder, "runs")

    @property
    def failures(self) -> pl.LazyFrame:
        """A row per stage that failed in the latest run."""
        return scan_table(self._folder, "failures")


StoreLike = Store | str | os.PathLike[str]


def open_store(store: StoreLike) -> Store:
    """Open a store for reading, also while a run writes to it. Its tables are polars LazyFrames."""
    if isinstance(store, Store):
        return store
    folder = Folder(store)
    if not folder.exists(MARKER):
        remedy = (
            "Give the folder that `taktlab run` wrote: `store` in the study, by default results."
        )
        raise InputError("there is no taktlab store here.", remedy, folder.location)
    check_format(folder)
    return Store(folder)


def scan_table(folder: Folder, table: str) -> pl.LazyFrame:
    parts = folder.parts(table)
    return folder.scan(parts) if parts else empty(table).lazy()


def check_format(folder: Folder) -> None:
    try:
        version = int(json.loads(folder.local(MARKER).read_bytes())["format"])
    except (ValueError, KeyError, TypeError):
        remedy = f'Restore it; this release writes {{"format": {FORMAT_VERSION}}} there.'
        raise InputError(f"the store's {MARKER} is damaged.", remedy, folder.location) from None
    if version > FORMAT_VERSION:
        cause = f"the store has format {version}, and this taktlab reads up to {FORMAT_VERSION}."
        raise InputError(cause, "Upgrade taktlab.", folder.location)
