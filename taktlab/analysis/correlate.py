"""How well the stand-ins predict simulation, over a store's plans."""

import polars as pl

from taktlab.model.errors import InputError
from taktlab.storage.schemas import MEASURES
from taktlab.storage.store import StoreLike, open_store

_SIMULATED = {
    "delay": pl.col("delay"),
    "late_share": 1 - pl.col("punctuality"),
    "rt_combined": pl.col("rt_combined"),
}
_COLUMNS = {
    **dict.fromkeys(("instance", "measure", "simulated"), pl.String),
    "plans": pl.Int64,
    **dict.fromkeys(("pearson", "spearman"), pl.Float64),
}
_LEAST_PLANS = 3


def correlate(store: StoreLike) -> pl.DataFrame:
    """Return Pearson's and Spearman's correlation of each of `rm1` to `rm9` with simulation.

    There is a row per instance, measure and simulated figure: `delay`, `late_share` (1 less
    `punctuality`) and `rt_combined`. A good measure is near -1. A correlation is null where one
    side does not vary.
    """
    opened = open_store(store)
    plans = opened.plans.select("instance", *MEASURES, **_SIMULATED).collect()
    rows = [
        (instance, measure, figure, pairs.height, *correlations(pairs))
        for (instance,), own in plans.group_by("instance", maintain_order=True)
        for figure in _SIMULATED
        for measure in MEASURES
        if (pairs := own.select(measure, figure).drop_nulls()).height >= _LEAST_PLANS
    ]
    if not rows:
        cause = f"no instance has {_LEAST_PLANS} plans with both stand-ins and simulated figures."
        raise InputError(cause, "Run the study with robustness.measures = true.", opened.location)
    return pl.DataFrame(rows, schema=_COLUMNS, orient="row")


def correlations(pairs: pl.DataFrame) -> tuple[float | None, ...]:
    # Rounding keeps noise from ranking ties, and scaling keeps tiny chances from underflowing.
    rounded = pairs.select(pl.all().round_sig_figs(10))
    if any(column.n_unique() == 1 for column in rounded):
        return None, None
    scaled, (first, second) = rounded.select(pl.all() / pl.all().abs().max()), pairs.columns
    pearson, spearman = pl.corr(first, second), pl.corr(first, second, method="spearman")
    return scaled.select(pearson=pearson, spearman=spearman).row(0)
