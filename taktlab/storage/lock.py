"""One writer at a time. The operating system frees the lock of a writer that dies."""

import datetime
import getpass
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from taktlab.model.errors import InputError
from taktlab.storage.folder import Folder

_LOCK, _HOLDER = ".lock", ".holder"
_PATIENCE = 1.0  # seconds; `holder` takes the lock for a moment to see whether it is free


@contextmanager
def writer_lock(folder: Folder) -> Iterator[None]:
    lock = FileLock(folder.local(_LOCK))
    try:
        lock.acquire(timeout=_PATIENCE)
    except Timeout:
        cause = f"the store is being written by {_named_holder(folder)}."
        remedy = "Wait for that run to end, or use another store."
        raise InputError(cause, remedy, folder.location) from None
    try:
        folder.local(_HOLDER).write_text(_this_process(), encoding="utf-8")
        yield
    finally:
        folder.remove(_HOLDER)
        lock.release()


def holder(folder: Folder) -> str | None:
    """Return who is writing to the store now, if anyone is."""
    if not folder.exists(_HOLDER):
        return None
    try:
        with FileLock(folder.local(_LOCK), timeout=0):
            return None
    except OSError:  # held, or this reader may not even try
        return _named_holder(folder)


def _named_holder(folder: Folder) -> str:
    try:
        return folder.local(_HOLDER).read_text(encoding="utf-8") or "another process"
    except OSError:
        return "another process"


def _this_process() -> str:
    try:
        user = getpass.getuser()
    except (KeyError, OSError):  # a container whose user has no name
        user = "a user"
    now = datetime.datetime.now(datetime.UTC)
    return f"{user} on {socket.gethostname()} (process {os.getpid()}, since {now:%F %R} UTC)"
