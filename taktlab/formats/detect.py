"""Reading an instance in whichever format its path shows."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from taktlab.formats.lintim import read_lintim
from taktlab.formats.pesplib import read_pesplib
from taktlab.formats.tables import read_tables
from taktlab.formats.text import Reading, find_file
from taktlab.formats.timpasslib import read_timpasslib
from taktlab.model.errors import InputError
from taktlab.model.instance import Instance

Reader = Callable[[Reading, Path, int | None], Instance]
_FORMATS = (
    "Give a PESPlib file, or a folder with lines.csv (plain tables), Events.csv (TimPassLib) "
    "or basis/Config.cnf (LinTim)."
)


def read_instance(path: Path, *, unit_seconds: int | None = None) -> Instance:
    """Read an instance; `unit_seconds` overrides the length of its time unit."""
    reader = _reader_for(path)
    if reader is None:
        raise _not_an_instance(path)
    reading = Reading()
    instance = reader(reading, path, unit_seconds)
    return replace(instance, notes=tuple(reading.notes), files=tuple(dict.fromkeys(reading.files)))


def is_instance(path: Path) -> bool:
    return _reader_for(path) is not None


def _reader_for(path: Path) -> Reader | None:
    try:
        return _reader_by_layout(path)
    except OSError as error:
        cause = f"this cannot be read ({error.strerror})."
        raise InputError(cause, "Check its permissions, or leave it out.", path) from None


def _reader_by_layout(path: Path) -> Reader | None:
    if path.is_file():
        is_part = path.suffix.lower() in (".giv", ".cnf", ".lin", ".tim", ".toml", ".md", ".zip")
        is_table = path.suffix.lower() == ".csv" and is_instance(path.parent)
        return None if is_part or is_table else read_pesplib
    if not path.is_dir():
        return None
    if (path / "basis").is_dir():
        return read_lintim
    if find_file(path, "Events.csv") or find_file(path, "Activities.csv"):
        return read_timpasslib
    if find_file(path, "lines.csv"):
        return read_tables
    return None


def _not_an_instance(path: Path) -> InputError:
    if not path.exists():
        return InputError("there is no such file or folder.", _FORMATS, path)
    if path.is_file():
        for folder in (path.parent, path.parent.parent):
            if is_instance(folder):
                return InputError("this is one file of an instance.", f"Give {folder}", path)
    return InputError("this is not an instance that taktlab can read.", _FORMATS, path)
