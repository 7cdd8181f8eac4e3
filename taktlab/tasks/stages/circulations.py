"""A plan's periodic vehicle schedule, by any of three methods."""

from typing import NamedTuple

import numpy as np

from taktlab.kernels.lines.task import some
from taktlab.kernels.vehicles import periodic
from taktlab.kernels.vehicles.periodic import Circulation
from taktlab.model.day import Day
from taktlab.tasks.stages.context import Context
from taktlab.tasks.vehicle_types import fleets, runs_between, turnaround_seconds

METHODS = ("greedy", "matching", "circulation")


class PeriodicSchedule(NamedTuple):
    """If no schedule can repeat, `reason` names the termini that are the cause."""

    period: Day
    circulations: list[Circulation]
    vehicles: int | None = None
    cost: float | None = None  # of a period: every vehicle's time, and all kilometres
    reason: str | None = None


def periodic_schedule(context: Context, method: str) -> PeriodicSchedule:
    """`greedy` makes no empty runs, whatever the settings say."""
    day, settings = context.one_period(context.times()), context.settings.vehicles
    period, minimum = context.period_seconds, turnaround_seconds(settings)
    ends = day.trips.start_stop, day.trips.end_stop
    standing = runs_between(context.instance, settings, *ends, allowed=False)
    runs = standing if method == "greedy" else runs_between(context.instance, settings, *ends)
    found, cost = [], 0.0
    for kind, own in fleets(context.instance, settings, day.line_names, day.line):
        trips = day.trips.only(own)
        options = periodic.turnarounds(trips, runs, period, minimum)
        surpluses = periodic.surpluses(trips, standing)
        if not periodic.can_repeat(options):
            return PeriodicSchedule(
                day, [], reason=_imbalance(context, surpluses, runs is standing)
            )
        if method == "greedy":
            successor = periodic.greedy_successors(trips, runs, period, minimum)
        elif method == "matching":
            successor = periodic.matched_successors(options)
        else:
            successor = periodic.circulated_successors(trips, options, period)
        for circle in periodic.circulations(trips, options, successor, period):
            found.append(circle._replace(trips=own[circle.trips].tolist()))
            cost += circle.vehicles * period / 3600 * kind.rates.per_hour
        if trips.km is not None:
            km = trips.km.sum() + options.km[np.arange(own.size), successor].sum()
            cost += float(km) * kind.rates.per_km
    return PeriodicSchedule(day, found, sum(circle.vehicles for circle in found), cost)


def _imbalance(context: Context, surpluses: dict[int, int], is_greedy: bool) -> str:
    names = context.instance.known_stops.names
    places = some([f"{names[stop]} ({surplus:+})" for stop, surplus in surpluses.items()])
    remedy = "No empty run can make up for that."
    if is_greedy or not context.settings.vehicles.empty_runs:
        remedy = "That needs empty runs: vehicles.empty_runs, and another method than 'greedy'."
    return f"each period, more trips end (+) or start (-) at {places}. {remedy}"
