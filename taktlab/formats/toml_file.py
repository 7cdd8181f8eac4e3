"""A TOML file that knows the line of each key, which `tomllib` does not tell."""

import re
import tomllib
from collections.abc import Container, Iterator, Mapping
from pathlib import Path
from typing import Any

from taktlab.formats.text import Reading
from taktlab.model.errors import InputError

Key = tuple[str, ...]
_PART = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_DOTTED = rf"{_PART}(?:\s*\.\s*{_PART})*"
_HEADER = re.compile(rf"\s*\[\[?\s*({_DOTTED})\s*\]\]?\s*(?:#.*)?$")
_ASSIGNMENT = re.compile(rf"\s*({_DOTTED})\s*=")
_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")
_REMEDIES = (
    (r"[\u201c\u201d\u201e\u2018\u2019]", 'Use straight quotes, as in "text".'),
    (r'"[^"]*\\', "Write paths with / instead of \\."),
    (r"[\xa0\u202f]", "Replace the non-breaking spaces with ordinary ones."),
    (r"=\s*\d+,\d", "Write numbers with a decimal point, as in 1.5."),
    (r"=\s*(True|False)\b", "Write true and false in lower case."),
)


class TomlFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        lines = Reading().lines(path)
        try:
            self.content = tomllib.loads("\n".join(lines))
        except tomllib.TOMLDecodeError as error:
            raise _syntax_error(path, lines, str(error)) from None
        self.lines = _locate_keys(lines)

    def error(self, key: Key, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.path, self.line_of(key))

    def line_of(self, key: Key) -> int | None:
        """Return the key's line, or that of the nearest table around it."""
        outer = (key[:length] for length in range(len(key), 0, -1))
        return next((self.lines[prefix] for prefix in outer if prefix in self.lines), None)


def flatten(
    table: Mapping[str, Any], leaves: Container[str] = (), prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    """Yield each value below a table under its dotted name. Tables named in `leaves` stay whole."""
    for name, value in table.items():
        if isinstance(value, dict) and prefix + name not in leaves:
            yield from flatten(value, leaves, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def parse_value(text: str) -> Any:
    """Return what `text` means as a TOML value; anything else is a string without its quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def _syntax_error(path: Path, lines: list[str], message: str) -> InputError:
    place = _PLACE.search(message)
    line = int(place[1]) if place and place[1] else len(lines) - (not lines[-1])
    remedies = (remedy for pattern, remedy in _REMEDIES if re.search(pattern, lines[line - 1]))
    usual = "Write each key once, as key = value, with text in quotes and every bracket closed."
    cause = f"this is not valid TOML: {_PLACE.sub('', message)}."
    return InputError(cause, next(remedies, usual), path, line)


def _locate_keys(lines: list[str]) -> dict[Key, int]:
    found: dict[Key, int] = {}
    table: Key = ()
    for number, line in enumerate(lines, start=1):
        if header := _HEADER.match(line):
            key = table = _split(header[1])
        elif assignment := _ASSIGNMENT.match(line):
            key = table + _split(assignment[1])
        else:
            continue
        for length in range(1, len(key) + 1):
            found.setdefault(key[:length], number)
    return found


def _split(dotted: str) -> Key:
    return tuple(
        piece for part in re.findall(_PART, dotted) for piece in part.strip("\"'").split(".")
    )
