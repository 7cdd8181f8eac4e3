"""From a plan's stage results to its rows in the store."""

from collections.abc import Iterator, Mapping
from typing import Any

from taktlab.model.results import StageResult
from taktlab.model.study import Case
from taktlab.tasks.plans import Job, Plan
from taktlab.tasks.stages.scenarios import pooled_means

Results = Mapping[str, StageResult]  # by key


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
        **timetable.figures,
    }
    if not is_feasible(timetable):
        return row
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
        row["routes_id"] = plan.routes.key
    if plan.batches:
        row["simulation_id"] = plan.batches[0].key.partition(":")[0]
    return row | pooled_means([results[job.key].figures for job in plan.batches])


def details(plan: Plan, *, feasible: bool) -> Iterator[tuple[str, str, tuple[Job, ...]]]:
    """Yield each table with details of the plan, their id there, and the jobs that give them."""
    yield "timetables", plan.timetable.key, (plan.timetable,)
    if feasible and plan.vehicles is not None:
        yield "duties", plan.vehicles.key, (plan.vehicles,)
    if feasible and plan.batches:
        yield "scenarios", plan.id, plan.batches
