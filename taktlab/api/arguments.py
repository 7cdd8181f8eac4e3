"""Checks that several calls make of their arguments."""

import os
from collections.abc import Mapping
from pathlib import Path

from taktlab.model.errors import InputError

PathLike = str | os.PathLike[str]
Overrides = Mapping[str, object]  # values under `section.key` names


def as_path(path: PathLike) -> Path:
    return Path(path).expanduser()


def check_count(name: str, count: int | None) -> None:
    if count is not None and (not isinstance(count, int) or count < 1):
        raise InputError(f"{name} is {count!r}.", "Give a whole number, 1 or more.")


def check_writable(path: Path) -> None:
    """Fail now, rather than after the work whose result goes there."""
    if path.is_dir():
        raise InputError("this is a folder.", "Give the name of a file.", path)
    existing = next(place for place in (path, *path.absolute().parents) if place.exists())
    if not os.access(existing, os.W_OK) or (existing != path and not existing.is_dir()):
        raise InputError("the file cannot be written.", "Choose another place for it.", path)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_bytes(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        cause = f"the file cannot be written ({error.strerror})."
        raise InputError(cause, "Choose another place for it.", path) from None
