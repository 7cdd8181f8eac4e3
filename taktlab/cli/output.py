"""Printing. Users' text is never read as markup or as terminal commands."""

import ctypes
import dataclasses
import json
import math
import os
import re
import shlex
import signal
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import polars as pl

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_MOST_NAMED = 10


def say(text: str = "") -> None:
    print(_CONTROL.sub("?", text))


def note(text: str) -> None:
    print(_CONTROL.sub("?", text), file=sys.stderr)


@contextmanager
def solver_running() -> Iterator[None]:
    """HiGHS prints stray lines on standard output, and keeps Python from seeing Ctrl-C."""
    sys.stdout.flush()
    kept, handler = os.dup(1), signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.dup2(2, 1)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
        signal.signal(signal.SIGINT, handler)


def command(*words: object) -> str:
    """Return a command that can be pasted into a shell."""
    return shlex.join(["taktlab", *map(str, words)])


def print_json(document: Any) -> None:
    print(json.dumps(_plain(document), indent=2, default=str, allow_nan=False))


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = dataclasses.asdict(value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def cell(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1e5 else f"{value:.6g}"
    if isinstance(value, list | tuple):
        return ", ".join(map(cell, value)) or "-"
    return str(value).replace("\n", " ")


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], left: Sequence[bool]) -> None:
    """Print aligned columns, never cut or wrapped. A heading may have several lines."""
    from rich.cells import cell_len

    headings = [heading.split("\n") for heading in header]
    height = max(map(len, headings), default=0)
    top = zip(*([""] * (height - len(lines)) + lines for lines in headings), strict=True)
    table = [*top, *rows]
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    table.insert(height, ["-" * width for width in widths])
    for row in table:
        pads = (" " * (width - cell_len(text)) for text, width in zip(row, widths, strict=True))
        cells = zip(row, pads, left, strict=True)
        say("  ".join(t + pad if is_left else pad + t for t, pad, is_left in cells).rstrip())


def print_frame(frame: "pl.DataFrame") -> None:
    rows = ([cell(value) for value in row] for row in frame.iter_rows())
    print_table(frame.columns, rows, [not dtype.is_numeric() for dtype in frame.dtypes])


def print_facts(facts: Mapping[str, str | None]) -> None:
    known = {name: text for name, text in facts.items() if text is not None}
    width = max(map(len, known))
    for name, text in known.items():
        say(f"{name:<{width}}  {text}")


def note_infeasible(figures: Mapping[str, Any]) -> None:
    note(f"Infeasible: {figures['reason']}")
    _note_some(figures["violated_activities"] or [], _MOST_NAMED)
    if conflict := figures["conflict"]:
        remark = " Without any one of them, the others can." * figures["conflict_is_minimal"]
        note(f"These constraints cannot all be met.{remark}")
        _note_some(conflict, 3 * _MOST_NAMED)


def _note_some(activities: Sequence[str], most: int) -> None:
    for activity in activities[:most]:
        note(f"  {activity}")
    if len(activities) > most:
        note("  and more (--json lists them)")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
