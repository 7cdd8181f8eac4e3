"""A few plans of each front that are worth a look, and what each costs and brings."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from taktlab.analysis.fronts import Condition, Front, Question, scaled, stored_fronts
from taktlab.analysis.uncertainty import paired_change
from taktlab.analysis.words import figure, listed
from taktlab.model.errors import InputError
from taktlab.storage.store import Store, StoreLike, open_store

USUAL_VALUE_OF_TIME = 15.0  # per passenger hour, in the currency of the cost rates
_TIMES = ("travel_time", "journey_time")
_DELAYS = ("delay", "rt_combined", "rt1_delay", "rt2_delay", "rt3_delay")
_ROLES = (
    {"cost": "cheapest"} | dict.fromkeys(_TIMES, "fastest") | dict.fromkeys(_DELAYS, "most robust")
)

Row = dict[str, Any]


class Pick(NamedTuple):
    role: str
    plan: Row
    compared_with: Row
    sentence: str


def recommend(
    store: StoreLike,
    *,
    value_of_time: float = USUAL_VALUE_OF_TIME,
    objectives: Sequence[str] | None = None,
    instance: str | None = None,
    where: Condition | None = None,
) -> pl.DataFrame:
    """Return a plan of each instance's front for each `role`, with its price as a `sentence`.

    The `best balanced` plan is nearest to the front's best of everything. The `best value` has the
    least sum of cost and passenger hours × `value_of_time`. The others are best in one objective:
    `cheapest`, `fastest`, `most robust`. Each is `compared_with` the instance's baseline, or else
    with its cheapest plan. The columns of `plans` follow.
    """
    opened = open_store(store)
    found = stored_fronts(opened, Question(objectives, instance, where))
    rows = [
        {"role": role, "sentence": sentence, "compared_with": other["plan_id"], **plan}
        for front in found
        for role, plan, other, sentence in picks(opened, front, value_of_time)
    ]
    own = dict.fromkeys(("role", "sentence", "compared_with"), pl.String)
    return pl.DataFrame(rows, {**own, **opened.plans.collect_schema()})


def picks(store: Store, front: Front, value_of_time: float) -> list[Pick]:
    if not 0 <= value_of_time < np.inf:
        raise InputError(f"value_of_time is {value_of_time}.", "Give a price per hour, 0 or more.")
    if front.plans.is_empty():
        return []
    places = _places(front, value_of_time)
    baseline = store.plans.filter("is_baseline", instance=front.instance, status="ok").collect()
    other = (front.plans[places.get("cheapest", 0)] if baseline.is_empty() else baseline).row(
        0, named=True
    )
    rows = {place: front.plans.row(place, named=True) for place in places.values()}
    sentences = {place: price(store, front, row, other) for place, row in rows.items()}
    return [Pick(role, rows[place], other, sentences[place]) for role, place in places.items()]


def price(store: Store, front: Front, plan: Row, other: Row) -> str:
    """Say what a plan gives up against another, and what it gains."""
    if plan["plan_id"] == other["plan_id"]:
        return "This is the plan that the others are compared with."
    known = [
        name
        for name in front.objectives
        if np.isfinite(other[name] or 0) and other[name] is not None
    ]
    costs, gains = [], []
    for name in known:
        if np.isclose(plan[name], other[name], rtol=1e-9):
            continue
        if (plan[name] < other[name]) != (name in front.maximised):
            gains.append(_gain(name, plan, other))
        else:
            costs.append(_more(name, plan, other, names_fleet="vehicles" not in known))
    if (lost := (plan["unserved"] or 0) - (other["unserved"] or 0)) >= 1:  # they have no delay
        costs.append(f"{lost:,.0f} more passenger{'s' * (lost >= 1.5)} without a route")
    remarks = _doubt(store, plan, other) if "delay" in known else ""
    if unknown := [figure(name).name.lower() for name in front.objectives if name not in known]:
        remarks += f" The baseline has no figure for {listed(unknown)}."
    if not gains:
        return f"It gains nothing{', for ' * bool(costs)}{listed(costs)}.{remarks}"
    is_plural = len(costs) > 1 or any("vehicles" in cost or "passengers " in cost for cost in costs)
    actions = listed([f"{verb}{'' if is_plural else 's'} {rest}" for verb, rest in gains])
    if costs:
        return f"{listed(costs)} {actions}.{remarks}"
    return f"It {actions}{'' if unknown else ', at no price'}.{remarks}"


def _places(front: Front, value_of_time: float) -> dict[str, int]:
    """Ties go to the earlier plan, which is the better in the first objective that differs."""
    points, places = front.points(front.plans), {}
    if len(front.objectives) > 1:
        places["best balanced"] = int(np.linalg.norm(scaled(points, points), axis=1).argmin())
    time = next((name for name in _TIMES if name in front.objectives), "travel_time")
    minutes = pl.col(time) + pl.col("delay").fill_null(0)
    if time == "travel_time":  # which leaves out those without a route
        share = pl.col("unserved") / pl.col("passengers")
        minutes = (1 - share) * minutes + share * pl.col("passengers_stranded_minutes")
    total = front.plans.select(pl.col("cost") + value_of_time * pl.col("passengers") * minutes / 60)
    if (best := total.to_series().arg_min()) is not None:
        places["best value"] = best
    for name, values in zip(front.objectives, points.T, strict=True):
        has_word = name in _ROLES and name not in front.maximised and _ROLES[name] not in places
        role = _ROLES[name] if has_word else front.best_of(name)
        places[role] = int(values.argmin())
    return places


def _more(name: str, plan: Row, other: Row, *, names_fleet: bool) -> str:
    change, fleet = plan[name] - other[name], (plan["vehicles"] or 0) - (other["vehicles"] or 0)
    way = "more" if change > 0 else "less"
    words = f"{_amount(name, change, other)} {way} {figure(name).name.lower()}"
    vehicles = f"{fleet} more vehicle{'s' * (fleet > 1)}"
    if fleet > 0 and name == "vehicles":
        return vehicles
    return f"{vehicles} ({words})" if fleet > 0 and name == "cost" and names_fleet else words


def _gain(name: str, plan: Row, other: Row) -> tuple[str, str]:
    change, noun = plan[name] - other[name], figure(name).name.lower()
    amount = _amount(name, change, other)
    if change > 0:
        return "raise", f"the {noun} by {amount}"
    if name in _TIMES:
        return "save", f"{amount} of {noun}"
    return "remove" if name in _DELAYS else "save", f"{amount} of the {noun}"


def _amount(name: str, change: float, other: Row) -> str:
    if name in _TIMES:
        minutes = _rounded(change)
        return f"{minutes} minute{'s' * (minutes != '1')}"
    return f"{_rounded(100 * change / other[name])} %" if other[name] else _rounded(change)


def _rounded(value: float) -> str:
    return np.format_float_positional(
        abs(value), precision=2 + (abs(value) >= 100), fractional=False, trim="-"
    )


def _doubt(store: Store, plan: Row, other: Row) -> str:
    if other["delay"] == plan["delay"]:
        return ""
    _, low, high, _ = paired_change(store, other, plan, "delay")
    change = plan["delay"] - other["delay"]  # over all their days, not just the common ones
    is_clear = low is not None and high is not None and min(low * change, high * change) > 0
    return "" if is_clear else " The change in delay may be the luck of the simulated days."
