"""The kinds of value that settings take, each brought into one normal form.

A setting with a structure of its own, such as a distribution, is kept as JSON text. That way it is
hashable, and one column of the store.
"""

import datetime
import json
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from taktlab.model.clock import format_clock, parse_clock, parse_date
from taktlab.model.delay_laws import check_keys, delay_law
from taktlab.model.modes import MODES

RATES = ("cost_per_km", "cost_per_hour", "cost_per_vehicle")
_CONSTRAINTS = ("drive", "dwell", "transfer", "sync", "headway", "turnaround")
_WAITS = {"never": 0.0, "always": 1440.0}


def _as_clock(value: object) -> str:
    text = value.isoformat("seconds") if isinstance(value, datetime.time) else str(value)
    return format_clock(parse_clock(text))


def _listed(value: object, example: str) -> tuple[Any, ...]:
    if not isinstance(value, list | tuple):
        raise ValueError(f"it should be a list, such as {example}")
    return tuple(value)


def as_tests(value: object) -> tuple[str, ...]:
    return tuple(sorted(set(map(str, _listed(value, '["rt1", "rt4"]')))))


def _as_stops(value: object) -> tuple[str, ...]:
    return tuple(sorted(set(map(str, _listed(value, '["Centre", "Harbour"]')))))


def _as_lines(value: object) -> tuple[str, ...]:
    return tuple(sorted(set(map(str, _listed(value, '["A", "12"]')))))


def _as_date(value: object) -> str:
    if (date := parse_date(str(value))) is None:
        raise ValueError('it should be a date, such as "2026-03-11"')
    return date.isoformat()


def _as_route_types(value: object) -> tuple[str, ...]:
    types = {str(each).strip().lower() for each in _listed(value, '["bus", 2]')}
    for name in sorted(types):
        if name not in MODES and not (name.isascii() and name.isdecimal() and len(name) < 9):
            raise ValueError(f"{name!r} is neither a number nor one of {', '.join(MODES)}")
    return tuple(sorted(types))


def _as_sections(value: object) -> tuple[tuple[str, ...], ...]:
    example = '[["Centre", "Harbour"]]'
    pairs = [tuple(map(str, _listed(pair, example))) for pair in _listed(value, example)]
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError(f"each section should be two stops, as in {example}")
    return tuple(sorted(set(pairs)))


def _as_profile(value: object) -> tuple[Any, ...]:
    factors = _listed(value, "24 factors, the first for the hour from 00:00")
    if len(factors) not in (0, 24):
        raise ValueError(f"it should have 24 factors, one per hour, not {len(factors)}")
    return factors


def _as_wait(value: object) -> object:
    if isinstance(value, str) and value not in _WAITS:
        raise ValueError('it should be minutes, "never" or "always"')
    return _WAITS[value] if isinstance(value, str) else value


def _json_text(check: Callable[[Any], Any]) -> BeforeValidator:
    def normal_form(value: object) -> str:
        is_json = isinstance(value, str) and value.startswith(("{", "["))
        return json.dumps(check(json.loads(str(value)) if is_json else value), sort_keys=True)

    return BeforeValidator(normal_form)


def _checked_law(law: Any) -> Any:
    delay_law(law)
    return law


def _checked_start_law(law: Any) -> Any:
    if delay_law(law).per_minute:
        raise ValueError("a start has no minutes, so it takes a chance and not per_minute")
    return law


def _tables(value: object, example: str) -> list[dict[str, Any]]:
    entries = _listed(value, example)
    if not all(isinstance(entry, dict) for entry in entries):
        raise ValueError(f"it should be a list of tables, such as {example}")
    return list(entries)


def _checked_line_laws(value: object) -> list[dict[str, Any]]:
    entries = _tables(value, '[{line = "A", start = {…}, drive = {…}}]')
    for entry in entries:
        check_keys(entry, ("line",), ("start", "drive"))
        for kind, check in (("start", _checked_start_law), ("drive", _checked_law)):
            if kind in entry:
                check(entry[kind])
    return [entry | {"line": str(entry["line"])} for entry in entries]


def _checked_wait_rules(value: object) -> list[dict[str, Any]]:
    rules = []
    for rule in _tables(value, '[{stop = "Centre", max_wait = 5}]'):
        check_keys(rule, ("max_wait",), ("stop", "from_line", "to_line"))
        wait = _as_wait(rule["max_wait"])
        if isinstance(wait, bool) or not isinstance(wait, int | float) or not 0 <= wait <= 1440:
            raise ValueError("max_wait should be from 0 to 1440 minutes")
        rules.append({key: str(name) for key, name in rule.items()} | {"max_wait": float(wait)})
    return rules


def _checked_frequencies(value: object) -> dict[str, int]:
    if not isinstance(value, dict) or any(type(n) is not int or n < 0 for n in value.values()):
        raise ValueError("it should give lines whole numbers of trips a period, such as {A = 4}")
    return {str(line): trips for line, trips in value.items()}


def _checked_severities(value: object) -> dict[str, int]:
    if not isinstance(value, dict) or any(
        type(n) is not int or not 1 <= n <= 10**6 for n in value.values()
    ):
        raise ValueError("it should give whole numbers from 1 to a million, such as {headway = 10}")
    for name in map(str, value):
        if name not in _CONSTRAINTS and not (name.isascii() and name.isdecimal()):
            raise ValueError(
                f"{name!r} is neither an activity's id nor one of {', '.join(_CONSTRAINTS)}"
            )
    return {str(name): severity for name, severity in value.items()}


def _checked_vehicle_types(value: object) -> list[dict[str, Any]]:
    types: list[dict[str, Any]] = []
    for entry in _tables(value, '[{name = "tram", lines = ["A"], cost_per_km = 4}]'):
        check_keys(entry, ("name", "lines"), (*RATES, "capacity"))
        own: dict[str, Any] = {"name": str(entry["name"]), "lines": _as_lines(entry["lines"])}
        for key in entry.keys() - own.keys():
            least = int(key == "capacity")
            if type(entry[key]) not in (int, float) or not least <= entry[key] <= 1e12:
                raise ValueError(f"{key} should be a number, {least} or more")
            own[key] = float(entry[key])
        for other in types:
            if other["name"] == own["name"]:
                raise ValueError(f"two types are called {own['name']!r}")
            if shared := sorted({*other["lines"]} & {*own["lines"]}):
                raise ValueError(f"line {shared[0]!r} has two types")
        types.append(own)
    return types


Clock = Annotated[str, BeforeValidator(_as_clock)]
Date = Annotated[str, BeforeValidator(_as_date)]
RouteTypes = Annotated[tuple[str, ...], BeforeValidator(_as_route_types)]
Minutes = Annotated[float, Field(ge=0, le=1440)]
Wait = Annotated[Minutes, BeforeValidator(_as_wait)]
Money = Annotated[float, Field(ge=0, le=1e12)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]
StopNames = Annotated[tuple[str, ...], BeforeValidator(_as_stops)]
StopName = Annotated[
    str, BeforeValidator(lambda value: str(value) if type(value) is int else value)
]
LineNames = Annotated[tuple[str, ...], BeforeValidator(_as_lines)]
Frequencies = Annotated[str, _json_text(_checked_frequencies)]
Severities = Annotated[str, _json_text(_checked_severities)]
EventIds = Annotated[tuple[int, ...], BeforeValidator(lambda value: _listed(value, "[1, 2]"))]
VehicleTypes = Annotated[str, _json_text(_checked_vehicle_types)]
SectionNames = Annotated[tuple[tuple[str, ...], ...], BeforeValidator(_as_sections)]
Profile = Annotated[tuple[Annotated[float, Field(ge=0, le=1e9)], ...], BeforeValidator(_as_profile)]
StartLaw = Annotated[str, _json_text(_checked_start_law)]
DriveLaw = Annotated[str, _json_text(_checked_law)]
LineLaws = Annotated[str, _json_text(_checked_line_laws)]
WaitRules = Annotated[str, _json_text(_checked_wait_rules)]
