"""The stage `lines`: plan them by the chosen method, or change the given ones."""

import json
import math
from dataclasses import replace
from typing import Any

import numpy as np

from taktlab.kernels.lines import methods
from taktlab.kernels.lines.given import changed_lines, edges_of, own_lines, usual_dwell
from taktlab.kernels.lines.task import LinePlan, LineTask
from taktlab.kernels.mip import Limit, Proof
from taktlab.model.arrays import ints
from taktlab.model.instance import Demand
from taktlab.model.results import Figures, Rows
from taktlab.tasks.line_rows import line_rows
from taktlab.tasks.stages.context import Context


def compute_lines(context: Context) -> tuple[Figures, Rows]:
    proof, lines, cost, reason = plan_lines(context)
    figures: dict[str, Any] = {
        "line_status": proof.status,
        "line_cost": cost,
        "line_objective": proof.objective,
        "line_bound": proof.bound,
        "line_gap": proof.gap,
    }
    if not lines:
        return figures | {"reason": reason}, {}
    return figures, line_rows(context.source, lines)


def plan_lines(context: Context) -> LinePlan:
    task, settings = line_task(context), context.settings.lines
    method = str(settings.method)
    if method.startswith("model"):
        plan = methods.least_cost_plan(task, method)
    else:
        budget = methods.Budget(settings.budget, settings.budget_percent)
        has_own = method not in ("cost", "direct") and context.source.line_names
        pool = context.source.pool if settings.pool == "given" else ()
        stated = task.edges.trips if settings.loads == "given" else None
        direct = budget if method == "direct" else None
        plan = _given(context, task) if has_own else methods.from_pool(task, pool, stated, direct)
        if plan.lines and method.startswith("frequencies"):
            plan = methods.with_frequencies(
                task,
                plan.lines,
                model=method.partition("_")[2] or "free",
                fleet=budget,
                most=settings.max_frequency,
                penalty=context.penalty_minutes * 60 / context.source.unit_seconds,
            )
            plan = _in_minutes(
                plan, context.source.unit_seconds / 60 / task.demand.passengers.sum()
            )
    return plan if plan.lines or plan.reason else plan._replace(reason="no line is left to run.")


def line_task(context: Context) -> LineTask:
    instance, settings, vehicles = context.source, context.settings.lines, context.settings.vehicles
    period, per_minute = instance.period, 60 / instance.unit_seconds
    dwell = usual_dwell(instance)
    if settings.dwell_minutes is not None and settings.method != "given":
        shortest = math.ceil(settings.dwell_minutes * per_minute - 1e-9)
        dwell = shortest, max(shortest, dwell[1])
    allowed = np.arange(1, min(settings.max_frequency or period, period) + 1)
    return LineTask(
        edges=edges_of(instance),
        stop_names=instance.known_stops.names,
        demand=_peak_demand(context),
        period=period,
        capacity=settings.capacity or 1,
        dwell=dwell,
        turnaround=vehicles.min_turnaround * per_minute,
        cost_per_unit=vehicles.cost_per_hour / 60 / per_minute,
        cost_per_km=vehicles.cost_per_km,
        frequencies=allowed[period % allowed == 0] if settings.divisors_only else allowed,
        limit=Limit(settings.effort, settings.time_limit),
    )


def _peak_demand(context: Context) -> Demand:
    """Return the passengers of a period in the busiest hour of the demand window."""
    demand, profile = context.source.demand, context.settings.day.profile
    if demand is None:
        return Demand(ints([]), ints([]), np.zeros(0))
    if not profile and not context.settings.instance.daily_passengers:
        return demand
    first, last = context.demand_window
    hours = range(first // 3600, math.ceil(last / 3600))
    peak = max(profile[hour % 24] for hour in hours) if profile else 1.0
    share = context.demand_per_second * context.period_seconds * peak
    return replace(demand, passengers=demand.passengers * share)


def _given(context: Context, task: LineTask) -> LinePlan:
    settings, lines = context.settings.lines, own_lines(context.source)
    scaled = None if settings.scale == 1 else (settings.scale, task.frequencies)
    stated = json.loads(settings.frequencies) | dict.fromkeys(settings.drop, 0)
    lines = changed_lines(lines, stated, scaled)
    price = {line.name: line.cost for line in context.source.pool if line.cost is not None}
    trips = {line.name: line.frequency for line in lines}
    cost = (
        sum(price[name] * n for name, n in trips.items()) if trips.keys() <= price.keys() else None
    )
    return LinePlan(Proof("given"), lines, cost)


def _in_minutes(plan: LinePlan, factor: float) -> LinePlan:
    """Turn passengers × time units into minutes per passenger."""
    value, bound = (None if each is None else float(each * factor) for each in plan.proof[1:])
    return plan._replace(proof=Proof(plan.proof.status, value, bound))
