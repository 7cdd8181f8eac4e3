"""Each way of planning lines, from a task to lines or to the reason why there are none."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from taktlab.kernels.lines import cheapest_lines as by_path
from taktlab.kernels.lines import least_cost
from taktlab.kernels.lines.frequencies import FrequencyTask, overloads, set_frequencies
from taktlab.kernels.lines.from_pool import PoolModel
from taktlab.kernels.lines.loads import QuickestPaths, trips_needed
from taktlab.kernels.lines.pool import generate_pool
from taktlab.kernels.lines.strategies import assign, expected_times, rides_of
from taktlab.kernels.lines.task import NOT_FOUND, LinePlan, LineTask, incidence, some
from taktlab.kernels.mip import Proof
from taktlab.model.arrays import Ints, floats, ints
from taktlab.model.instance import Line, PoolLine

_LEAST_TOP_FREQUENCY = 4


class Budget(NamedTuple):
    stated: float | None
    percent: float  # above what is needed, unless a budget is stated

    def given(self, needed: float) -> float:
        return needed * (1 + self.percent / 100) if self.stated is None else self.stated


def from_pool(
    task: LineTask, pool: Sequence[PoolLine], trips: Ints | None, direct: Budget | None
) -> LinePlan:
    """Return the cheapest plan, or with a budget the one with the most direct travellers.

    Without a `pool`, one is generated. Without stated `trips`, the demand decides them.
    """
    paths = QuickestPaths(task)
    if reason := paths.obstacle():
        return _impossible(reason)
    is_covered = np.isin(np.arange(task.km.size), incidence(pool)[1]) | (not pool)
    if trips is None:
        covered = QuickestPaths(task, is_covered)
        if reason := covered.obstacle("the pool's lines"):
            return _impossible(reason)
        fewest = trips_needed(covered.loads(), task.capacity)
        trips = np.column_stack((fewest, np.full_like(fewest, 10**6)))
    if not trips[:, 0].any():
        return _impossible("no edge needs any trips.")
    model = PoolModel(task, pool or generate_pool(task, paths, trips[:, 0]), trips)
    cheapest = model.cheapest()
    if direct is None or cheapest.cost is None:
        return cheapest
    return model.most_direct(paths, direct.given(cheapest.cost), cheapest)


def least_cost_plan(task: LineTask, model: str) -> LinePlan:
    if reason := QuickestPaths(task).obstacle():
        return _impossible(reason)
    if model == "model1":
        proof, trips = least_cost.cheapest_trips(task, least_cost.shortest_halt(task))
        tours = least_cost.euler_tours(task, trips)
        one_way = replace(task, edges=replace(task.edges, two_way=False))
        return LinePlan(proof, one_way.lines(tours, [1] * len(tours)), proof.objective)
    if model == "model1_star":
        proof, trips = least_cost.cheapest_trips(task, task.turnaround)
        chosen = by_path.Chosen(proof, *least_cost.single_edges(task, trips))
    elif model != "model3":
        chosen = by_path.cheapest_lines(task, line_pure=model == "model2_star")
    elif paths := by_path.simple_paths(task, by_path.MOST_PATHS_OF_MODEL_3):
        chosen = by_path.cheapest_plan(task, paths)
    else:
        reason = f"Model 3 takes networks of at most {by_path.MOST_PATHS_OF_MODEL_3} paths."
        return LinePlan(Proof("unknown"), reason=f"{reason} Use lines.method = 'model2'.")
    if not chosen.frequency:
        return LinePlan(chosen.proof, reason=NOT_FOUND)
    if max(chosen.frequency) > task.period:
        reason = "a line would run more often than every time unit. Raise lines.capacity."
        return LinePlan(chosen.proof._replace(status="unknown"), reason=reason)
    return LinePlan(chosen.proof, task.lines(*chosen[1:]), chosen.proof.objective)


def with_frequencies(
    task: LineTask,
    lines: Sequence[Line],
    *,
    model: str,
    fleet: Budget,
    most: int | None,
    penalty: float,
) -> LinePlan:
    """By default a line may get twice the highest of the present frequencies."""
    names, demand = [*dict.fromkeys(line.name for line in lines)], task.demand
    rides = rides_of(lines, len(task.stop_names), task.period, penalty)
    start = ints([max(line.frequency for line in lines if line.name == name) for name in names])
    is_lost = np.isinf(expected_times(rides, start, np.arange(len(task.stop_names)))[0])
    if (is_lost := is_lost[demand.destination, demand.origin]).any():
        pairs = task.named(demand.origin[is_lost], demand.destination[is_lost])
        return _impossible(f"no lines lead from {pairs}.")
    halt = np.where(np.isinf(rides.onward), task.turnaround, rides.onward)
    vehicles = floats(np.bincount(rides.line, rides.drive + halt)) / task.period
    options = task.frequencies[
        task.frequencies <= (most or max(2 * start.max(), _LEAST_TOP_FREQUENCY))
    ]
    allowed = fleet.given(float(vehicles @ start))
    if vehicles.sum() > allowed + 1e-7:
        cause = f"one trip a period on each line needs {vehicles.sum():.1f} vehicles"
        return _impossible(f"{cause}, but the budget is {allowed:.1f}.")
    problem = FrequencyTask(rides, demand, options, vehicles, allowed, task.capacity, model)
    proof, frequency = set_frequencies(problem, start, task.limit)
    if proof.objective is None:
        full = np.flatnonzero(overloads(problem, frequency, assign(rides, frequency, demand).load))
        where = [
            f"line {names[rides.line[at]]} from {task.named(rides.start[[at]], rides.end[[at]])}"
            for at in full
        ]
        found = "exist" if proof.status == "infeasible" else "were found"
        reason = f"no frequencies {found} that carry all demand with {allowed:.1f} vehicles."
        return LinePlan(
            proof, reason=f"{reason} The best overload {some(where)}. Raise the budget."
        )
    chosen = dict(zip(names, frequency.tolist(), strict=True))
    return LinePlan(
        proof, tuple(replace(each, frequency=chosen[each.name], departs=None) for each in lines)
    )


def _impossible(reason: str) -> LinePlan:
    return LinePlan(Proof("infeasible"), reason=reason)
