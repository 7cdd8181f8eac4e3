"""The columns of every table. They are explicit, since inferred ones would differ between files."""

from typing import Any, get_args, get_origin

import polars as pl

from taktlab.model.settings import SETTINGS

FORMAT_VERSION = 1
Columns = dict[str, Any]  # polars data types by name

_TIME = pl.Datetime("us", "UTC")
_PLAIN_TYPES = {bool: pl.Boolean, int: pl.Int64, float: pl.Float64}


def _setting_type(annotation: Any) -> Any:
    if get_origin(annotation) is tuple:
        return pl.List(_setting_type(get_args(annotation)[0]))
    if annotation in (bool, int, float):
        return _PLAIN_TYPES[annotation]
    wrapped = get_args(annotation)  # by `| None`, `Annotated` or `Literal`
    return _setting_type(wrapped[0]) if wrapped else pl.String


def _all(dtype: Any, *names: str) -> Columns:
    return dict.fromkeys(names, dtype)


def _with_errors(*names: str) -> Columns:
    return _all(pl.Float64, *(name + suffix for name in names for suffix in ("", "_se")))


MEASURES = tuple(f"rm{number}" for number in range(1, 10))
SETTING_COLUMNS: Columns = {
    name.replace(".", "_"): _setting_type(field.annotation) for name, field in SETTINGS.items()
}
FIGURE_COLUMNS: Columns = {
    **_all(pl.Float64, "cost", "travel_time", "journey_time", "delay", "delay_se"),
    **_all(pl.Int64, "vehicles", "trips"),
    **_all(pl.Float64, "vehicle_hours", "vehicle_km", "passengers", "unserved"),
    "made_up_demand": pl.Boolean,
    "pattern_share": pl.Float64,
    "periodic_vehicles": pl.Int64,
    **_all(pl.Float64, "periodic_cost", "periodic_cost_bound"),
    "carries_demand": pl.Boolean,
    **_all(pl.Int64, "line_fleet", "line_fleet_bound"),
    "line_status": pl.String,
    **_all(pl.Float64, "line_cost", "line_objective", "line_bound", "line_gap"),
    **_with_errors("stranded_delay", "stranded", "affected_share", "missed_transfers"),
    **_with_errors("punctuality", "denied_boardings", "peak_load"),
    **_all(pl.Float64, "delay_p95", "delay_worst_5"),
    "rt4_scenarios": pl.Int64,
    **_all(pl.Float64, "rt1_delay", "rt2_delay", "rt3_delay", "rt_combined"),
    **_with_errors("crowding_delay", "crowding_stranded"),
    **_all(pl.Float64, "robust_travel_time", *MEASURES),
    **_all(pl.Float64, "weighted_slack", "weighted_duration", "total_travel_time"),
    "violations": pl.Int64,
    "violated_activities": pl.List(pl.String),
    "timetable_status": pl.String,
    **_all(pl.Float64, "timetable_bound", "timetable_gap"),
    "conflict": pl.List(pl.String),
    "conflict_is_minimal": pl.Boolean,
}
_PLANS: Columns = {
    **_all(pl.String, "case_id", "plan_id"),
    "run_id": pl.Int64,
    **_all(pl.String, "instance", "variant"),
    **_all(pl.Boolean, "is_baseline", "is_dropped"),
    **_all(pl.String, "status", "reason"),
    **FIGURE_COLUMNS,
    **SETTING_COLUMNS,
    **_all(pl.String, "instance_id", "line_plan_id", "timetable_id", "schedule_id", "loads_id"),
    "waits_id": pl.String,
    "stage_keys": pl.List(pl.String),
}

TABLES: dict[str, Columns] = {
    "plans": _PLANS,
    "history": {**_PLANS, "left_study": pl.Boolean},
    "scenarios": {
        **_all(pl.String, "plan_id", "test"),
        "scenario": pl.Int64,
        **_all(pl.Float64, "total_delay", "affected_share", "missed_transfers", "stranded"),
        **_all(pl.Float64, "punctuality", "denied_boardings", "peak_load"),
        "disturbance": pl.String,
        "trip": pl.Int64,
        **_all(pl.String, "line", "stop", "to_stop", "start"),
    },
    "loads": {
        "loads_id": pl.String,
        "trip": pl.Int64,
        **_all(pl.String, "line", "from_stop", "to_stop", "departure"),
        **_all(pl.Float64, "passengers", "denied_boardings"),
    },
    "waits": {
        **_all(pl.String, "waits_id", "stop"),
        **_all(pl.Int64, "from_trip", "trip"),
        **_all(pl.String, "from_line", "line", "departure"),
        **_all(pl.Float64, "passengers", "max_wait"),
    },
    "lines": {
        **_all(pl.String, "line_plan_id", "line", "direction"),
        **_all(pl.Int64, "frequency", "position"),
        "stop": pl.String,
        **_all(pl.Float64, "minutes", "minutes_max", "km", "dwell", "dwell_max"),
        **_all(pl.Boolean, "is_ring", "alighting", "boarding"),
    },
    "timetables": {
        "timetable_id": pl.String,
        **_all(pl.Int64, "event", "time"),
        **_all(pl.String, "stop", "line", "direction"),
        "repetition": pl.Int64,
        "is_departure": pl.Boolean,
    },
    "duties": {
        "schedule_id": pl.String,
        **_all(pl.Int64, "vehicle", "trip", "previous_trip"),
        **_all(pl.String, "line", "direction", "from_stop", "to_stop", "departure", "arrival"),
        **_all(pl.Float64, "km", "empty_minutes", "empty_km", "depot_minutes", "depot_km"),
        "vehicle_type": pl.String,
    },
    "instances": {
        **_all(pl.String, "instance_id", "format", "source"),
        **_all(pl.Int64, "period", "time_unit_seconds"),
        "notes": pl.List(pl.String),
    },
    "runs": {
        "run_id": pl.Int64,
        **_all(pl.String, "name", "state", "message"),
        **_all(_TIME, "started", "ended"),
        **_all(pl.Int64, "cases", "ok", "infeasible", "failed", "computed"),
        "compute_seconds": pl.Float64,
        **_all(pl.String, "study", "versions"),
    },
    "failures": {
        "run_id": pl.Int64,
        **_all(pl.String, "key", "stage", "instance"),
        "cases": pl.List(pl.String),
        **_all(pl.String, "message", "traceback"),
    },
    "stages": {
        **_all(pl.String, "key", "stage", "figures"),
        "rows": pl.Binary,
        "seconds": pl.Float64,
        "run_id": pl.Int64,
    },
}

# These tables only grow. All rows with the same id are published together, in one file.
ID_COLUMNS = {
    "scenarios": "plan_id",
    "lines": "line_plan_id",
    "timetables": "timetable_id",
    "duties": "schedule_id",
    "loads": "loads_id",
    "waits": "waits_id",
    "instances": "instance_id",
    "stages": "key",
}


def empty(table: str) -> pl.DataFrame:
    return pl.DataFrame(schema=TABLES[table])
