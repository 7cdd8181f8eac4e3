"""Checking the stops, sections and lines that settings name."""

import json
from collections.abc import Mapping
from typing import Any

from taktlab.model.errors import InputError, SettingError, suggest
from taktlab.model.instance import Instance


def check_places(instance: Instance, supplements: Mapping[str, Any]) -> None:
    for stop in supplements.get("stops", ()):
        _find_stop(instance, "supplements.stops", stop)
    sections = instance.sections
    known = (
        set(map(frozenset, zip(sections.start, sections.end, strict=True))) if sections else set()
    )
    for start, end in supplements.get("sections", ()):
        if {
            _find_stop(instance, "supplements.sections", stop) for stop in (start, end)
        } not in known:
            cause = f"no section joins {start!r} and {end!r}."
            raise SettingError("supplements.sections", cause, "Give each pair of neighbours.")


def check_rules(instance: Instance, robustness: Mapping[str, Any]) -> None:
    for key in ("wait_rules", "rt4_lines"):
        for entry in json.loads(robustness.get(key, "[]")):
            if "stop" in entry:
                _find_stop(instance, f"robustness.{key}", entry["stop"])
            for line in (entry[role] for role in ("line", "from_line", "to_line") if role in entry):
                if line not in instance.line_names:
                    example = f"Give a name such as {instance.line_names[0]!r}."
                    remedy = suggest(line, instance.line_names, example)
                    raise SettingError(f"robustness.{key}", f"there is no line {line!r}.", remedy)


def _find_stop(instance: Instance, setting: str, stop: str) -> int:
    try:
        return instance.known_stops.find(stop)
    except InputError as error:
        raise SettingError(setting, error.cause, error.remedy) from None
