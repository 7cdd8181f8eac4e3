"""Pareto fronts: the plans that no other plan of their instance beats on every objective."""

from collections.abc import Sequence
from typing import NamedTuple

import moocore
import polars as pl

from taktlab.model.errors import InputError, suggest
from taktlab.storage.locations import explained
from taktlab.storage.store import StoreLike, open_store

_SIGNIFICANT_DIGITS = 12  # beyond these, figures differ only by the order of a sum
_DELAYS = ("delay", "rt_combined", "rt1_delay", "rt2_delay", "rt3_delay")  # the first that is known


class Front(NamedTuple):
    instance: str
    objectives: tuple[str, ...]
    plans: pl.DataFrame  # sorted by the objectives
    cases: int
    infeasible: int
    incomplete: int  # feasible, but without a value for some objective


def pareto(
    store: StoreLike, *, objectives: Sequence[str] | None = None, instance: str | None = None
) -> pl.DataFrame:
    """Return the rows of `plans` that lie on their instance's front.

    All `objectives` are minimised. The default is `cost`, `travel_time` and `delay`, as far as an
    instance has them, or else `weighted_slack`. Plans that tie are all on the front.
    """
    opened = open_store(store)
    with explained(opened.location, "read"):
        plans = opened.plans
        found = fronts(plans, objectives=objectives, instance=instance)
    return pl.concat([plans.clear().collect(), *(front.plans for front in found)])


def fronts(
    plans: pl.LazyFrame, *, objectives: Sequence[str] | None = None, instance: str | None = None
) -> list[Front]:
    objectives = [objectives] if isinstance(objectives, str) else objectives
    _check_objectives(plans.collect_schema(), objectives or ())
    everything = plans.collect()
    by_instance = {key[0]: own for key, own in everything.group_by("instance", maintain_order=True)}
    if instance is not None:
        if instance not in by_instance:
            remedy = suggest(instance, by_instance, f"It has {', '.join(by_instance) or 'none'}.")
            raise InputError(f"the store has no plans of an instance {instance!r}.", remedy)
        by_instance = {instance: by_instance[instance]}
    return [_front(name, own, objectives) for name, own in by_instance.items()]


def _front(instance: str, plans: pl.DataFrame, wanted: Sequence[str] | None) -> Front:
    feasible = plans.filter(pl.col("status") == "ok")
    objectives = tuple(dict.fromkeys(wanted)) if wanted else _default_objectives(feasible)
    complete = feasible.filter(pl.col(name).is_finite() for name in objectives)
    best = complete.filter(_is_nondominated(complete.select(objectives)))
    return Front(
        instance=instance,
        objectives=objectives,
        plans=best.sort(objectives, maintain_order=True),
        cases=plans.height,
        infeasible=plans.height - feasible.height,
        incomplete=feasible.height - complete.height,
    )


def _default_objectives(plans: pl.DataFrame) -> tuple[str, ...]:
    # `travel_time` has no wait at the origin, so it sees neither frequencies nor a shortened day.
    differs = plans.n_unique(["line_plan_id", "day_start", "day_end"]) > 1
    time = "journey_time" if differs else "travel_time"
    delay = next((name for name in _DELAYS if plans[name].count()), "delay")
    known = tuple(name for name in ("cost", time, delay) if plans[name].count())
    return known or ("weighted_slack",)


def _is_nondominated(points: pl.DataFrame) -> pl.Series:
    rounded = points.select(pl.all().cast(pl.Float64).round_sig_figs(_SIGNIFICANT_DIGITS))
    if points.width == 1 or points.is_empty():
        return rounded.select(pl.first() == pl.first().min()).to_series()
    return pl.Series(moocore.is_nondominated(rounded.to_numpy(), keep_weakly=True))


def _check_objectives(schema: pl.Schema, objectives: Sequence[str]) -> None:
    numeric = [name for name, dtype in schema.items() if dtype.is_numeric()]
    for name in objectives:
        if name not in numeric:
            remedy = suggest(name, numeric, "Name figures such as cost, vehicles or delay.")
            raise InputError(f"{name!r} is not a numeric column of plans.", remedy)
