"""From a plan's settings to a timetabler: its objective, limit, starts and fixed events."""

import numpy as np

from taktlab.kernels.mip import Limit
from taktlab.kernels.timetabling.objective import FixedCosts, Objective, RoutedTime, linear_costs
from taktlab.kernels.timetabling.solve import Timetabler, pinned
from taktlab.kernels.vehicles.counting import CountingVehicles
from taktlab.model.arrays import Floats, Ints, floats, ints
from taktlab.model.errors import InputError
from taktlab.model.network import Kind, Network
from taktlab.storage.packing import unpack_rows
from taktlab.tasks.networks import router_for
from taktlab.tasks.stages.activity_names import ActivityNames
from taktlab.tasks.stages.context import Context
from taktlab.tasks.stages.line_fleet import turnaround_units
from taktlab.tasks.starts import fixed_events, severities, start_times

_NEVER_BREAK = 10**9  # the severity of fixed times


def timetabler_for(context: Context, threads: int, network: Network) -> Timetabler:
    """`network` is the plan's own, perhaps with other bounds or further constraints."""
    settings, starts = context.settings.timetable, []
    severity = severities(network, settings)
    if context.job.start:
        times, fixed = _start(context)
        network, starts = network.adding(Kind.FIXED, *pinned(network, fixed, times)), [times]
    found = [
        unpacked_times(rows)
        for name, rows in context.inputs.items()
        if name.startswith("population")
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


def unpacked_times(packed: bytes) -> Ints:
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


def anchored(context: Context, times: Ints) -> Ints:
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
        objective, per_unit = (
            FixedCosts(network, linear_costs(network, activity_weights(network, flow))),
            1,
        )
    if not settings.vehicle_weight:
        return network, objective
    weight, least = settings.vehicle_weight * 60 / unit, turnaround_units(context)
    counting = CountingVehicles(network, objective, least, weight=weight, value_per_unit=per_unit)
    return counting.network, counting


def activity_weights(network: Network, flow: Floats | None) -> Floats:
    """Without stored weights or passengers, short trips are all there is to wish for."""
    if network.weight is not None:
        return network.weight
    return floats(network.kind <= Kind.DWELL) if flow is None else flow
