"""The rows that become `plans` when a run ends. They wait on disk, so memory stays level."""

import tempfile
from pathlib import Path
from typing import Any

import polars as pl

from taktlab.model.settings import SECTIONS, Section, Settings
from taktlab.storage.checksums import write_checked
from taktlab.storage.schemas import SETTING_COLUMNS, TABLES

_ROWS_IN_MEMORY = 5000
_OWN_COLUMNS = {
    name: dtype for name, dtype in TABLES["plans"].items() if name not in SETTING_COLUMNS
}


class PlanRows:
    def __init__(self, run_id: int) -> None:
        self._run_id = run_id
        self._waiting: list[tuple[int, dict[str, Any], Settings]] = []
        self._folder = tempfile.TemporaryDirectory(prefix="taktlab-plans-")
        self._files: list[Path] = []

    def add(self, position: int, row: dict[str, Any], settings: Settings) -> None:
        self._waiting.append((position, row, settings))
        if len(self._waiting) >= _ROWS_IN_MEMORY:
            self._spill()

    def add_all(self, rows: pl.LazyFrame) -> None:
        """Add finished rows, which have their `position` as a column."""
        file = Path(self._folder.name) / f"{len(self._files)}.parquet"
        write_checked(file, rows.select(*TABLES["plans"], "position"))
        self._files.append(file)

    def scan(self) -> pl.LazyFrame:
        """Return the rows in the order of the study."""
        self._spill()
        if not self._files:
            return pl.LazyFrame(schema=TABLES["plans"])
        rows = pl.scan_parquet(self._files, glob=False).sort("position")
        return rows.with_columns(run_id=pl.lit(self._run_id, pl.Int64)).select(*TABLES["plans"])

    def close(self) -> None:
        self._folder.cleanup()

    def _spill(self) -> None:
        if not self._waiting:
            return
        positions, rows, settings = zip(*self._waiting, strict=True)
        frame = pl.from_dicts(rows, _OWN_COLUMNS).with_columns(position=pl.Series(positions))
        for name, sections in zip(SECTIONS, zip(*settings, strict=True), strict=True):
            frame = frame.hstack(_setting_columns(name, sections))
        self.add_all(frame.lazy())
        self._waiting = []


def _setting_columns(name: str, sections: tuple[Section, ...]) -> pl.DataFrame:
    """Plans share their sections, so each is converted once."""
    distinct = {id(section): section for section in sections}
    place = {identity: index for index, identity in enumerate(distinct)}
    schema = {key: SETTING_COLUMNS[f"{name}_{key}"] for key in SECTIONS[name].model_fields}
    frame = pl.from_dicts([each.model_dump(mode="json") for each in distinct.values()], schema)
    return frame.rename(lambda key: f"{name}_{key}")[[place[id(each)] for each in sections]]
