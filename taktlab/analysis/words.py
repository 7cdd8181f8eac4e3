"""Figures in a planner's words."""

from typing import NamedTuple


class Figure(NamedTuple):
    name: str
    unit: str
    decimals: int

    @property
    def title(self) -> str:
        return f"{self.name[0].upper()}{self.name[1:]} ({self.unit})" if self.unit else self.name

    def number(self, value: float | None) -> str:
        return "–" if value is None else f"{value:,.{self.decimals}f}"


_FIGURES = {
    "cost": Figure("cost", "per day", 0),
    "travel_time": Figure("travel time", "min", 2),
    "journey_time": Figure("journey time", "min", 2),
    "delay": Figure("delay", "min per passenger", 3),
    "delay_p95": Figure("delay on a bad day", "min per passenger", 3),
    "vehicles": Figure("Vehicles", "", 0),
    "unserved": Figure("passengers without a route", "a day", 0),
    "vehicle_hours": Figure("vehicle time", "hours a day", 0),
    "vehicle_km": Figure("vehicle distance", "km a day", 0),
    "periodic_cost": Figure("cost", "per period", 0),
    "punctuality": Figure("punctuality", "share of arrivals", 3),
    "affected_share": Figure("passengers delayed", "share", 3),
    "missed_transfers": Figure("missed transfers", "passengers a day", 1),
    "rt1_delay": Figure("delay from late trips", "passenger min", 0),
    "rt2_delay": Figure("delay from slow sections", "passenger min", 0),
    "rt3_delay": Figure("delay from blocked stops", "passenger min", 0),
    "rt_combined": Figure("delay in the tests", "passenger min", 0),
    "weighted_slack": Figure("weighted slack", "passengers × time units", 0),
}


def figure(column: str) -> Figure:
    return _FIGURES.get(column, Figure(column, "", 3))


def listed(parts: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))
