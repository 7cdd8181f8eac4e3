"""A store on a file system. The operating system frees the lock of a writer that dies."""

import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from taktlab.storage.folder import DRAFTS, Folder
from taktlab.storage.lock import refusal, this_process

_LOCK, _HOLDER = ".lock", ".holder"
_PATIENCE = 1.0  # seconds; `holder` takes the lock for a moment to see whether it is free


class LocalFolder(Folder):
    def __init__(self, location: str) -> None:
        self.location = location
        self._root = Path(location.removeprefix("file://")).expanduser().absolute()

    def names(self, folder: str = "") -> list[str]:
        path = self._root / folder
        found = sorted(entry.name for entry in path.iterdir()) if path.is_dir() else []
        return [f"{folder}/{name}".lstrip("/") for name in found if not name.startswith(".")]

    def local(self, name: str) -> Path:
        return self._root / name

    def write(self, name: str, fill: Callable[[Path], object]) -> None:
        draft, target = self._root / DRAFTS / uuid.uuid4().hex, self._root / name
        for folder in (draft.parent, target.parent):
            folder.mkdir(parents=True, exist_ok=True)
        try:
            fill(draft)
            _flush(draft)  # or a power cut could leave the new name without content
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
        with suppress(OSError):  # not every file system can flush a folder
            _flush(target.parent)

    def remove(self, name: str) -> None:
        (self._root / name).unlink(missing_ok=True)

    @contextmanager
    def locked(self) -> Iterator[None]:
        lock = FileLock(self._root / _LOCK)
        try:
            lock.acquire(timeout=_PATIENCE)
        except Timeout:
            raise refusal(self._named_holder(), self.location) from None
        try:
            with suppress(OSError):  # on a full disk, `prune` must still get the lock
                (self._root / _HOLDER).write_text(this_process(), encoding="utf-8")
            yield
        finally:
            self.remove(_HOLDER)
            lock.release()

    def holder(self) -> str | None:
        if not (self._root / _HOLDER).exists():
            return None
        try:
            with FileLock(self._root / _LOCK, timeout=0):
                return None
        except OSError:  # held, or this reader may not even try
            return self._named_holder()

    def _named_holder(self) -> str:
        try:
            return (self._root / _HOLDER).read_text(encoding="utf-8") or "another process"
        except OSError:
            return "another process"


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
