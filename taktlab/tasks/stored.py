"""A plan of a store, rebuilt from the store alone: its instance, settings and stage results."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from taktlab.model.errors import InputError
from taktlab.model.instance import Instance
from taktlab.model.settings import SECTIONS, Settings
from taktlab.storage.sources import source_name, unpack_source
from taktlab.storage.store import Store, folder_of, scan_table
from taktlab.tasks.loading import load_instance
from taktlab.tasks.plans import Job
from taktlab.tasks.stages.context import Context, remembered

_RESULTS = {
    "lines": "line_plan_id",
    "timetable": "timetable_id",
    "vehicles": "schedule_id",
    "waits": "waits_id",
}


def stored_context(store: Store, plan: Mapping[str, Any]) -> Context:
    """`plan` is a row of `plans` or `history` that has a timetable."""
    keys = {stage: plan[column] for stage, column in _RESULTS.items() if plan[column]}
    stages = scan_table(folder_of(store), "stages").filter(pl.col("key").is_in([*keys.values()]))
    rows = dict(stages.select("key", "rows").collect().iter_rows())
    if plan["day_published"]:
        keys["timetable"], rows[plan["instance_id"]] = plan["instance_id"], b""  # a key for caches
    if "timetable" not in keys or rows.keys() != {*keys.values()}:
        cause = f"the store has no timetable of the plan {plan['plan_id']}."
        raise InputError(cause, "Choose a feasible plan, or run the study again.", store.location)
    inputs = {stage: rows[key] for stage, key in keys.items()} | {"routes": b""}
    job = Job(
        "stored", plan["plan_id"], _settings(plan), (*keys.items(), ("routes", plan["plan_id"]))
    )
    instance = remembered(
        "source", plan["instance_id"], lambda: _instance(store, plan["instance_id"])
    )
    return Context(instance, job, inputs)


def _settings(plan: Mapping[str, Any]) -> Settings:
    sections: dict[str, Any] = {}
    for name, section in SECTIONS.items():
        values = {key: plan[f"{name}_{key}"] for key in section.model_fields}
        # Constructed, not validated: they were, and `rt4_observed` now holds what was fitted.
        sections[name] = section.model_construct(**{key: _frozen(v) for key, v in values.items()})
    return Settings(**sections)


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _instance(store: Store, instance_id: str) -> Instance:
    entries = store.instances.filter(instance_id=instance_id).collect()["source"]
    folder, name = folder_of(store), source_name(instance_id)
    for entry in entries if folder.exists(name) else ():
        with tempfile.TemporaryDirectory() as place:
            return load_instance(*unpack_source(folder.local(name), entry, Path(place)))
    cause = f"the store has lost the files of the instance {instance_id}."
    raise InputError(cause, "Run the study again.", store.location)
