"""Checking the stops, sections and lines that settings name."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from taktlab.model.errors import InputError, SettingError, suggest
from taktlab.model.instance import Instance
from taktlab.tasks.networks import own_network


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
            lines = [entry[role] for role in ("line", "from_line", "to_line") if role in entry]
            _find_lines(instance, f"robustness.{key}", lines, or_pool=True)


def check_lines(instance: Instance, lines: Mapping[str, Any]) -> None:
    _find_lines(instance, "lines.drop", lines.get("drop", ()))
    for line, trips in json.loads(lines.get("frequencies", "{}")).items():
        _find_lines(instance, "lines.frequencies", [line])
        if trips > instance.period:
            cause = f"{trips} trips of line {line!r} do not fit into {instance.period} time units."
            raise SettingError("lines.frequencies", cause, "Give trips a period, not a day.")


def check_fixed(instance: Instance, timetable: Mapping[str, Any]) -> None:
    _find_lines(instance, "timetable.fixed_lines", timetable.get("fixed_lines", ()), or_pool=True)
    if (events := timetable.get("fixed_events")) and (instance.network or instance.lines):
        for event in sorted(set(events) - set(own_network(instance)[0].event_id.tolist())):
            remedy = "Give ids from the first column of a timetable file."
            raise SettingError("timetable.fixed_events", f"there is no event {event}.", remedy)


def check_vehicles(instance: Instance, vehicles: Mapping[str, Any]) -> None:
    if "depot" in vehicles:
        _find_stop(instance, "vehicles.depot", vehicles["depot"])
    for entry in json.loads(vehicles.get("types", "[]")):
        _find_lines(instance, "vehicles.types", entry["lines"], or_pool=True)


def _find_lines(
    instance: Instance, setting: str, lines: Iterable[str], *, or_pool: bool = False
) -> None:
    known = instance.line_names + tuple(line.name for line in instance.pool if or_pool)
    for line in lines:
        if line not in known:
            remedy = f"Give a name such as {known[0]!r}." if known else "Remove the setting."
            raise SettingError(setting, f"there is no line {line!r}.", suggest(line, known, remedy))


def _find_stop(instance: Instance, setting: str, stop: str) -> int:
    try:
        return instance.known_stops.find(stop)
    except InputError as error:
        raise SettingError(setting, error.cause, error.remedy) from None
