"""The files of a store. Every write is all or nothing."""

import os
import shutil
import uuid
from collections.abc import Callable
from pathlib import Path

import polars as pl

from taktlab.model.errors import InputError

_DRAFTS = "drafts"


class Folder:
    """Names are relative to the store, with `/` between their parts."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self.location = os.fspath(location)
        if "://" in self.location:
            raise InputError("a store must be a folder.", "Give its path.", self.location)
        self._root = Path(location).expanduser().absolute()

    def exists(self, name: str) -> bool:
        return (self._root / name).exists()

    def names(self, folder: str = "") -> list[str]:
        """Return what lies directly in a folder, sorted. Hidden files are none of ours."""
        path = self._root / folder
        found = sorted(entry.name for entry in path.iterdir()) if path.is_dir() else []
        return [f"{folder}/{name}".lstrip("/") for name in found if not name.startswith(".")]

    def local(self, name: str) -> Path:
        """Return a path on this machine from which a file can be read."""
        return self._root / name

    def size(self, name: str) -> int:
        return (self._root / name).stat().st_size

    def write(self, name: str, fill: Callable[[Path], object]) -> None:
        """Let `fill` write a draft, then add or replace the file with one rename."""
        draft, target = self._root / _DRAFTS / uuid.uuid4().hex, self._root / name
        for folder in (draft.parent, target.parent):
            folder.mkdir(parents=True, exist_ok=True)
        try:
            fill(draft)
            with draft.open("r+b") as file:
                os.fsync(file.fileno())  # or a power cut could leave the new name with no content
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)

    def write_bytes(self, name: str, content: bytes) -> None:
        self.write(name, lambda path: path.write_bytes(content))

    def write_frame(self, name: str, frame: pl.DataFrame | pl.LazyFrame) -> None:
        self.write(name, frame.lazy().sink_parquet)

    def remove(self, name: str) -> None:
        (self._root / name).unlink(missing_ok=True)

    def remove_drafts(self) -> None:
        """Remove what a killed writer left half-written."""
        shutil.rmtree(self._root / _DRAFTS, ignore_errors=True)

    def parts(self, table: str) -> list[str]:
        return [name for name in self.names(table) if name.endswith(".parquet")]

    def scan(self, names: list[str]) -> pl.LazyFrame:
        # No globbing and no partitions: a store's path may contain `[`, `*` or `=`.
        paths = [self.local(name) for name in names]
        return pl.scan_parquet(paths, glob=False, hive_partitioning=False)
