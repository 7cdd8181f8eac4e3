"""From a plan's stage results to its rows in the store."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from taktlab.model.results import Figures, StageResult
from taktlab.model.study import Case
from taktlab.tasks.plans import Job, Plan, with_scenarios
from taktlab.tasks.stages.statistics import pooled_figures

Results = Mapping[str, StageResult]  # by key
_LEAST_DAYS = 100  # before a standard error is trusted


def is_feasible(timetable: StageResult) -> bool:
    return not timetable.figures["violations"]


def plan_row(case: Case, plan: Plan, results: Results) -> dict[str, Any]:
    """Return a row of `plans` without its settings. An infeasible plan ends at its timetable."""
    timetable = results[plan.timetable.key]
    row = {
        "case_id": case.id,
        "plan_id": plan.id,
        "instance": case.instance.name,
        "variant": case.variant,
        "is_baseline": case.is_baseline,
        "status": "ok" if is_feasible(timetable) else "infeasible",
        "instance_id": plan.instance.key,
        "timetable_id": timetable.key,
        "stage_keys": [timetable.key],
        **timetable.figures,
    }
    if not is_feasible(timetable):
        return row
    row["stage_keys"] = list(dict.fromkeys(job.key.partition(":")[0] for job in plan.jobs))
    if plan.vehicles is not None:
        rates, figures = plan.settings.vehicles, results[plan.vehicles.key].figures
        row |= figures
        row["schedule_id"] = plan.vehicles.key
        row["cost"] = (
            (figures["vehicle_km"] or 0.0) * rates.cost_per_km
            + figures["vehicle_hours"] * rates.cost_per_hour
            + figures["vehicles"] * rates.cost_per_vehicle
        )
    if plan.routes is not None:
        row |= results[plan.routes.key].figures
    for job in plan.extras:
        row |= results[job.key].figures
        if job.stage == "loads":
            row["loads_id"] = job.key
    return row | pooled_figures(_by_test(plan, results))


def extended(plan: Plan, results: Results) -> Plan | None:
    """Return the plan with more days of rt4, if it has yet to reach its `precision`."""
    robustness = plan.settings.robustness
    if robustness.precision is None or not is_feasible(results[plan.timetable.key]):
        return None
    figures = pooled_figures(_by_test(plan, results))
    if "delay" not in figures:
        return None
    count, error = figures["rt4_scenarios"], figures["delay_se"]
    if count >= robustness.max_scenarios or (
        count >= _LEAST_DAYS and error <= robustness.precision
    ):
        return None
    # The error is itself an estimate, so the count grows at most fourfold in one step.
    needed = count * min((error or 0) / robustness.precision, 2) ** 2
    hundreds = math.ceil(max(needed, count + 1) / 100)
    return with_scenarios(plan, min(100 * hundreds, robustness.max_scenarios))


def _by_test(plan: Plan, results: Results) -> dict[str, list[Figures]]:
    by_test: dict[str, list[Figures]] = {}
    for job in plan.batches:
        by_test.setdefault(job.test, []).append(results[job.key].figures)
    return by_test


def details(plan: Plan, *, feasible: bool) -> Iterator[tuple[str, str, tuple[Job, ...]]]:
    """Yield each table with details of the plan, their id there, and the jobs that give them."""
    yield "timetables", plan.timetable.key, (plan.timetable,)
    if feasible and plan.vehicles is not None:
        yield "duties", plan.vehicles.key, (plan.vehicles,)
    if feasible and plan.batches:
        yield "scenarios", plan.id, plan.batches
    for job in plan.extras:
        if feasible and job.stage == "loads":
            yield "loads", job.key, (job,)
