"""A comparison of two runs, in words and tables."""

from typing import Any

import polars as pl

from taktlab.analysis.compare import Comparison
from taktlab.analysis.fronts import Front
from taktlab.analysis.sweeps import swept_settings
from taktlab.cli.output import cell, counted, note, print_table, say
from taktlab.storage.store import Store

_MOST_ROWS = 20


def print_comparison(store: Store, found: Comparison) -> None:
    say("From run {} to run {}:".format(*found.runs))
    labels = _labels(store, found.cases)
    for instance in found.before | found.after:
        before, after = found.before.get(instance), found.after.get(instance)
        cases = found.cases.filter(instance=instance)
        if before is None or after is None:
            what = "is new" if before is None else "is gone"
            say(f"\n{instance} {what}, with {counted(cases.height, 'plan')} on its front.")
        elif (cases["change"] == "kept").all():
            say(f"\n{instance}: the front is unchanged ({counted(cases.height, 'plan')}).")
        else:
            _print_changes(before, after, cases, labels)
    runs = store.runs.filter(pl.col("run_id").is_in(found.runs), pl.col("state") != "complete")
    for run_id, state in runs.select("run_id", "state").collect().iter_rows():
        note(f"Partial: run {run_id} {state}, so cases that it did not finish count as gone.")


def _print_changes(
    before: Front, after: Front, cases: pl.DataFrame, labels: dict[str, str]
) -> None:
    changes = ("entered", "left", "moved", "kept")
    counts = ", ".join(f"{(cases['change'] == each).sum():,} {each}" for each in changes)
    say(f"\n{after.instance}: on the front, {counts}.")
    for name in after.objectives:
        old, new = (front.plans.select(pl.col(name).min()).item() for front in (before, after))
        percent = f" ({new / old - 1:+.1%})" if old and new is not None and new != old else ""
        say(f"  least {name}: {_step(old, new)}{percent}")
    changed = cases.filter(pl.col("change") != "kept")
    shown = changed.head(_MOST_ROWS).iter_rows(named=True)
    rows = [[case["change"], labels[case["case_id"]], *_steps(case, after)] for case in shown]
    header = ["change", "case", *after.objectives]
    print_table(header, rows, [True] * len(header))
    if changed.height > _MOST_ROWS:
        say(f"and {changed.height - _MOST_ROWS:,} more (--json lists them)")


def _labels(store: Store, cases: pl.DataFrame) -> dict[str, str]:
    """Name each case by its variant and its values in today's grid."""
    swept, labels = swept_settings(store), {}
    rows = store.history.join(cases.lazy(), on="case_id", how="semi").collect()
    for row in rows.iter_rows(named=True):
        values = [f"{name.partition('.')[2]}={cell(row[name.replace('.', '_')])}" for name in swept]
        words = ["(baseline)"] if row["is_baseline"] else [row["variant"], *values]
        labels[row["case_id"]] = cell(" ".join(filter(None, words)) or None)
    return labels


def _steps(case: dict[str, Any], front: Front) -> list[str]:
    return [_step(case[f"{name}_before"], case[f"{name}_after"]) for name in front.objectives]


def _step(old: object, new: object) -> str:
    return cell(new) if old == new else f"{cell(old)} -> {cell(new)}"
