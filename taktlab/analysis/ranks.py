"""How far each plan is from its front, and how good a front is as a whole."""

from collections.abc import Sequence

import moocore
import numpy as np
import polars as pl

from taktlab.analysis.fronts import ROW, Condition, Front, Question, scaled, stored_fronts
from taktlab.analysis.uncertainty import UNCERTAINTY_COLUMNS, front_probabilities
from taktlab.model.errors import InputError
from taktlab.storage.schemas import Columns
from taktlab.storage.store import StoreLike, open_store

_REFERENCE = 1.1  # on the scale from each objective's best to its worst
_COUNTS = ("cases", "on_front", "infeasible", "excluded", "incomplete", "dropped")


def rank(
    store: StoreLike,
    *,
    objectives: Sequence[str] | None = None,
    instance: str | None = None,
    where: Condition | None = None,
) -> pl.DataFrame:
    """Return the plans that compete for a front, with their `rank` and `front_probability`.

    Rank 1 is the front, and rank 2 the front of the rest. The probability is the share of paired
    bootstrap samples of the simulated days in which the plan is on the front. The arguments are
    those of `pareto`.
    """
    opened = open_store(store)
    found = stored_fronts(opened, Question(objectives, instance, where), UNCERTAINTY_COLUMNS)
    schema = {ROW: pl.UInt32, "rank": pl.Int64, "front_probability": pl.Float64}
    parts = [
        pl.DataFrame(
            [front.candidates[ROW].to_numpy(), _ranks(front), front_probabilities(opened, front)],
            schema,
            orient="col",
            nan_to_null=True,
        )
        for front in found
    ]
    ranks = pl.concat([pl.DataFrame(schema=schema), *parts]).lazy()
    return (
        opened.plans.with_row_index(ROW)
        .join(ranks, on=ROW, maintain_order="left")
        .drop(ROW)
        .collect()
    )


def hypervolume(
    store: StoreLike,
    *,
    objectives: Sequence[str] | None = None,
    instance: str | None = None,
    where: Condition | None = None,
    reference: Sequence[float] | None = None,
) -> pl.DataFrame:
    """Return a row per instance: the `hypervolume` that its front dominates, and what was left out.

    With a `reference` point, a worst value per objective, the volume is in the objectives' own
    units, so that studies can be compared. Without one, each objective is scaled from the best
    plan's 0 to the worst's 1, and the volume is a share of the cube up to 1.1.
    """
    rows = []
    for front in stored_fronts(open_store(store), Question(objectives, instance, where)):
        counts = (
            front.cases,
            front.plans.height,
            front.infeasible,
            front.excluded,
            front.incomplete,
            front.dropped,
        )
        rows.append((front.instance, list(front.objectives), volume(front, reference), *counts))
    schema: Columns = {
        "instance": pl.String,
        "objectives": pl.List(pl.String),
        "hypervolume": pl.Float64,
    }
    return pl.DataFrame(rows, {**schema, **dict.fromkeys(_COUNTS, pl.Int64)}, orient="row")


def volume(front: Front, reference: Sequence[float] | None = None) -> float | None:
    count, points = len(front.objectives), front.points(front.plans)
    if reference is not None and len(reference) != count:
        cause = f"the reference point has {len(reference)} values."
        raise InputError(cause, f"Give one for each of {', '.join(front.objectives)}.")
    if not len(points):
        return None
    if reference is None:
        points, corner = scaled(points, front.points()) / _REFERENCE, np.ones(count)
    else:
        corner = front.points(
            pl.DataFrame([reference], front.objectives, orient="row", strict=False)
        )[0]
    return float(moocore.hypervolume(points, ref=corner))


def _ranks(front: Front) -> np.ndarray:
    points = front.points()
    if points.shape[1] == 1 or not len(points):
        return np.unique(points[:, 0], return_inverse=True)[1] + 1
    ranks = np.asarray(moocore.pareto_rank(points), dtype=np.int64)
    return ranks - ranks.min() + 1  # type: ignore[no-any-return]
