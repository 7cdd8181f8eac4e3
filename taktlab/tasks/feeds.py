"""The defaults of a feed's plans, which run either its published day or its pattern."""

import math
from typing import Any

import numpy as np

from taktlab.model.clock import LAST_CLOCK, format_clock
from taktlab.model.day import Day
from taktlab.model.errors import SettingError
from taktlab.model.instance import Instance
from taktlab.model.study import Values

_NEED_A_TIMETABLER = ("timetable.", "supplements.", "lines.")
_SHAPE_NOTHING = (
    *("timetable.effort", "timetable.time_limit", "timetable.seed"),
    *("lines.headways", "lines.headway_minutes"),
)
_THIN_SHARE = 0.02  # of the trips, at each end of the day


def service_hours(day: Day) -> tuple[int, int]:
    """Return the whole hours, as seconds, in which nearly all trips start."""
    first, last = np.quantile(day.trips.departure, (_THIN_SHARE, 1 - _THIN_SHARE)) / 3600
    return min(math.floor(first), 46) * 3600, min(math.floor(last) + 1, 47) * 3600


def usual_hours(instance: Instance) -> dict[str, str]:
    if instance.feed is None:
        return {}
    hours = map(format_clock, service_hours(instance.feed.day))
    return dict(zip(("day.start", "day.end"), hours, strict=True))


def with_feed_defaults(instance: Instance, hours: Values, values: Values) -> Values:
    if instance.feed is None:
        if values.get("day.published"):
            cause = "only a GTFS feed has a published day."
            raise SettingError("day.published", cause, "Use timetable.method = 'given'.")
        return {name: value for name, value in values.items() if name != "day.published"}
    given = {name: value for name, value in values.items() if value is not None}
    is_shaped = any(
        name.startswith(_NEED_A_TIMETABLER) and name not in _SHAPE_NOTHING for name in given
    )
    method = given.get("timetable.method", "anneal" if is_shaped else "given")
    published = given.get("day.published", method == "given")
    _check(instance, method, published)
    keeps = published and not given.get("vehicles.turnaround_supplement")
    defaults: dict[str, Any] = {
        **({"day.start": "00:00", "day.end": LAST_CLOCK} if published else hours),
        "instance.date": instance.feed.date,
        "timetable.method": method,
        "day.published": published,
        "vehicles.keep_blocks": keeps and instance.feed.day.block is not None,
    }
    return defaults | given


def _check(instance: Instance, method: str, published: bool) -> None:
    if published and method != "given":
        cause = f"the published day has its own times, but the timetable's method is {method!r}."
        raise SettingError("day.published", cause, "Leave day.published out to plan the pattern.")
    if not published and not instance.lines:
        raise SettingError(
            "timetable.method",
            "no trip repeats in the window of the pattern, so there is nothing to plan anew.",
            "Change instance.pattern_start, pattern_end or pattern_minutes, or keep the "
            "published day with timetable.method = 'given'.",
        )
