"""What a study varies, and those choices in words."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import polars as pl

from taktlab.model.fingerprint import digest
from taktlab.storage.schemas import SETTING_COLUMNS
from taktlab.storage.store import Store

SEED = "timetable_seed"
_LONGEST = 60
_WAITS: dict[object, str] = {0: "no waiting", 1440: "waits of any length"}
_PHRASES = {
    "variant": "{}",
    "supplements_drive_percent": "drives +{} %",
    "supplements_drive_minutes": "drives +{} min",
    "supplements_dwell_minutes": "dwells +{} min",
    "vehicles_turnaround_supplement": "turnarounds +{} min",
    "timetable_delay_weight": "delay counts {} times",
    "robustness_max_wait": "waits up to {} min",
}


def latest_study(store: Store) -> dict[str, Any] | None:
    """Return the resolved study of the run that wrote `plans`."""
    studies = store.runs.join(store.plans.head(1), on="run_id", how="semi").collect()["study"]
    return json.loads(studies[0]) if studies.len() else None


def swept_settings(store: Store) -> list[str]:
    """Return that study's grid, as `section.key` names."""
    study = latest_study(store)
    return [] if study is None else list(study["grid"])


def factors(store: Store) -> list[str]:
    """Return the columns of `plans` that tell an instance's cases apart, the baseline aside."""
    study = latest_study(store) or {"variants": {}, "grid": {}}
    swept = [name.replace(".", "_") for name, values in study["grid"].items() if len(values) > 1]
    return ["variant"] * (len(study["variants"]) > 1) + swept


def setting_name(column: str) -> str:
    return column.replace("_", ".", 1) if column in SETTING_COLUMNS else column


def as_text(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(as_text, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def short_text(value: object) -> str:
    """A long value is cut, and ends in a digest so that it still differs from others."""
    text = as_text(value)
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 8]}… #{digest(text)[:4]}"


def setting_words(column: str) -> str:
    """The section is named only where the key alone could be another section's."""
    section, _, key = column.partition("_")
    is_vague = sum(other.partition("_")[2] == key for other in SETTING_COLUMNS) > 1
    return f"{section * (is_vague or '_' not in key)} {key.replace('_', ' ')}".strip()


def choice_in_words(row: Mapping[str, Any], columns: Sequence[str]) -> str:
    if row.get("is_baseline"):
        return "the baseline"
    return ", ".join(_phrase(name, row[name]) for name in columns) or "the study's settings"


def _phrase(column: str, value: object) -> str:
    if column == "robustness_max_wait" and value in _WAITS:
        return _WAITS[value]
    return _PHRASES.get(column, f"{setting_words(column)} {{}}").format(short_text(value))


def column_as_text(
    frame: pl.DataFrame, name: str, show: Callable[[object], str] = short_text
) -> pl.Series:
    return pl.Series(name, [show(value) for value in frame[name].to_list()], dtype=pl.String)
