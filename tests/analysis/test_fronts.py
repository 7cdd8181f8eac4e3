import numpy as np
import polars as pl
import pytest

import taktlab
from taktlab.analysis.fronts import fronts
from taktlab.storage.schemas import TABLES

OBJECTIVES = ("cost", "travel_time", "delay")


def plans_of(rows):
    usual = {"instance": "a", "status": "ok", "day_start": "05:00", "day_end": "23:00"}
    return pl.from_dicts([usual | row for row in rows], TABLES["plans"]).lazy()


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("seed", range(8))
def test_fronts_match_a_pairwise_check(seed, count):
    rng, objectives = np.random.default_rng(seed), OBJECTIVES[:count]
    rows = [
        {name: None if rng.random() < 0.05 else float(rng.integers(5)) for name in OBJECTIVES}
        | {
            "case_id": str(case),
            "instance": "ab"[case % 2],
            "status": "ok" if case % 7 else "infeasible",
        }
        for case in range(80)
    ]
    for front in fronts(plans_of(rows), objectives=objectives):
        own = (row for row in rows if (row["instance"], row["status"]) == (front.instance, "ok"))
        points = {row["case_id"]: [row[name] for name in objectives] for row in own}
        points = {case: np.array(point) for case, point in points.items() if None not in point}
        expected = {
            case
            for case, point in points.items()
            if not any(
                (other <= point).all() and (other < point).any() for other in points.values()
            )
        }
        assert set(front.plans["case_id"]) == expected
        assert front.cases - front.infeasible - front.incomplete == len(points)


@pytest.mark.parametrize(
    ("rows", "objectives"),
    [
        ([{"cost": 1, "travel_time": 1, "journey_time": 1, "delay": 1}], OBJECTIVES),
        ([{"cost": 1, "journey_time": 1}, {"day_end": "20:00"}], ("cost", "journey_time")),
        ([{"weighted_slack": 1}], ("weighted_slack",)),
        ([{"status": "infeasible"}], ("weighted_slack",)),
    ],
)
def test_default_objectives_follow_what_the_plans_have(rows, objectives):
    assert fronts(plans_of(rows))[0].objectives == objectives


def test_unknown_names_are_refused(finished):
    with pytest.raises(taktlab.InputError, match="Did you mean 'delay'"):
        taktlab.pareto(finished, objectives=["cost", "delays"])
    with pytest.raises(taktlab.InputError, match="Did you mean 'crossing'"):
        taktlab.pareto(finished, instance="crosing")
