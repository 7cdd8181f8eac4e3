"""A front as a table: its objectives, beside the settings in which the instance's plans differ."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from taktlab.analysis.fronts import Front, Question, stored_fronts
from taktlab.analysis.plan_warnings import plan_warnings
from taktlab.analysis.sweeps import factors, swept_settings
from taktlab.cli.output import cell, counted, print_frame, print_table, say
from taktlab.storage.store import Store

_FORMATS = {
    "cost": ("cost\nper day", ",.0f"),
    "travel_time": ("travel_time\nminutes", ".2f"),
    "journey_time": ("journey_time\nminutes", ".2f"),
    "weighted_slack": ("weighted_slack", ",.0f"),
}


def print_fronts(store: Store, question: Question | None = None) -> None:
    found = stored_fronts(store, question or Question())
    if not found:
        say("The store has no plans yet.")
        return
    swept = swept_settings(store)
    baselines = store.plans.filter("is_baseline", status="ok").collect()
    for number, front in enumerate(found):
        if number:
            say()
        _print_front(front, swept, baselines.filter(instance=front.instance))


def _print_front(front: Front, swept: list[str], baseline: pl.DataFrame) -> None:
    say(
        f"{front.instance}: {front.plans.height:,} of {counted(front.cases, 'plan')} "
        f"on the front of {', '.join(front.objectives)}"
    )
    rows = front.plans.to_dicts()
    beaten = baseline.filter(~pl.col("case_id").is_in(front.plans["case_id"].implode())).to_dicts()
    if rows:
        _print_rows(rows + beaten, front.objectives, swept)
    if rows and beaten:
        say("The last row is the baseline, which is not on the front.")
    for warning in plan_warnings(rows):
        say(warning)
    if front.infeasible:
        say(f"Left out: {front.infeasible:,} infeasible; their column reason says why.")
    if front.dropped:
        say(f"Left out: {front.dropped:,} that the search dropped after a trial.")
    if front.excluded:
        say(f"Left out: {front.excluded:,} that do not meet the condition.")
    if front.incomplete:
        say(f"Left out: {front.incomplete:,} without a value for every objective.")
    if any(row["cost"] is not None and row["vehicle_km"] is None for row in rows):
        say("The instance has no lengths, so cost leaves out the kilometres.")


def _print_rows(rows: list[dict[str, Any]], objectives: Sequence[str], swept: list[str]) -> None:
    figures = list(objectives)
    if "vehicles" not in figures and rows[0]["vehicles"] is not None:
        figures.append("vehicles")
    columns = {"plan_id": [row["plan_id"][:8] for row in rows]}
    if any(row["variant"] or row["is_baseline"] for row in rows):
        names = ["(baseline)" if row["is_baseline"] else row["variant"] or "" for row in rows]
        columns["variant"] = [cell(name) for name in names]
    num_labels = len(columns)
    keys = [name.partition(".")[2] for name in swept]
    for name, key in zip(swept, keys, strict=True):
        heading = key.replace("_", "\n", 1) if keys.count(key) == 1 else name.replace(".", "\n")
        columns[heading] = [cell(row[name.replace(".", "_")]) for row in rows]
    for name in figures:
        heading = "delay ± se\nminutes" if name == "delay" else _FORMATS.get(name, (name,))[0]
        columns[heading] = [_figure(row, name) for row in rows]
    left = [position < num_labels for position in range(len(columns))]
    print_table(list(columns), zip(*columns.values(), strict=True), left)


def _figure(row: dict[str, Any], name: str) -> str:
    if row[name] is None:
        return "-"
    if name == "delay":
        return f"{row['delay']:.3f}" + (
            "" if row["delay_se"] is None else f" ± {row['delay_se']:.3f}"
        )
    return format(row[name], _FORMATS[name][1]) if name in _FORMATS else cell(row[name])


def print_ranks(store: Store, question: Question) -> None:
    from taktlab.analysis.ranks import rank  # needs SciPy, which a plain front does not

    found, ranked = stored_fronts(store, question), rank(store, **question._asdict())
    figures = dict.fromkeys(name for front in found for name in front.objectives)
    labels = pl.col("instance"), pl.col("plan_id").str.head(8), pl.col("rank", "front_probability")
    settings = (name for name in factors(store) if name not in figures)
    print_frame(
        ranked.sort("instance", "rank", maintain_order=True).select(*labels, *settings, *figures)
    )
