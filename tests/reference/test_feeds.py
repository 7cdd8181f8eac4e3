"""Published feeds and drawings."""

import pytest

import taktlab
from taktlab.formats.detect import read_instance
from tests.support.round_trips import assert_round_trip

_QUICK = {"robustness.scenarios": 2, "timetable.effort": 0.02}


@pytest.mark.parametrize(
    ("name", "date", "trips", "fleet"),
    [
        ("db_fernverkehr_2019", "2019-10-16", 751, (250, 450)),
        ("zug", "2021-03-10", 2048, (80, 130)),
        ("bart", "2018-12-19", 1113, (55, 80)),
        ("caltrain", "2018-10-17", 92, (17, 22)),
        ("cairns", "2014-09-10", 622, (46, 55)),
        ("berlin_sample", "2021-03-10", 158, (10, 20)),
        ("sao_paulo", "2019-10-16", 7948, (500, 700)),
    ],
)
def test_a_feed_runs_to_a_report_and_back(data, tmp_path, cluster, name, date, trips, fleet):
    study = tmp_path / "study.toml"
    study.write_text(f"instances = ['{data}/gtfs/{name}.zip']\ninstance.date = {date}\n[baseline]")
    summary = taktlab.run(study, settings=_QUICK, cluster=cluster, prefect=False)
    plan = taktlab.open_store(summary.store).plans.collect().row(0, named=True)
    assert plan["trips"] == trips
    assert fleet[0] <= plan["vehicles"] <= fleet[1]
    assert date in (tmp_path / "results/report.html").read_text(encoding="utf-8")
    if trips < 2000:
        assert_round_trip(taktlab.open_store(summary.store), plan, tmp_path / "out.zip", None)


def test_the_swiss_drawing_has_its_known_contradictions(data, tmp_path, cluster):
    path = data / "netzgrafik/netzgrafik_demo_standalone_github.json"
    found = read_instance(path).contradictions
    # 35 halts and two sections, each in both directions
    assert (sum(" halts " in text for text in found), len(found)) == (70, 74)
    (tmp_path / "study.toml").write_text(f"instances = ['{path}']\nsupplements.drive_percent = 7")
    summary = taktlab.run(
        tmp_path / "study.toml", settings=_QUICK, cluster=cluster, prefect=False, report=False
    )
    store = taktlab.open_store(summary.store)
    assert_round_trip(store, store.plans.collect().row(0, named=True), tmp_path / "out.json", None)
