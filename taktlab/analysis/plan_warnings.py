"""What a planner must know before trusting some plans' figures."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

COLUMNS = (
    "crowding_stranded",
    "delay_se",
    "robustness_precision",
    "unserved",
    "passengers",
    "made_up_demand",
    "pattern_share",
)
MADE_UP_DEMAND = (
    "The demand is made up, and so is every figure of passengers, travel time and delay. "
    "instance.demand names a file of real demand."
)


def plan_warnings(rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    if any(row["made_up_demand"] for row in rows):
        yield MADE_UP_DEMAND
    if covered := [row["pattern_share"] for row in rows if row["pattern_share"]]:
        yield (
            f"Plans of the pattern run it all day, with no extra trips in the peaks. It covers "
            f"{100 * min(covered):.3g} % of the trips in its window (pattern_share)."
        )
    if stranded := max((row["crowding_stranded"] or 0 for row in rows), default=0):
        yield (
            f"Warning: demand overwhelms vehicles.capacity. Even undisturbed, up to "
            f"{stranded:,.1f} passengers never arrive (crowding_stranded). "
            "Check instance.daily_passengers."
        )
    if any((row["delay_se"] or 0) > (row["robustness_precision"] or float("inf")) for row in rows):
        yield "Warning: robustness.max_scenarios came before robustness.precision."
    shares = (row["unserved"] / row["passengers"] for row in rows if row["unserved"])
    if share := max(shares, default=0):
        percent = float(f"{100 * share:.2g}")
        yield f"Up to {percent:g} % of passengers have no route, and so no delay (unserved)."
