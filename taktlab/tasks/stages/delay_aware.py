"""A timetable for `timetable.delay_weight`: optimise, simulate, learn cost curves, and repeat."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from taktlab.kernels.buffers.lessons import Prices, lessons
from taktlab.kernels.buffers.line_trips import LineTrips, line_trips
from taktlab.kernels.buffers.risk import WithRisks, risks_of
from taktlab.kernels.buffers.room import with_arrivals_in_step
from taktlab.kernels.passengers.periodic import Routing
from taktlab.kernels.timetabling.check import durations, violated
from taktlab.kernels.timetabling.solve import Solution, Timetabler
from taktlab.model.arrays import Ints
from taktlab.model.clock import to_seconds
from taktlab.model.network import Kind, Network
from taktlab.storage.packing import pack_rows
from taktlab.tasks.networks import planned_network, router_for
from taktlab.tasks.stages.context import Context
from taktlab.tasks.stages.timetablers import timetabler_for
from taktlab.tasks.stages.training import Training
from taktlab.tasks.stages.vehicles import compute_vehicles

_FIRST_SHARE = 0.1  # of the limit, for a timetable that knows no delays
# Each further round's share, and how much older experience it keeps. The first timetable has no
# buffers at all, so it misleads the most.
_ROUNDS = ((0.3, 0.0), (0.2, 0.15), (0.2, 0.5), (0.2, 0.6))
_LEAST_VEHICLE_WEIGHT = 1e-3  # so that vehicles still choose their turnarounds


class _Round(NamedTuple):
    value: float  # passenger minutes a period
    solution: Solution
    training: Training
    routing: Routing


def solve_delay_aware(context: Context, threads: int) -> tuple[Solution, Network]:
    """Return the round that does best on the training days, and the network that was solved."""
    weight = max(context.settings.timetable.vehicle_weight, _LEAST_VEHICLE_WEIGHT)
    changes = {"timetable.vehicle_weight": weight, "instance.daily_passengers": None}
    needs = *context.job.needs, ("routes", f"training {context.job.key}")
    job = context.job._replace(settings=context.settings.updated(changes), needs=needs)
    context = context._replace(job=job)
    stated = planned_network(context.instance, context.settings, with_buffers=False)
    first = timetabler_for(context, threads, stated)
    solution = replace(first, limit=first.limit.times(_FIRST_SHARE)).solve("anneal")
    if solution.proof.status != "feasible":  # room for buffers may be what it lacks
        first = timetabler_for(context, threads, context.network())
        solution = first.solve("anneal")
    if solution.proof.status != "feasible":
        return solution, first.network
    rounds, lines = [_simulated(context, solution)], dict[int, LineTrips]()
    for number, (share, kept) in enumerate(_ROUNDS):
        if not (lines := _learnt(rounds[-1], lines, kept)):
            break
        timetabler = _taught(context, threads, stated, rounds[-1], lines.values())
        times = replace(timetabler, limit=timetabler.limit.times(share)).anneal(number)
        if not violated(timetabler.network, times).size:
            rounds.append(_simulated(context, solution._replace(times=times)))
    return min(rounds, key=lambda each: each.value).solution, first.network


def _simulated(context: Context, solution: Solution) -> _Round:
    settings, network = context.settings.timetable, context.network()
    context = context._replace(
        inputs={**context.inputs, "timetable": pack_rows({"time": solution.times})}
    )
    figures, duties = compute_vehicles(context)
    training = Training(context._replace(inputs={**context.inputs, "vehicles": pack_rows(duties)}))
    router = router_for(context.instance, network, context.penalty_minutes)
    assert router is not None
    routing = router.route(durations(network, solution.times))
    delay = settings.delay_weight * routing.served * training.delay
    vehicles = settings.vehicle_weight * (figures["periodic_vehicles"] or figures["vehicles"])
    return _Round((routing.total_seconds + delay) / 60 + vehicles, solution, training, routing)


def _learnt(last: _Round, older: dict[int, LineTrips], kept: float) -> dict[int, LineTrips]:
    seen = last.training.context
    if not (served := seen.routes().served):
        return {}
    lines = line_trips(
        seen.network(), seen.day(), last.training.experience(), last.routing.served / served
    )
    return older | {at: own.blended(older.get(at, own), kept) for at, own in lines.items()}


def _taught(
    context: Context, threads: int, stated: Network, last: _Round, lines: Iterable[LineTrips]
) -> Timetabler:
    settings, roomy, unit = context.settings, context.network(), context.source.unit_seconds
    times, spare = last.solution.times, to_seconds(settings.vehicles.turnaround_supplement)
    vehicle = settings.timetable.vehicle_weight * 60 / context.period_seconds
    prices = Prices(settings.timetable.delay_weight, vehicle)
    taught = lessons(roomy, last.routing.flow, lines, prices, unit, spare)
    upper = _upper_bounds(stated, roomy, taught.activity, taught.slack, times)
    timetabler = timetabler_for(
        context, threads, with_arrivals_in_step(replace(roomy, upper=upper))
    )
    network = timetabler.network
    is_turnaround = (network.kind == Kind.TURNAROUND) & settings.robustness.circulation
    is_turnaround[: roomy.num_activities] = False  # an instance's own are only constraints
    risks = risks_of(
        network,
        taught,
        unit=unit,
        turnarounds=np.flatnonzero(is_turnaround),
        spare=spare,
        vehicle=vehicle,
    )
    objective = WithRisks(network, timetabler.objective, risks, unit)
    return replace(timetabler, network=objective.network, objective=objective, starts=[times])


def _upper_bounds(
    stated: Network, roomy: Network, buffered: Ints, slack: Ints, times: Ints
) -> Ints:
    """Narrow bounds keep the search quick, and near the buffers at which the curves were drawn."""
    upper = stated.upper.copy()
    upper[buffered] += slack
    return np.minimum(np.maximum(upper, durations(roomy, times)), roomy.upper)
