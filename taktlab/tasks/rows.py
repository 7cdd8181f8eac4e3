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


def is_feasible(result: StageResult) -> bool:
    return "reason" not in result.figures


def dead_end(plan: Plan, results: Results) -> Job | None:
    """Return the job at which the plan has proved infeasible, as far as there are results."""
    for job in plan.gates:
        if job.key in results and not is_feasible(results[job.key]):
            return job
    return None


def reached_jobs(plan: Plan, results: Results) -> list[Job]:
    jobs, last = plan.jobs, dead_end(plan, results)
    return jobs if last is None else jobs[: jobs.index(last) + 1]


def plan_row(case: Case, plan: Plan, results: Results) -> dict[str, Any]:
    """Return a row of `plans` without its settings. An infeasible plan ends early."""
    last, jobs = dead_end(plan, results), reached_jobs(plan, results)
    row: dict[str, Any] = {
        "case_id": case.id,
        "plan_id": plan.id,
        "instance": case.instance.name,
        "variant": case.variant,
        "is_baseline": case.is_baseline,
        "is_dropped": False,
        "status": "infeasible" if last else "ok",
        "instance_id": plan.instance.key,
        "made_up_demand": plan.instance.demand and plan.instance.demand.is_made_up,
        "stage_keys": list(dict.fromkeys(job.key.partition(":")[0] for job in jobs)),
    }
    if plan.lines is not None:
        row |= results[plan.lines.key].figures
        if last is plan.lines:
            return row
        row["line_plan_id"] = plan.lines.key
    row |= results[plan.timetable.key].figures
    if not plan.settings.day.published:
        row["timetable_id"] = plan.timetable.key
        row["pattern_share"] = plan.instance.feed and plan.instance.feed.pattern_share
    if last:
        return row
    if plan.vehicles is not None:
        row |= priced(results[plan.vehicles.key].figures, plan.settings.vehicles.cost_per_vehicle)
        row["schedule_id"] = plan.vehicles.key
    if plan.routes is not None:
        row |= results[plan.routes.key].figures
    if plan.waits is not None:
        row["waits_id"] = plan.waits.key
    for job in plan.extras:
        row |= results[job.key].figures
        if job.stage == "loads":
            row["loads_id"] = job.key
    return row | pooled_figures(_by_test(plan, results))


def priced(schedule: Figures, cost_per_vehicle: float) -> dict[str, Any]:
    """Add the price of the vehicles that have none of their own, which no stage depends on."""
    figures = dict(schedule)
    figures["cost"] += figures.pop("unpriced_vehicles") * cost_per_vehicle
    return figures


def extended(plan: Plan, results: Results) -> Plan | None:
    """Return the plan with more days of rt4, if it has yet to reach its `precision`."""
    robustness = plan.settings.robustness
    if robustness.precision is None or dead_end(plan, results):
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


def details(plan: Plan, results: Results) -> Iterator[tuple[str, str, tuple[Job, ...]]]:
    """Yield each table with details of the plan, their id there, and the jobs that give them."""
    last = dead_end(plan, results)
    if plan.lines is not None:
        if last is plan.lines:
            return
        yield "lines", plan.lines.key, (plan.lines,)
    if not plan.settings.day.published:
        yield "timetables", plan.timetable.key, (plan.timetable,)
    if last:
        return
    if plan.vehicles is not None:
        yield "duties", plan.vehicles.key, (plan.vehicles,)
    if plan.waits is not None:
        yield "waits", plan.waits.key, (plan.waits,)
    if plan.batches:
        yield "scenarios", plan.id, plan.batches
    for job in plan.extras:
        if job.stage == "loads":
            yield "loads", job.key, (job,)
