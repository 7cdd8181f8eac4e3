"""Writing to a store, such that a crash at any moment loses seconds of work at most.

Stage results are saved to the journal at once, and published to `stages` from time to time. The
rows of `timetables`, `duties` and `scenarios` derive from them, so those need no journal: a run
adds whichever are missing. Publishing appends to a table's last file by replacing that file, so a
reader never sees a row twice, and files stay few.
"""

import re
import uuid
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager

import polars as pl

from taktlab.model.errors import InputError
from taktlab.model.results import StageResult
from taktlab.storage.damage import JOURNAL, set_aside_damage
from taktlab.storage.folder import DRAFTS, Folder
from taktlab.storage.lease import LEASES
from taktlab.storage.locations import explained, open_folder
from taktlab.storage.packing import pack_results, table_rows, unpack_results
from taktlab.storage.schemas import ID_COLUMNS, TABLES, empty
from taktlab.storage.store import scan_table
from taktlab.storage.versions import MARKER, mark_current, migrate, scan_part, stored_version

_FULL_BYTES, _FULL_ROWS = 16 * 2**20, 10**6  # a larger file is left alone: appending rewrites it
_MOST_BUFFERED_BYTES, _OVERHEAD_BYTES = 32 * 2**20, 1000


class Results:
    """What a store has computed so far."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self._unpublished: dict[str, StageResult] = {}
        for name in folder.parts(JOURNAL):
            self._unpublished |= unpack_results(scan_part(folder, "stages", name).collect())

    def look_up(self, keys: Collection[str], *, with_rows: bool) -> dict[str, StageResult]:
        if not keys:
            return {}
        wanted = pl.Series(list(keys), dtype=pl.String).implode()
        stored = scan_table(self.folder, "stages").filter(pl.col("key").is_in(wanted))
        if not with_rows:
            stored = stored.with_columns(rows=pl.lit(b""))
        found = unpack_results(stored.collect())
        return found | {key: self._unpublished[key] for key in keys if key in self._unpublished}


class Writer(Results):
    """Use `open_writer`, which holds the lock."""

    def __init__(self, folder: Folder, set_aside: Sequence[str]) -> None:
        super().__init__(folder)
        self.set_aside = set_aside  # the damaged files that were found on opening
        self._unsaved: list[StageResult] = []
        self._new_rows: dict[str, list[tuple[str, bytes]]] = {}
        self._buffered_bytes = 0
        self._background = ThreadPoolExecutor(1)
        self._appending = self._background.submit(self._append_rows, {})
        self._ids = {
            table: set(scan_table(folder, table).select(column).unique().collect()[column])
            for table, column in ID_COLUMNS.items()
            if table != "stages"
        }
        # A crash may have come between publishing the journal and removing it.
        stored = scan_table(folder, "stages").filter(pl.col("key").is_in(list(self._unpublished)))
        for key in stored.select("key").collect()["key"]:
            del self._unpublished[key]

    @property
    def is_full(self) -> bool:
        return self._buffered_bytes > _MOST_BUFFERED_BYTES

    def has(self, table: str, identifier: str) -> bool:
        return identifier in self._ids[table]

    def add_result(self, result: StageResult) -> None:
        self._unpublished[result.key] = result
        self._unsaved.append(result)
        self._buffered_bytes += _OVERHEAD_BYTES + len(result.rows)

    def add_rows(self, table: str, identifier: str, parts: Sequence[bytes]) -> None:
        """Note all the rows of an id that the table does not have yet."""
        self._ids[table].add(identifier)
        self._new_rows.setdefault(table, []).extend((identifier, part) for part in parts)
        self._buffered_bytes += sum(map(len, parts))

    def save(self) -> None:
        """Put new results where the next run finds them."""
        if self._unsaved:
            name = f"{JOURNAL}/{uuid.uuid4().hex}.parquet"
            self.folder.write_frame(name, pack_results(self._unsaved))
            self._unsaved = []

    def publish(self, *, wait: bool = True) -> None:
        """Put everything new where readers find it.

        Without `wait`, the large tables are written by another thread while the run goes on, and
        its errors are raised by the next call.
        """
        if self._unpublished:
            self.append("stages", pack_results(self._unpublished.values()))
        self._unpublished, self._unsaved = {}, []
        for name in self.folder.parts(JOURNAL):
            self.folder.remove(name)
        self._appending.result()
        self._appending = self._background.submit(self._append_rows, self._new_rows)
        self._new_rows, self._buffered_bytes = {}, 0
        if wait:
            self._appending.result()

    def close(self) -> None:
        self._background.shutdown()

    def append(self, table: str, rows: pl.DataFrame | pl.LazyFrame) -> None:
        last = self.folder.parts(table)[-1]
        # `history` has a column per setting. As one file, it gains one without a torn moment.
        if table == "history" or self._has_room(last):
            self.folder.write_frame(last, pl.concat([self.folder.scan(last), rows.lazy()]))
        else:
            numbers = re.findall(r"/(\d+)\.parquet", " ".join(self.folder.parts(table)))
            self.folder.write_frame(part_name(table, max(map(int, numbers), default=0) + 1), rows)

    def replace(self, table: str, rows: pl.DataFrame | pl.LazyFrame) -> None:
        """Replace a table that is always one file."""
        self.folder.write_frame(part_name(table), rows)

    def _append_rows(self, new_rows: dict[str, list[tuple[str, bytes]]]) -> None:
        for table, entries in new_rows.items():
            self.append(table, table_rows(table, entries))

    def _has_room(self, name: str) -> bool:
        rows: int = self.folder.scan(name).select(pl.len()).collect().item()
        return rows < _FULL_ROWS and self.folder.size(name) < _FULL_BYTES


@contextmanager
def open_writer(
    location: str, is_impatient: Callable[[], bool] = lambda: False
) -> Iterator[Writer]:
    """Create or open a store, hold its lock, and repair what a crash or a bad disk has left."""
    folder = open_folder(location, is_impatient)
    with ExitStack() as stack:
        with explained(location, "written"):
            check_usable(folder)
            stack.enter_context(folder.locked())
            writer = stack.enter_context(closing(Writer(folder, _repair(folder))))
        yield writer


def check_usable(folder: Folder) -> None:
    """Refuse a newer store, and a folder that holds something else."""
    if folder.exists(MARKER):
        stored_version(folder)
    elif set(folder.names()) - {DRAFTS, LEASES, "lost+found"}:
        remedy = "Choose a new or empty folder for the results."
        raise InputError("this folder is not empty, and not a store.", remedy, folder.location)


def part_name(table: str, number: int = 0) -> str:
    return f"{table}/{number:06}.parquet"


def _repair(folder: Folder) -> list[str]:
    mark_current(folder)
    for name in folder.names(DRAFTS):
        folder.remove(name)
    set_aside = set_aside_damage(folder)
    migrate(folder)
    for table in TABLES:
        if not folder.parts(table):  # polars cannot scan an empty glob
            folder.write_frame(part_name(table), empty(table))
    return set_aside
