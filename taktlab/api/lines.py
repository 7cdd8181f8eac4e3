"""Planning one instance's lines."""

from dataclasses import dataclass, field
from typing import Any

from taktlab.api.arguments import Overrides, PathLike
from taktlab.api.single import single_plan
from taktlab.model.errors import InputError
from taktlab.model.instance import Instance, Line
from taktlab.model.network import DIRECTIONS
from taktlab.tasks.plans import lines_job
from taktlab.tasks.stages.context import Context
from taktlab.tasks.stages.cost_bound import compute_bound
from taktlab.tasks.stages.lines import plan_lines


@dataclass(frozen=True, kw_only=True)
class LinePlan:
    """Lines with their frequencies, and how good they are known to be. Costs are per period."""

    method: str
    status: str  # `given`, `optimal`, `feasible`, `infeasible` (proved) or `unknown`
    cost: float | None
    objective: float | None  # cost, direct travellers or minutes per passenger, by the method
    bound: float | None
    gap: float | None
    periodic_cost_bound: float | None = None  # with `lines.bound`
    made_up_demand: bool
    reason: str | None  # why there are no lines
    lines: list[dict[str, Any]] = field(repr=False)  # each direction of each


def lines(instance: PathLike, *, settings: Overrides | None = None) -> LinePlan:
    """Plan the lines by `lines.method`, or return the given ones as the settings change them.

    Each entry of the result's `lines` has `line`, `direction`, `frequency` (trips a period),
    `minutes`, `km` and the names of its `stops`.
    """
    plan = single_plan(instance, None, settings, periodic=True)
    if plan.instance.stops is None:
        cause = "a PESPlib file has no stops or lines."
        raise InputError(cause, "Use an instance of another format.", str(instance))
    context = Context(plan.instance, lines_job(plan.instance, plan.settings), {})
    proof, found, cost, reason = plan_lines(context)
    wants_bound = any(job.stage == "bound" for job in plan.extras)
    return LinePlan(
        method=str(plan.settings.lines.method),
        status=proof.status if found or proof.status != "given" else "infeasible",
        cost=cost,
        objective=proof.objective,
        bound=proof.bound,
        gap=proof.gap,
        made_up_demand=plan.instance.demand is not None and plan.instance.demand.is_made_up,
        reason=reason,
        lines=[_described(plan.instance, line) for line in found],
        **(compute_bound(context)[0] if wants_bound else {}),
    )


def _described(instance: Instance, line: Line) -> dict[str, Any]:
    units = int(line.drive[:, 0].sum() + line.dwell[1:-1, 0].sum())
    return {
        "line": line.name,
        "direction": DIRECTIONS[line.direction],
        "frequency": line.frequency,
        "minutes": units * instance.unit_seconds / 60,
        "km": None if line.km is None else float(line.km.sum()),
        "stops": [instance.known_stops.names[stop] for stop in line.stops],
    }
