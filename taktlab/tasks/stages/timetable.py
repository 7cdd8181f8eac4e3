"""The stages `timetable`, and `population`, which is one worker's part of a large search.

Whatever the method, a timetable is judged on the original network.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from taktlab.kernels.mip import Limit, Proof
from taktlab.kernels.passengers.periodic import PeriodicRouter
from taktlab.kernels.timetabling.check import durations, violated
from taktlab.kernels.timetabling.objective import FixedCosts, Objective, RoutedTime, linear_costs
from taktlab.kernels.timetabling.solve import Solution, Timetabler, pinned
from taktlab.kernels.vehicles.counting import CountingVehicles
from taktlab.model.arrays import Floats, Ints, floats, ints
from taktlab.model.errors import InputError
from taktlab.model.network import Kind, Network
from taktlab.model.results import Figures, Rows
from taktlab.storage.packing import unpack_rows
from taktlab.tasks.networks import own_network, router_for
from taktlab.tasks.plans import POPULATION_ROUNDS
from taktlab.tasks.stages.activity_names import ActivityNames
from taktlab.tasks.stages.context import Context
from taktlab.tasks.stages.line_fleet import turnaround_units
from taktlab.tasks.starts import fixed_events, severities, start_times, timetable_rows

_MOST_NAMED = 1000  # activities; `violations` counts them all
_LAST_SHARE = 0.1  # of the limit, for crossing the populations' best
_NEVER_BREAK = 10**9  # the severity of fixed times


def compute_timetable(context: Context, threads: int = 1) -> tuple[Figures, Rows]:
    if context.settings.day.published:
        return {"timetable_status": "given"}, {}
    instance, network, settings = context.instance, context.network(), context.settings.timetable
    solved = network
    if context.job.times or settings.method == "given":
        times = _unpacked(context.job.times) if context.job.times else own_network(instance)[1]
        assert times is not None
        status = "unknown" if violated(network, times).size else "feasible"
        solution = Solution(times, Proof("given" if settings.method == "given" else status))
    else:
        timetabler = timetabler_for(context, threads)
        if settings.populations > 1:
            timetabler = replace(timetabler, limit=timetabler.limit.times(_LAST_SHARE))
        solution, solved = timetabler.solve(settings.method), timetabler.network
        solution = solution._replace(times=_anchored(context, solution.times))
    figures = _figures(context, solution.times) | _verdict(context, solved, solution)
    return figures, timetable_rows(instance, network, solution.times)


def compute_population(context: Context) -> tuple[Figures, Rows]:
    """Go on from its own best timetable, its neighbour's, and the best of all."""
    timetabler, (round_, number) = timetabler_for(context, 1), context.job.population
    starts = list(timetabler.starts)
    if round_:
        network, objective = timetabler.network, timetabler.objective
        best = min(
            starts, key=lambda each: (violated(network, each).size, objective.assess(each).value)
        )
        starts = [starts[number], starts[number - 1], best]
    limit = timetabler.limit.times((1 - _LAST_SHARE) / POPULATION_ROUNDS)
    return {}, {"time": replace(timetabler, starts=starts, limit=limit).anneal(round_, number)}


def timetabler_for(context: Context, threads: int) -> Timetabler:
    network, settings, starts = context.network(), context.settings.timetable, []
    severity = severities(network, settings)
    if context.job.start:
        times, fixed = _start(context)
        network, starts = network.adding(Kind.FIXED, *pinned(network, fixed, times)), [times]
    found = [
        _unpacked(rows) for name, rows in context.inputs.items() if name.startswith("population")
    ]
    network, objective = _with_objective(context, network)
    return Timetabler(
        network=network,
        objective=objective,
        severity=np.pad(
            severity, (0, network.num_activities - severity.size), constant_values=_NEVER_BREAK
        ),
        limit=Limit(settings.effort, settings.time_limit),
        seed=settings.seed,
        threads=threads,
        starts=found or starts,
        order=settings.order,
    )


def _unpacked(packed: bytes) -> Ints:
    return ints(unpack_rows(packed, ["time"])["time"])


def _start(context: Context) -> tuple[Ints, Ints]:
    """Return the starting times, and the events that keep them."""
    network, settings = context.network(), context.settings.timetable
    times, is_known = start_times(context.instance, network, context.job.start)
    fixed = fixed_events(network, settings)
    if not is_known.any() or not is_known[fixed].all():
        missing = fixed[~is_known[fixed]] if is_known.any() else [0]
        event = ActivityNames(context.instance, network).event(missing[0])
        cause = f"timetable.start has no time for {event}."
        raise InputError(cause, "Start from a timetable of these lines.")
    return times, fixed


def _anchored(context: Context, times: Ints) -> Ints:
    """A search may shift the whole timetable. Shift it back, and give fixed events their times."""
    start, fixed = _start(context) if context.job.start else (times, ints([]))
    if fixed.size:
        times = (times + start[fixed[0]] - times[fixed[0]]) % context.source.period
        times[fixed] = start[fixed]
    return times


def _with_objective(context: Context, network: Network) -> tuple[Network, Objective]:
    settings, unit = context.settings.timetable, context.source.unit_seconds
    router = router_for(context.instance, network, context.penalty_minutes)
    objective: Objective
    if settings.objective == "routed" and router is not None:
        objective, per_unit = RoutedTime(network, router), unit
    else:
        flow = None if router is None else router.route(network.lower).flow
        objective, per_unit = FixedCosts(network, linear_costs(network, _weights(network, flow))), 1
    if not settings.vehicle_weight:
        return network, objective
    weight, least = settings.vehicle_weight * 60 / unit, turnaround_units(context)
    counting = CountingVehicles(network, objective, least, weight=weight, value_per_unit=per_unit)
    return counting.network, counting


def _weights(network: Network, flow: Floats | None) -> Floats:
    """Without stored weights or passengers, short trips are all there is to wish for."""
    if network.weight is not None:
        return network.weight
    return floats(network.kind <= Kind.DWELL) if flow is None else flow


def _figures(context: Context, times: Ints) -> dict[str, Any]:
    instance, network = context.instance, context.network()
    router: PeriodicRouter | None = router_for(instance, network, context.penalty_minutes)
    duration, broken = durations(network, times), violated(network, times)
    routing = None if router is None else router.route(duration)
    weight, names = (
        _weights(network, routing.flow if routing else None),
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
