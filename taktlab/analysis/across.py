"""What a study says beyond one front: across instances, settings, tests and seeds."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal

import numpy as np
import polars as pl

from taktlab.analysis.correlate import correlations
from taktlab.analysis.fronts import ROW, Condition, Front, Question, scaled, stored_fronts
from taktlab.analysis.sweeps import SEED, as_text, factors, setting_name
from taktlab.model.errors import InputError
from taktlab.storage.store import Store, StoreLike, open_store

TESTS = {"rt1": "rt1_delay", "rt2": "rt2_delay", "rt3": "rt3_delay", "rt4": "delay"}
_LEAST_PLANS = 3


class Sweep:
    """A store's fronts, with the settings in which their candidates differ."""

    def __init__(self, store: Store, question: Question, also: Sequence[str] = ()) -> None:
        self.store, self.factors = store, factors(store)
        columns = ("is_baseline", *self.factors, *TESTS.values(), *also)
        self.fronts = stored_fronts(store, question, columns)

    def everywhere(self) -> pl.DataFrame:
        choice = [name for name in ("is_baseline", *self.factors) if name != SEED]
        parts = [
            front.candidates.select(*choice, "instance", "on_front", score=_scores(front))
            for front in self.fronts
            if front.plans.height
        ]
        empty = self.store.plans.select(
            *choice, "instance", on_front=False, score=pl.lit(0.0)
        ).clear()
        plans = pl.concat([empty.collect(), *parts])
        per_instance = plans.group_by(*choice, "instance", maintain_order=True).mean()
        overall = per_instance.group_by(choice, maintain_order=True).agg(
            instances=pl.len().cast(pl.Int64),
            front_share=pl.col("on_front").mean(),
            mean_score=pl.col("score").mean(),
            worst_score=pl.col("score").max(),
        )
        return overall.sort(
            "instances", "worst_score", descending=[True, False], maintain_order=True
        )

    def effects(self) -> pl.DataFrame:
        def rows(front: Front, plans: pl.DataFrame) -> Iterable[tuple[Any, ...]]:
            for factor, objective in itertools.product(self.factors, front.objectives):
                others = [name for name in self.factors if name != factor]
                for level, *numbers in _effect(plans, objective, factor, others).iter_rows():
                    yield setting_name(factor), as_text(level), objective, *numbers

        texts, numbers = (
            ("setting", "value", "objective"),
            ("mean", "change_percent", "variance_share"),
        )
        return self._table(rows, texts, numbers)

    def agreement(self) -> pl.DataFrame:
        def rows(_: Front, plans: pl.DataFrame) -> Iterable[tuple[Any, ...]]:
            for first, second in itertools.combinations(TESTS, 2):
                pairs = plans.select(TESTS[first], TESTS[second]).drop_nulls()
                if pairs.height >= _LEAST_PLANS:
                    yield first, second, correlations(pairs)[1]

        return self._table(rows, ("first", "second"), ("spearman",))

    def seed_noise(self) -> pl.DataFrame:
        def rows(front: Front, plans: pl.DataFrame) -> Iterable[tuple[Any, ...]]:
            choices = plans.group_by(pl.lit(0), *(name for name in self.factors if name != SEED))
            for objective in front.objectives if SEED in self.factors else ():
                value = pl.col(objective).cast(pl.Float64)
                each = choices.agg(mean=value.mean(), variance=value.var(), seeds=pl.len())
                # The settings' means also vary by luck, which is taken out.
                luck = pl.col("variance").mean()
                between = (pl.col("mean").var() - luck * (1 / pl.col("seeds")).mean()).clip(0)
                share = (luck / (luck + between)).fill_nan(None)
                yield objective, *each.select(a=luck.sqrt(), b=between.sqrt(), c=share).row(0)

        return self._table(rows, ("objective",), ("seed_sd", "settings_sd", "luck_share"))

    def _table(
        self,
        rows: Callable[[Front, pl.DataFrame], Iterable[tuple[Any, ...]]],
        texts: Sequence[str],
        numbers: Sequence[str],
    ) -> pl.DataFrame:
        """The baseline stands outside the grid, so it is left out."""
        found = [
            (front.instance, *row)
            for front in self.fronts
            if (plans := front.candidates.filter(~pl.col("is_baseline"))).height
            for row in rows(front, plans)
        ]
        schema = {
            **dict.fromkeys(("instance", *texts), pl.String),
            **dict.fromkeys(numbers, pl.Float64),
        }
        return pl.DataFrame(found, schema, orient="row")


def normalise(
    store: StoreLike,
    *,
    against: Literal["range", "baseline"] = "range",
    objectives: Sequence[str] | None = None,
    where: Condition | None = None,
) -> pl.DataFrame:
    """Return the plans that compete for a front, with a column `<objective>_relative` for each.

    Against the `range`, 0 is the instance's best plan in that objective and 1 its worst. Against
    the `baseline`, 1 is the value of the instance's baseline plan.
    """
    if against not in ("range", "baseline"):
        raise InputError(f"against is {against!r}.", "Give 'range' or 'baseline'.")
    opened, parts = open_store(store), [pl.DataFrame(schema={ROW: pl.UInt32})]
    baselines = opened.plans.filter("is_baseline", status="ok").collect()
    for front in stored_fronts(opened, Question(objectives, None, where)):
        points, baseline = front.points(), baselines.filter(instance=front.instance)
        if not len(points):
            continue
        if against == "baseline" and baseline.is_empty():
            cause = f"the instance {front.instance} has no feasible baseline."
            raise InputError(cause, "Add a [baseline] to the study, or normalise against 'range'.")
        unit = front.points(baseline) if against == "baseline" else None
        relative = scaled(points, points) if unit is None else points / np.where(unit, unit, np.nan)
        names = [f"{name}_relative" for name in front.objectives]
        parts.append(
            pl.from_numpy(relative, names, orient="row")
            .fill_nan(None)
            .with_columns(front.candidates[ROW])
        )
    found = pl.concat(parts, how="diagonal").lazy()
    return (
        opened.plans.with_row_index(ROW)
        .join(found, on=ROW, maintain_order="left")
        .drop(ROW)
        .collect()
    )


def everywhere(
    store: StoreLike, *, objectives: Sequence[str] | None = None, where: Condition | None = None
) -> pl.DataFrame:
    """Return a row per variant and grid point, those that are good on every instance first.

    A plan's score is the mean of its objectives, each from 0 for its instance's best plan to 1 for
    the worst. `instances` counts those on which the choice competes, and `front_share` says on how
    many of them it is on the front. Timetable seeds are averaged.
    """
    return Sweep(open_store(store), Question(objectives, None, where)).everywhere()


def effects(
    store: StoreLike, *, objectives: Sequence[str] | None = None, where: Condition | None = None
) -> pl.DataFrame:
    """Return each objective's `mean` at each `value` of each swept `setting`, per instance.

    `change_percent` is against the setting's lowest or first value, over the plans that compete
    at both. `variance_share` is how much of the objective's variance the setting explains alone.
    """
    return Sweep(open_store(store), Question(objectives, None, where)).effects()


def agreement(store: StoreLike, *, where: Condition | None = None) -> pl.DataFrame:
    """Return Spearman's correlation between each two tests' rankings of an instance's plans."""
    return Sweep(open_store(store), Question(None, None, where)).agreement()


def seed_noise(
    store: StoreLike, *, objectives: Sequence[str] | None = None, where: Condition | None = None
) -> pl.DataFrame:
    """Return how much of each objective is the timetabler's luck, if `timetable.seed` is swept.

    `seed_sd` is the standard deviation between seeds at equal settings, `settings_sd` that between
    the settings without it, and `luck_share` the seeds' share of the two variances.
    """
    return Sweep(open_store(store), Question(objectives, None, where)).seed_noise()


def _scores(front: Front) -> pl.Series:
    points = front.points()
    return pl.Series(scaled(points, points).mean(axis=1))


def _effect(
    plans: pl.DataFrame, objective: str, factor: str, others: Sequence[str]
) -> pl.DataFrame:
    """Compare each plan with its twin at the setting's first value: the grid may have gaps."""
    if plans[factor].dtype.is_numeric():
        plans = plans.sort(factor, maintain_order=True)
    value, place = pl.col("value"), pl.int_range(pl.len())
    own = plans.select(
        *others,
        level=factor,
        value=pl.col(objective).cast(pl.Float64).round_sig_figs(12),
        place=place,
    )
    first = value.filter("is_first").mean()
    own = own.with_columns(is_first=pl.col("place").min().over("level") == 0)
    own = own.with_columns(
        twin=first.over(others) if others else first,
        base=first,
        total=value.var(0),
        varies=value.n_unique() > 1,
    )
    change = (value - pl.col("twin")).mean()
    levels = own.group_by("level", maintain_order=True).agg(
        pl.col("total", "varies").first(),
        mean=pl.col("base").first() + change,
        percent=100 * change / pl.col("twin").mean(),
        plans=pl.col("twin").count(),
    )
    mean, weight = pl.col("mean"), pl.col("plans") / pl.col("plans").sum()
    between = (weight * (mean - (weight * mean).sum()) ** 2).sum()
    percent, share = pl.col("percent"), (between / pl.col("total")).clip(0, 1)
    return levels.select(
        "level",
        "mean",
        pl.when(percent.is_finite()).then(percent),
        share=pl.when("varies").then(share),
    )
