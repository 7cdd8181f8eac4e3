"""The errors that users are meant to see."""

import difflib
from collections.abc import Iterable
from pathlib import Path


class InputError(ValueError):
    """A file, setting or argument cannot be used. Prints as `file:line: cause remedy`."""

    def __init__(
        self, cause: str, remedy: str, file: Path | str | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause, remedy, file, line)
        self.cause = cause
        self.remedy = remedy
        self.file = file
        self.line = line

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        return f"{place}{': ' if place else ''}{self.cause} {self.remedy}"


class SettingError(InputError):
    """A setting cannot be used. Whoever knows where `setting` was written adds the place."""

    def __init__(self, setting: str, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.args = (setting, cause, remedy)
        self.setting = setting


def suggest(word: str, known: Iterable[str], otherwise: str) -> str:
    """Return a remedy that names the known word nearest to `word`, if one is near."""
    spellings = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), spellings, n=1, cutoff=0.7)
    return f"Did you mean {spellings[nearest[0]]!r}?" if nearest else otherwise


class RunError(RuntimeError):
    """A run cannot go on: its cluster, store or Prefect server is gone. What it saved is kept."""
