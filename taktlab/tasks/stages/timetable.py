"""The stages `timetable`, and `population`, which is one worker's part of a large search.

Whatever the method, a timetable is judged on the original network.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from taktlab.kernels.mip import Proof
from taktlab.kernels.passengers.periodic import PeriodicRouter
from taktlab.kernels.timetabling.check import durations, violated
from taktlab.kernels.timetabling.solve import Solution
from taktlab.model.arrays import Ints
from taktlab.model.network import Network
from taktlab.model.results import Figures, Rows
from taktlab.tasks.networks import own_network, router_for
from taktlab.tasks.plans import POPULATION_ROUNDS
from taktlab.tasks.stages.activity_names import ActivityNames
from taktlab.tasks.stages.context import Context
from taktlab.tasks.stages.delay_aware import solve_delay_aware
from taktlab.tasks.stages.timetablers import (
    activity_weights,
    anchored,
    timetabler_for,
    unpacked_times,
)
from taktlab.tasks.starts import timetable_rows

_MOST_NAMED = 1000  # activities; `violations` counts them all
_LAST_SHARE = 0.1  # of the limit, for crossing the populations' best


def compute_timetable(context: Context, threads: int = 1) -> tuple[Figures, Rows]:
    if context.settings.day.published:
        return {"timetable_status": "given"}, {}
    instance, network, settings = context.instance, context.network(), context.settings.timetable
    solved = network
    if context.job.times or settings.method == "given":
        times = unpacked_times(context.job.times) if context.job.times else own_network(instance)[1]
        assert times is not None
        status = "unknown" if violated(network, times).size else "feasible"
        solution = Solution(times, Proof("given" if settings.method == "given" else status))
    else:
        solution, solved = (solve_delay_aware if settings.delay_weight else _solve)(
            context, threads
        )
        solution = solution._replace(times=anchored(context, solution.times))
    figures = _figures(context, solution.times) | _verdict(context, solved, solution)
    return figures, timetable_rows(instance, network, solution.times)


def _solve(context: Context, threads: int) -> tuple[Solution, Network]:
    settings, timetabler = (
        context.settings.timetable,
        timetabler_for(context, threads, context.network()),
    )
    if settings.populations > 1:
        timetabler = replace(timetabler, limit=timetabler.limit.times(_LAST_SHARE))
    return timetabler.solve(settings.method), timetabler.network


def compute_population(context: Context) -> tuple[Figures, Rows]:
    """Go on from its own best timetable, its neighbour's, and the best of all."""
    timetabler, (round_, number) = (
        timetabler_for(context, 1, context.network()),
        context.job.population,
    )
    starts = list(timetabler.starts)
    if round_:
        network, objective = timetabler.network, timetabler.objective
        best = min(
            starts, key=lambda each: (violated(network, each).size, objective.assess(each).value)
        )
        starts = [starts[number], starts[number - 1], best]
    limit = timetabler.limit.times((1 - _LAST_SHARE) / POPULATION_ROUNDS)
    return {}, {"time": replace(timetabler, starts=starts, limit=limit).anneal(round_, number)}


def _figures(context: Context, times: Ints) -> dict[str, Any]:
    instance, network = context.instance, context.network()
    router: PeriodicRouter | None = router_for(instance, network, context.penalty_minutes)
    duration, broken = durations(network, times), violated(network, times)
    routing = None if router is None else router.route(duration)
    weight, names = (
        activity_weights(network, routing.flow if routing else None),
        ActivityNames(instance, network),
    )
    figures: dict[str, Any] = {
        "weighted_slack": float(np.sum(weight * (duration - network.lower))),
        "weighted_duration": float(np.sum(weight * duration)),
        "violations": broken.size,
        "violated_activities": [names.violation(at, duration[at]) for at in broken[:_MOST_NAMED]],
    }
    if routing is not None and routing.served:
        figures["travel_time"] = routing.total_seconds / routing.served / 60
        figures["total_travel_time"] = routing.total_seconds / instance.unit_seconds
    return figures


def _verdict(context: Context, solved: Network, solution: Solution) -> dict[str, Any]:
    times, proof, conflict = solution
    figures: dict[str, Any] = {"timetable_status": proof.status}
    if proof.bound is not None:
        figures |= {"timetable_bound": proof.bound, "timetable_gap": proof.gap}
    if count := violated(context.network(), times).size:
        breaks = f"breaks {count:,} constraint{'s' * (count > 1)}."
        figures["reason"] = {
            "given": f"the given timetable {breaks}",
            "infeasible": f"no timetable exists, which is proved. The best one found {breaks}",
        }.get(proof.status, f"no timetable was found, but one may exist. The best {breaks}")
    if conflict is not None:
        names = ActivityNames(context.instance, solved)
        figures["conflict"] = [*map(names.constraint, conflict.activities[:_MOST_NAMED])]
        figures["conflict_is_minimal"] = conflict.is_minimal
    return figures
