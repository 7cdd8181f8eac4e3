"""What a plan's figures rest on, in words."""

import json
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from taktlab.analysis.sweeps import as_text, setting_name
from taktlab.model.settings import SETTINGS


def assumptions(plan: Mapping[str, Any], swept: Collection[str]) -> Iterator[str]:
    """Values that the study sweeps are those of this plan, and say so."""

    def value(column: str) -> str:
        return as_text(plan[column]) + " (swept)" * (column in swept)

    if plan["cost"] is not None:
        km = "nothing per km, since the instance has no lengths"
        km = km if plan["vehicle_km"] is None else f"{value('vehicles_cost_per_km')} per km"
        yield (
            f"A vehicle costs {value('vehicles_cost_per_hour')} per hour, layovers included, "
            f"{value('vehicles_cost_per_vehicle')} per day and {km}. It needs "
            f"{value('vehicles_min_turnaround')} minutes to turn round. Trips start from "
            f"{value('day_start')} to {value('day_end')}."
        )
    if plan["passengers"] is None:
        yield "There is no demand, so there are no figures of travel time or delay."
        return
    yield (
        f"{plan['passengers']:,.0f} passengers set out from {value('day_demand_start')} to "
        f"{value('day_demand_end')}. A transfer feels like {value('passengers_transfer_penalty')} "
        "more minutes. Travel time leaves out the wait at the origin; journey time includes it."
    )
    if plan["unserved"]:
        yield f"{plan['unserved']:,.0f} of them have no route, and so no delay."
    if plan["delay"] is not None:
        is_own = any(plan[f"robustness_rt4_{name}"] for name in ("start", "drive", "observed"))
        source = "the study's own distributions" if is_own else "taktlab's default distributions"
        yield (
            f"Delay is the mean over {plan['rt4_scenarios']:,} simulated days, drawn from {source}."
            + " They are an assumption: use delay to compare plans, not to forecast." * (not is_own)
        )
        if plan["robustness_simulator"] == "fast":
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
