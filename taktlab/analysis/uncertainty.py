"""What the luck of the simulated days leaves open.

Plans with the same `robustness.seed` meet the same days. So a day is drawn or compared for all of
them at once, and most of the luck cancels out.
"""

import numpy as np
import polars as pl
from scipy.special import stdtrit

from taktlab.analysis.fronts import Front, is_nondominated
from taktlab.model.arrays import Flags, Floats, floats
from taktlab.model.errors import InputError
from taktlab.storage.store import Store, StoreLike, find_plan, open_store

# Means over the days of rt4, and their columns in `scenarios`.
DAILY = {"delay": "total_delay"} | {
    name: name
    for name in (
        "affected_share",
        "missed_transfers",
        "stranded",
        "punctuality",
        "denied_boardings",
        "peak_load",
    )
}
UNCERTAINTY_COLUMNS = (
    "plan_id",
    "passengers",
    "unserved",
    "rt4_scenarios",
    *(f"{name}_se" for name in DAILY),
)
_EXACT = ("cost", "vehicles", "travel_time", "journey_time", "rt_combined", "weighted_slack")
_SAMPLES = 400
_REACH = 4  # standard errors; a plan that is beaten by more has no chance
_MOST_VALUES = 5_000_000  # of contenders × days


def front_probabilities(store: Store, front: Front) -> Floats:
    """Return each candidate's chance of being on the front; NaN if there are too many to tell."""
    plans, points = front.candidates, front.points()
    uncertain = [name for name in front.objectives if name in DAILY]
    chances = plans["on_front"].to_numpy().astype(float)
    if not uncertain or plans.is_empty():
        return chances
    contends = _contenders(front, points)
    plans, points = plans.filter(contends), points[contends]
    days = int(plans["rt4_scenarios"].to_numpy().max())
    if days < 2 or plans.height * days > _MOST_VALUES:
        return np.where(contends, np.nan, 0)
    draws = np.random.Generator(np.random.Philox(key=1)).multinomial(
        days, [1 / days] * days, _SAMPLES
    )
    samples = np.repeat(points[np.newaxis], _SAMPLES, axis=0)
    for name in uncertain:
        means = _resampled_means(daily_values(store, plans, name), draws)
        column = front.objectives.index(name)
        signed = -means if name in front.maximised else means
        samples[:, :, column] = np.where(np.isnan(means), points[:, column], signed)
    chances[contends] = np.mean([is_nondominated(sample) for sample in samples], axis=0)
    return chances


def daily_values(store: Store, plans: pl.DataFrame, figure: str) -> Floats:
    """Return a row per plan and a column per day of rt4; NaN for days that a plan has not met."""
    ids = plans["plan_id"].unique(maintain_order=True)
    own = store.scenarios.filter(pl.col("plan_id").is_in(ids.implode()), test="rt4")
    place = pl.col("plan_id").cast(pl.Enum(ids)).to_physical()
    rows = own.select(place, "scenario", DAILY[figure]).collect()
    values = np.full((ids.len(), int(plans["rt4_scenarios"].to_numpy().max())), np.nan)
    values[rows["plan_id"].to_numpy(), rows["scenario"].to_numpy()] = rows[DAILY[figure]].to_numpy()
    values = values[plans.select(place).to_series().to_numpy()]
    if figure == "delay":
        values /= (plans["passengers"] - plans["unserved"]).to_numpy()[:, np.newaxis]
    return floats(values)


def difference(
    store: StoreLike, first: str, second: str, *, confidence: float = 0.95
) -> pl.DataFrame:
    """Return a row per figure of two plans: `first`, `second` and `difference`, second less first.

    Plans go by their `plan_id`, or its start. For a mean over simulated days, the difference is
    taken day by day over the `days` that both have met, and lies from `low` to `high` with that
    `confidence`. Other figures are exact.
    """
    if not 0 < confidence < 1:
        raise InputError(f"confidence is {confidence}.", "Give a share such as 0.95.")
    opened = open_store(store)
    one, other = (find_plan(opened, plan) for plan in (first, second))
    rows = []
    for name in (*_EXACT, *DAILY):
        if one[name] is not None and other[name] is not None:
            change: tuple[float | None, ...] = (other[name] - one[name],) * 3 + (None,)
            if name in DAILY:
                change = paired_change(opened, one, other, name, confidence)
            rows.append((name, one[name], other[name], *change))
    numbers = dict.fromkeys(("first", "second", "difference", "low", "high"), pl.Float64)
    return pl.DataFrame(rows, {"figure": pl.String, **numbers, "days": pl.Int64}, orient="row")


def paired_change(
    store: Store,
    one: dict[str, object],
    other: dict[str, object],
    figure: str,
    confidence: float = 0.95,
) -> tuple[float | None, float | None, float | None, int]:
    """Return the mean difference, its interval, and the number of days."""
    plans = pl.DataFrame(
        [{name: row[name] for name in UNCERTAINTY_COLUMNS[:4]} for row in (one, other)]
    )
    changes = np.diff(daily_values(store, plans, figure), axis=0)[0]
    changes = changes[~np.isnan(changes)]
    if changes.size < 2:
        return float(changes[0]) if changes.size else None, None, None, changes.size
    mean, error = float(changes.mean()), changes.std(ddof=1) / np.sqrt(changes.size)
    reach = float(error * stdtrit(changes.size - 1, (1 + confidence) / 2))
    return mean, mean - reach, mean + reach, changes.size


def _contenders(front: Front, points: Floats) -> Flags:
    """Leave out the plans that, at their best, are beaten by a plan of the front at its worst."""
    errors = front.candidates.select(
        (pl.col(f"{name}_se").fill_null(0) if name in DAILY else pl.repeat(0.0, pl.len())).alias(
            name
        )
        for name in front.objectives
    )
    reach, on_front = _REACH * errors.to_numpy(), front.candidates["on_front"].to_numpy()
    worst = (points + reach)[on_front]
    left, best = np.arange(len(points)), points - reach
    for rival in np.random.Generator(np.random.Philox(key=1)).permutation(worst):
        survives = ~(np.all(rival <= best, axis=1) & np.any(rival < best, axis=1))
        left, best = left[survives], best[survives]
    return np.isin(np.arange(len(points)), left)


def _resampled_means(values: Floats, draws: np.ndarray) -> Floats:
    """Return a row per sample. Equal plans must stay equal, so each distinct one is summed once."""
    is_known = ~np.isnan(values)
    distinct, which = np.unique(
        np.hstack((np.nan_to_num(values), is_known)), axis=0, return_inverse=True
    )
    totals, counts = (draws @ part.T for part in np.hsplit(distinct, 2))
    return floats(totals / np.where(counts > 0, counts, np.nan))[:, which]
