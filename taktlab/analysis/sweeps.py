"""What a study varies, and those choices in words."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from taktlab.storage.schemas import SETTING_COLUMNS
from taktlab.storage.store import Store

SEED = "timetable_seed"
_PHRASES = {
    "variant": "{}",
    "supplements_drive_percent": "drives +{} %",
    "supplements_drive_minutes": "drives +{} min",
    "supplements_dwell_minutes": "dwells +{} min",
    "vehicles_turnaround_supplement": "turnarounds +{} min",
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


def choice_in_words(row: Mapping[str, Any], columns: Sequence[str]) -> str:
    if row.get("is_baseline"):
        return "the baseline"
    words = (_PHRASES.get(name, _usual_phrase(name)).format(as_text(row[name])) for name in columns)
    return ", ".join(words) or "the only plan"


def _usual_phrase(column: str) -> str:
    section, _, key = column.partition("_")
    is_vague = key in ("method", "seed", "effort", "start", "end", "capacity", "scale", "drop")
    return f"{section * is_vague} {key.replace('_', ' ')} {{}}".strip()


def column_as_text(frame: pl.DataFrame, name: str) -> pl.Series:
    """Return a column's values as text."""
    return pl.Series(name, [as_text(value) for value in frame[name].to_list()], dtype=pl.String)
