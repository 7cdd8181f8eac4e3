import pytest

import taktlab
from taktlab.formats.detect import read_instance
from tests.support.feeds import drawing, write_drawing


def test_runs_follow_their_ports_and_keep_their_hours(tmp_path):
    instance = read_instance(write_drawing(tmp_path))
    express, back, local, _ = instance.lines
    assert (instance.period, instance.line_names) == (120, ("IC 1", "S 2"))
    assert instance.stops.names == ("Aach", "Bühl", "Calw", "Dorf")
    assert (express.stops.tolist(), express.drive[:, 1].tolist()) == ([0, 1, 2], [10, 70])
    assert (express.departs, back.departs, local.frequency) == (65, 95, 4)
    assert express.is_open[:, 0].tolist() == [True, False, True]
    assert instance.timetable[:4].tolist() == [65, 75, 75, 25]
    assert instance.contradictions == ()
    assert taktlab.evaluate(tmp_path / "net.json", settings={"timetable.method": "given"})["delay"]


def test_without_ports_sections_follow_in_order_and_no_dwell_is_a_pass(tmp_path):
    content, expected = drawing(), read_instance(write_drawing(tmp_path))
    for node in content["nodes"]:
        node |= {"ports": [], "transitions": []}
    instance = read_instance(write_drawing(tmp_path, content))
    assert instance.timetable.tolist() == expected.timetable.tolist()
    assert not instance.lines[0].is_open[1].any()


def test_contradictions_are_reported(tmp_path):
    content = drawing()
    content["trainrunSections"][2]["travelTime"]["time"] = 11
    content["nodes"][1]["trainrunCategoryHaltezeiten"]["HaltezeitA"]["haltezeit"] = 2.5
    warnings = taktlab.inspect(write_drawing(tmp_path, content)).warnings
    assert "S 2 to D halts 2 minutes at B, whose minimum is 2.5." in warnings
    assert (
        "S 2 leaves A at :02 and reaches B at :16, but its travel time is 11 minutes." in warnings
    )


def test_a_missing_field_is_named(tmp_path):
    content = drawing()
    del content["trainrunSections"][1]["travelTime"]
    with pytest.raises(taktlab.InputError, match=r"trainrunSections\[1\].travelTime is wrong"):
        read_instance(write_drawing(tmp_path, content))
