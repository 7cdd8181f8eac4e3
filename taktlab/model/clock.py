"""Clock times. A service day may run past midnight, so hours go up to 47."""

import datetime
import re

_CLOCK = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?")
_LONG_CLOCK = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?(?: ?([aApP])[mM])?", re.ASCII)
LAST_CLOCK = "47:59"  # as the end of a published day, it lets all later trips run too


def parse_clock(text: str) -> int:
    """Return the seconds after midnight of `H:MM`, `HH:MM` or `HH:MM:SS`."""
    match = _CLOCK.fullmatch(text.strip())
    if match is None or int(match[1]) > 47:
        raise ValueError('it should be a clock time from "00:00" to "47:59"')
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0)


def format_clock(seconds: int) -> str:
    """Return `HH:MM`, or `HH:MM:SS` where the seconds matter."""
    minutes, rest = divmod(seconds, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")


def parse_long_clock(text: str) -> int | None:
    """Return the seconds of a published time, which may be days after midnight, or None."""
    match = _LONG_CLOCK.fullmatch(text)
    if match is None or int(match[1]) >= 500 or (match[4] and not 1 <= int(match[1]) <= 12):
        return None
    hours = int(match[1]) % 12 + 12 * (match[4] in "pP") if match[4] else int(match[1])
    return hours * 3600 + int(match[2]) * 60 + int(match[3] or 0)


def parse_date(text: str) -> datetime.date | None:
    """Read `20260311` or `2026-03-11`. Other orders of day and month can be read in two ways."""
    match = re.fullmatch(r"(\d{4})([-/.]?)(\d\d)\2(\d\d)", text.strip(), re.ASCII)
    try:
        return datetime.date(int(match[1]), int(match[3]), int(match[4])) if match else None
    except ValueError:
        return None


def to_seconds(minutes: float) -> int:
    return round(minutes * 60)
