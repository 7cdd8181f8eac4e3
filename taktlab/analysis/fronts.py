"""Pareto fronts: the plans that no other plan of their instance beats on every objective."""

from collections.abc import Sequence
from typing import NamedTuple

import moocore
import numpy as np
import polars as pl

from taktlab.analysis.words import figure
from taktlab.model.arrays import Flags, Floats
from taktlab.model.errors import InputError, suggest
from taktlab.storage.locations import explained
from taktlab.storage.store import Store, StoreLike, open_store

Condition = str | pl.Expr  # SQL, as in "vehicles <= 40", or a polars expression

ROW = "row"  # a plan's place in `plans`
_SIGNIFICANT_DIGITS = 12  # beyond these, figures differ only by the order of a sum
_DELAYS = ("delay", "rt_combined", "rt1_delay", "rt2_delay", "rt3_delay")  # the first that is known
_SERVICE = ("line_plan_id", "day_start", "day_end", "day_published")
_USUAL = ("cost", "travel_time", "journey_time", *_DELAYS, "weighted_slack")


class Question(NamedTuple):
    """Which fronts are asked for. An objective is minimised, unless it is written `max:name`."""

    objectives: Sequence[str] | None = None
    instance: str | None = None
    where: Condition | None = None


class Front(NamedTuple):
    instance: str
    objectives: tuple[str, ...]
    maximised: frozenset[str]
    plans: pl.DataFrame  # whole rows of those on the front, best first
    candidates: pl.DataFrame  # of all that could be: `ROW`, `on_front` and some columns
    cases: int
    infeasible: int
    dropped: int  # by a search, after a trial
    excluded: int  # scored, but not as the condition asks
    incomplete: int  # as it asks, but without a value for some objective

    def best_of(self, name: str) -> str:
        return f"{'highest' if name in self.maximised else 'lowest'} {figure(name).name.lower()}"

    def points(self, plans: pl.DataFrame | None = None) -> Floats:
        """Return the objectives of some plans, by default the candidates, all to be minimised."""
        rows = self.candidates if plans is None else plans
        values = rows.select(
            pl.col(self.objectives).cast(pl.Float64).round_sig_figs(_SIGNIFICANT_DIGITS)
        )
        signs = [-1.0 if name in self.maximised else 1.0 for name in self.objectives]
        return np.ascontiguousarray(values.to_numpy() * signs)


def pareto(
    store: StoreLike,
    *,
    objectives: Sequence[str] | None = None,
    instance: str | None = None,
    where: Condition | None = None,
) -> pl.DataFrame:
    """Return the rows of `plans` that lie on their instance's front.

    `objectives` are minimised, or maximised if written like `max:punctuality`. The default is
    `cost`, `travel_time` and `delay`, as far as an instance has them, or else `weighted_slack`.
    Only plans that meet `where` compete, as in `"vehicles <= 40"`. Plans that tie are all on the
    front; infeasible ones and those without a value never are.
    """
    opened = open_store(store)
    found = stored_fronts(opened, Question(objectives, instance, where))
    return pl.concat([opened.plans.clear().collect(), *(front.plans for front in found)])


def stored_fronts(store: Store, question: Question, also: Sequence[str] = ()) -> list[Front]:
    with explained(store.location, "read"):
        return fronts(store.plans, question, also)


def fronts(plans: pl.LazyFrame, question: Question, also: Sequence[str] = ()) -> list[Front]:
    """Only the front's rows are read whole. The candidates also get the columns `also`."""
    wanted = parse_objectives(plans.collect_schema(), question.objectives)
    numbered = plans.with_row_index(ROW)
    columns = dict.fromkeys(
        (ROW, "instance", "status", "is_dropped", *(wanted or (*_USUAL, *_SERVICE)), *also)
    )
    narrow = _with_condition(numbered, list(columns), question.where)
    by_instance = {key[0]: own for key, own in narrow.group_by("instance", maintain_order=True)}
    if (instance := question.instance) is not None:
        if instance not in by_instance:
            remedy = suggest(instance, by_instance, f"It has {', '.join(by_instance) or 'none'}.")
            raise InputError(f"the store has no plans of an instance {instance!r}.", remedy)
        by_instance = {instance: by_instance[instance]}
    found = [_front(name, own, wanted) for name, own in by_instance.items()]
    rows = pl.Series([row for front in found for row in front.plans[ROW]], dtype=pl.UInt32)
    whole = numbered.filter(pl.col(ROW).is_in(rows.implode())).collect()
    return [
        front._replace(plans=whole[whole[ROW].search_sorted(front.plans[ROW])].drop(ROW))
        for front in found
    ]


def is_nondominated(points: Floats) -> Flags:
    if points.shape[1] == 1 or not len(points):
        return points[:, 0] == points.min(initial=np.inf)  # type: ignore[no-any-return]
    return np.asarray(moocore.is_nondominated(points, keep_weakly=True))


def scaled(points: Floats, reference: Floats) -> Floats:
    """Return 0 for each objective's best among the `reference` points, and 1 for its worst."""
    spread = np.ptp(reference, axis=0)
    return (points - reference.min(axis=0)) / np.where(spread > 0, spread, 1)  # type: ignore[no-any-return]


def _front(instance: str, plans: pl.DataFrame, wanted: dict[str, bool]) -> Front:
    feasible = plans.filter(pl.col("status") == "ok")
    scored = feasible.filter(pl.col("is_dropped").ne_missing(True))
    allowed = scored.filter("is_allowed")
    objectives = tuple(wanted) or default_objectives(feasible)
    complete = allowed.filter(pl.col(name).is_finite() for name in objectives)
    front = Front(
        instance=instance,
        objectives=objectives,
        maximised=frozenset(filter(wanted.get, objectives)),
        plans=complete,
        candidates=complete,
        cases=plans.height,
        infeasible=plans.height - feasible.height,
        dropped=feasible.height - scored.height,
        excluded=scored.height - allowed.height,
        incomplete=allowed.height - complete.height,
    )
    candidates = complete.drop("is_allowed", "is_dropped").with_columns(
        on_front=is_nondominated(front.points())
    )
    descending = [name in front.maximised for name in objectives]
    best = candidates.filter("on_front").sort(
        objectives, descending=descending, maintain_order=True
    )
    return front._replace(plans=best, candidates=candidates)


def default_objectives(plans: pl.DataFrame) -> tuple[str, ...]:
    # `travel_time` has no wait at the origin, so it sees neither frequencies nor a shortened day.
    differs = any(plans[name].n_unique() > 1 for name in _SERVICE)
    time = "journey_time" if differs else "travel_time"
    delay = next((name for name in _DELAYS if plans[name].count()), "delay")
    known = tuple(name for name in ("cost", time, delay) if plans[name].count())
    return known or ("weighted_slack",)


def parse_objectives(schema: pl.Schema, objectives: Sequence[str] | None) -> dict[str, bool]:
    """Return whether each objective is maximised."""
    numeric, parsed = [name for name, dtype in schema.items() if dtype.is_numeric()], {}
    for text in [objectives] if isinstance(objectives, str) else objectives or ():
        name = text.removeprefix("max:").removeprefix("min:")
        if name not in numeric:
            remedy = suggest(name, numeric, "Name figures such as cost, vehicles or delay.")
            raise InputError(f"{name!r} is not a numeric column of plans.", remedy)
        parsed[name] = text.startswith("max:")
    return parsed


def _with_condition(
    plans: pl.LazyFrame, columns: list[str], where: Condition | None
) -> pl.DataFrame:
    if where is None:
        return plans.select(*columns, is_allowed=True).collect()
    remedy = "Write a condition on columns of plans, such as: vehicles <= 40 AND delay < 2"
    try:
        condition = pl.sql_expr(where) if isinstance(where, str) else where
        known = plans.collect_schema().names()
        for name in set(condition.meta.root_names()).difference(known):
            raise InputError(f"plans has no column {name!r}.", suggest(name, known, remedy))
        found = plans.select(*columns, is_allowed=condition).collect()
    except pl.exceptions.PolarsError as error:
        reason = str(error).strip().partition("\n")[0].rstrip(".")
        raise InputError(f"the condition cannot be used: {reason}.", remedy) from None
    if found["is_allowed"].dtype != pl.Boolean:
        raise InputError("the condition is neither true nor false.", remedy)
    return found
