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
                value = pl.col(objective).cast(pl.Float64)
                means = plans.group_by(level=factor, maintain_order=True).agg(mean=value.mean())
                share, first = _explained(plans, objective, [factor]), means["mean"][0]
                for level, mean in means.iter_rows():
                    change = 100 * (mean / first - 1) if first else None
                    yield setting_name(factor), as_text(level), objective, mean, change, share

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
                each = choices.agg(mean=value.mean(), variance=value.var())
                luck, between = each.select(
                    pl.col("variance").mean().sqrt(), pl.col("mean").std()
                ).row(0)
                others = [name for name in self.factors if name != SEED]
                explained = _explained(plans, objective, others)
                yield objective, luck, between, None if explained is None else 1 - explained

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

    `change_percent` is against the setting's first value. `variance_share` is how much of the
    objective's variance the setting explains alone.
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
    the settings' means, and `luck_share` the seeds' share of the whole variance.
    """
    return Sweep(open_store(store), Question(objectives, None, where)).seed_noise()


def _scores(front: Front) -> pl.Series:
    points = front.points()
    return pl.Series(scaled(points, points).mean(axis=1))


def _explained(plans: pl.DataFrame, objective: str, by: Sequence[str]) -> float | None:
    """Return the share of an objective's variance that lies between the groups."""
    value = pl.col(objective).cast(pl.Float64).round_sig_figs(12)
    means = value.mean().over(by) if by else value * 0
    between, total, count = plans.select(a=means.var(0), b=value.var(0), c=value.n_unique()).row(0)
    return between / total if count > 1 else None
