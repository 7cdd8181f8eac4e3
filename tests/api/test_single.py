import pytest

import taktlab
from tests.support import towns
from tests.support.studies import table

QUICK = {"timetable.effort": 0.02}


def test_the_worked_example(two_lines):
    row = taktlab.evaluate(two_lines, settings=towns.TWO_LINES_DAY | {"vehicles.empty_runs": False})
    assert (row["travel_time"], row["journey_time"], row["passengers"]) == pytest.approx(
        (30, 60, 120)
    )
    # Each vehicle runs A, waits 5 minutes and runs B; nothing brings it back.
    assert (row["vehicles"], row["vehicle_km"]) == (4, None)
    assert row["cost"] == pytest.approx(4 * 25 / 60 * 50)


def test_demand_without_a_route_is_counted_not_dropped(two_lines):
    towns.write(two_lines, {"demand.csv": "origin,destination,passengers\nX,Z,60\nZ,X,20\n"})
    row = taktlab.evaluate(two_lines, settings=towns.TWO_LINES_DAY)
    assert (row["passengers"], row["unserved"]) == pytest.approx((160, 40))
    assert row["journey_time"] == pytest.approx((120 * 60 + 40 * 240) / 160)
    assert "25.0% of passengers" in " ".join(taktlab.inspect(two_lines).warnings)


def test_a_day_without_trips_serves_nobody(two_lines):
    times = {"day.start": "06:20", "day.end": "06:50", "timetable.method": "given"}
    row = taktlab.evaluate(two_lines, settings=times)
    assert (row["vehicles"], row["cost"], row["delay"]) == (0, 0, None)
    assert row["unserved"] == row["passengers"] > 0


def test_daily_passengers_scale_the_counts_but_not_the_means(crossing):
    usual = taktlab.evaluate(crossing, settings=QUICK)
    scaled = taktlab.evaluate(crossing, settings=QUICK | {"instance.daily_passengers": 500})
    assert scaled["passengers"] == pytest.approx(500)
    assert scaled["delay"] == pytest.approx(usual["delay"])


def test_an_instance_ends_where_its_data_stops(tmp_path, crossing):
    (crossing / "demand.csv").unlink()
    assert taktlab.evaluate(crossing, settings=QUICK)["made_up_demand"]
    (towns.write(tmp_path, towns.LINTIM) / "town/basis/OD.giv").unlink()
    no_demand = taktlab.evaluate(tmp_path / "town", settings=QUICK)
    assert no_demand["cost"] > 0
    assert no_demand["travel_time"] is no_demand["delay"] is None
    pesp = taktlab.evaluate(towns.write(tmp_path, {"t.txt": towns.TRIANGLE}) / "t.txt")
    assert (pesp["status"], pesp["weighted_slack"], pesp["cost"]) == ("ok", 3 * 1 + 1 * 3, None)


def test_evaluate_gives_the_row_of_the_store(crossing, finished):
    settings = QUICK | {"robustness.scenarios": 130, "robustness.max_wait": 3}
    row = taktlab.evaluate(crossing, settings=settings)
    stored = table(finished, "plans").filter(plan_id=row["plan_id"]).row(0, named=True)
    assert row == stored | {"run_id": None, "case_id": row["case_id"]}
