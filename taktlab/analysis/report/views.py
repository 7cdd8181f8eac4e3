"""All that the report and the charts show about one instance."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import polars as pl

from taktlab.analysis.across import Sweep
from taktlab.analysis.charts.overview import POINT_COLUMNS, Overview
from taktlab.analysis.charts.style import Records
from taktlab.analysis.fronts import Front, Question, fronts
from taktlab.analysis.recommend import Pick, picks
from taktlab.analysis.uncertainty import UNCERTAINTY_COLUMNS, front_probabilities
from taktlab.model.errors import InputError
from taktlab.storage.run_log import plans_after
from taktlab.storage.store import Store

MOST_POINTS = 3000  # of an instance


def sweep_of(store: Store, question: Question) -> Sweep:
    return Sweep(store, question, (*UNCERTAINTY_COLUMNS, *POINT_COLUMNS))


def earlier_run(store: Store, wanted: int | None) -> int | None:
    """By default, return the last run before the one that last changed any plan."""
    ended = store.runs.drop_nulls("ended").select("run_id").collect()["run_id"].to_list()
    changed = store.history.select(pl.col("run_id").unique()).collect()["run_id"].sort().to_list()
    known = sorted(run for run in ended if changed and run >= changed[0])
    if wanted is None:
        return max((run for run in known if run < changed[-1]), default=None)
    if wanted not in known:
        remedy = f"The latest that have are {', '.join(map(str, known[-10:])) or 'none'}."
        raise InputError(f"the store has no run {wanted} that has ended.", remedy, store.location)
    return wanted


class InstanceView:
    def __init__(
        self,
        sweep: Sweep,
        front: Front,
        *,
        value_of_time: float,
        shown: int = MOST_POINTS,
        prefix: str = "",
        asked: Sequence[str] = (),
    ) -> None:
        self._store, self.front, self.factors = sweep.store, front, sweep.factors
        self._chances = front_probabilities(sweep.store, front)
        self.picks: Sequence[Pick] = picks(sweep.store, front, value_of_time)
        self._kept = [*asked, *(pick.plan["plan_id"] for pick in self.picks)]
        self.overview = Overview(front, sweep.factors, self._chances, shown, prefix, self._kept)

    def first_plans(self, count: int) -> pl.DataFrame:
        """Return that many rows of the front, and those that the page names."""
        return self.plans.filter(
            (pl.int_range(pl.len()) < count) | pl.col("plan_id").is_in(self._kept)
        )

    @cached_property
    def plans(self) -> pl.DataFrame:
        """The front's rows, with their `front_probability`."""
        chances = pl.Series("front_probability", self._chances, nan_to_null=True)
        known = self.front.candidates.select("plan_id", chances).unique("plan_id")
        return self.front.plans.join(known, on="plan_id", how="left", maintain_order="left")

    @cached_property
    def named_plans(self) -> dict[str, dict[str, Any]]:
        """The recommended plans under their roles, and the baseline."""
        roles: dict[str, list[str]] = {}
        rows = {}
        for pick in self.picks:
            roles.setdefault(pick.plan["plan_id"], []).append(pick.role)
            rows[pick.plan["plan_id"]] = pick.plan
        for other in (pick.compared_with for pick in self.picks[:1]):
            if other["is_baseline"] and all(
                other[name] is not None and math.isfinite(other[name])
                for name in self.front.objectives
            ):
                roles.setdefault(other["plan_id"], []).append("baseline")
                rows[other["plan_id"]] = other
        return {", ".join(own): rows[plan_id] for plan_id, own in roles.items()}

    def earlier_front(self, run: int | None, question: Question) -> Records:
        if run is None:
            return []
        front = self.front
        signed = [f"{'max:' * (name in front.maximised)}{name}" for name in front.objectives]
        plans = plans_after(self._store.history.filter(instance=front.instance), run)
        found = fronts(plans.collect().lazy(), Question(signed, None, question.where))
        return [
            row
            for own in found
            for row in own.plans.select(front.objectives).head(MOST_POINTS).to_dicts()
        ]
