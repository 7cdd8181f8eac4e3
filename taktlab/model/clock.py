"""Clock times. A service day may run past midnight, so hours go up to 47."""

import re

_CLOCK = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?")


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


def to_seconds(minutes: float) -> int:
    return round(minutes * 60)
