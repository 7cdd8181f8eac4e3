"""What a plan's figures rest on, in words."""

import json
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from taktlab.analysis.plan_warnings import MADE_UP_DEMAND
from taktlab.analysis.sweeps import as_text, setting_name
from taktlab.analysis.words import listed
from taktlab.model.settings import SETTINGS

_TESTS = {"rt1": "trip starts late by", "rt2": "section is slow by", "rt3": "stop is blocked for"}


def assumptions(plan: Mapping[str, Any], swept: Collection[str]) -> Iterator[str]:
    """Values that differ between plans are those of this one, and say so."""

    def value(column: str) -> str:
        return as_text(plan[column]) + " (varies)" * (column in swept)

    if plan["cost"] is not None:
        km = "nothing per km, since the instance has no lengths"
        km = km if plan["vehicle_km"] is None else f"{value('vehicles_cost_per_km')} per km"
        yield (
            f"A vehicle costs {value('vehicles_cost_per_hour')} per hour, layovers included, "
            f"{value('vehicles_cost_per_vehicle')} per day and {km}. It needs "
            f"{value('vehicles_min_turnaround')} minutes to turn round. Trips start from "
            f"{value('day_start')} to {value('day_end')}."
        )
        if plan["day_published"]:
            yield f"The trips are those that were published for {plan['instance_date']}."
        if plan["vehicles_types"] != "[]":
            yield "Some lines have their own type of vehicle, with other rates or capacity."
    if plan["passengers"] is None:
        yield "There is no demand, so there are no figures of travel time or delay."
        return
    yield (
        f"{plan['passengers']:,.0f} passengers set out from {value('day_demand_start')} to "
        f"{value('day_demand_end')}. A transfer feels like {value('passengers_transfer_penalty')} "
        "more minutes. Travel time leaves out the wait at the origin; journey time includes it."
    )
    if plan["made_up_demand"]:
        yield MADE_UP_DEMAND
    if plan["unserved"]:
        yield f"{plan['unserved']:,.0f} of them have no route, and so no delay."
    if plan["delay"] is not None:
        usual = [
            words
            for name, words in (("start", "late starts"), ("drive", "slow drives"))
            if not plan[f"robustness_rt4_{name}"] and not plan["robustness_rt4_observed"]
        ]
        days = f"{plan['rt4_scenarios']:,} simulated day{'s' * (plan['rt4_scenarios'] > 1)}"
        caveat = (
            f" Unless a line has its own, {listed(usual)} follow taktlab's default distributions. "
            "Those are an assumption: use delay to compare plans, not to forecast."
        )
        yield f"Delay is the mean over {days}." + caveat * bool(usual)
    if plan["timetable_delay_weight"] or plan["waits_id"]:
        yield "Buffers or waits were chosen on training days, which no figure here rests on."
    tests = [
        f"each {words} {value(f'robustness_{test}_minutes')} minutes"
        for test, words in _TESTS.items()
        if plan[f"{test}_delay"] is not None
    ]
    if tests:
        yield f"In turn, {listed(tests)}."
    if plan["robustness_tests"] and plan["robustness_simulator"] == "fast":
        yield "Vehicles never fill up, and passengers who reroute know all of the day's delays."


def changed_settings(plan: Mapping[str, Any], swept: Collection[str]) -> list[tuple[str, str]]:
    """Return the settings that are not swept and have no default, or differ from it."""
    columns = {
        name.replace(".", "_"): json.loads(json.dumps(f.default)) for name, f in SETTINGS.items()
    }
    return [
        (setting_name(column), as_text(plan[column]))
        for column, default in columns.items()
        if column not in swept and plan[column] != default
    ]
