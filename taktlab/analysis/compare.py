"""How the fronts moved between two runs."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from taktlab.analysis.fronts import Front, Question, fronts
from taktlab.model.errors import InputError
from taktlab.storage.run_log import plans_after
from taktlab.storage.store import Store, StoreLike, open_store

_FIGURES = ("cost", "travel_time", "journey_time", "delay", "weighted_slack")
_LABELS = ("instance", "case_id", "variant", "is_baseline")


class Comparison(NamedTuple):
    runs: tuple[int, int]
    before: dict[str, Front]  # by instance
    after: dict[str, Front]
    cases: pl.DataFrame


def compare(
    store: StoreLike,
    runs: tuple[int, int] | None = None,
    *,
    objectives: Sequence[str] | None = None,
) -> pl.DataFrame:
    """Return a row for each case that is on a front after either of two runs.

    The default is the last two runs that ended. `change` is `entered` or `left` the front,
    `moved` (on both, with another plan) or `kept`. `plan_id` and each figure come with the
    suffixes `_before` and `_after`, and are null where a run did not have the case.
    """
    return comparison(open_store(store), runs, objectives).cases


def comparison(
    store: Store, runs: tuple[int, int] | None, objectives: Sequence[str] | None
) -> Comparison:
    runs = _checked_runs(store, runs)
    plans = [plans_after(store.history, run).collect() for run in runs]
    found = [fronts(each.lazy(), Question(objectives)) for each in plans]
    used = (name for own in found for front in own for name in front.objectives)
    figures = list(dict.fromkeys([*_FIGURES, *used]))
    before, after = (
        each.select(*_LABELS, pl.col("plan_id", *figures).name.suffix(suffix)).with_columns(
            pl.col("case_id").is_in(_case_ids(own)).alias(f"on_front{suffix}")
        )
        for each, own, suffix in zip(plans, found, ("_before", "_after"), strict=True)
    )
    joined = before.join(
        after, on=_LABELS, how="full", coalesce=True, nulls_equal=True, maintain_order="right_left"
    )
    was, now = (pl.col(f"on_front_{side}").fill_null(False) for side in ("before", "after"))
    change = pl.coalesce(
        pl.when(~was).then(pl.lit("entered")),
        pl.when(~now).then(pl.lit("left")),
        pl.when(pl.col("plan_id_before") != pl.col("plan_id_after")).then(pl.lit("moved")),
        pl.lit("kept"),
    )
    pairs = [f"{name}_{side}" for name in ("plan_id", *figures) for side in ("before", "after")]
    cases = joined.filter(was | now).select(*_LABELS, change.alias("change"), *pairs)
    by_instance = ({front.instance: front for front in own} for own in found)
    return Comparison(runs, next(by_instance), next(by_instance), cases)


def _case_ids(found: list[Front]) -> list[str]:
    return [case for front in found for case in front.plans["case_id"]]


def _checked_runs(store: Store, runs: tuple[int, int] | None) -> tuple[int, int]:
    ended = store.runs.drop_nulls("ended").select("run_id").collect()["run_id"].sort().to_list()
    if first := store.history.select(pl.col("run_id").min()).collect().item():
        ended = [run for run in ended if run >= first]  # a damaged `history` has lost the rest
    if len(ended) < 2:
        cause = f"comparing takes two runs that have ended, and the store has {len(ended)}."
        raise InputError(cause, "Run the study again first.", store.location)
    if runs is None:
        return ended[-2], ended[-1]
    for run in runs:
        if run not in ended:
            remedy = f"The latest that have are {', '.join(map(str, ended[-10:]))}."
            raise InputError(f"the store has no run {run} that has ended.", remedy, store.location)
    return runs
