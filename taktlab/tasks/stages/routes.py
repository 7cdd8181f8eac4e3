"""The stages `routes`, for an undisturbed day, and `robust_routes`, for slow sections."""

from taktlab.kernels.passengers.day_routes import quickest_seconds
from taktlab.kernels.passengers.slow_sections import deviations, robust_seconds
from taktlab.kernels.timetabling.check import durations
from taktlab.model.arrays import Ints
from taktlab.model.clock import to_seconds
from taktlab.model.results import Figures, Rows
from taktlab.tasks.stages.context import Context


def compute_routes(context: Context) -> tuple[Figures, Rows]:
    """The routes themselves are not kept: finding them again is quicker than sending them."""
    routes = context.routes()
    passengers = routes.served + routes.unserved
    lost_minutes = routes.unserved * context.settings.passengers.stranded_minutes
    figures = {
        "passengers": passengers,
        "unserved": routes.unserved,
        "journey_time": (routes.perceived_seconds / 60 + lost_minutes) / passengers,
    }
    if context.settings.day.published and (demand := context.instance.demand):
        penalty = to_seconds(context.penalty_minutes)
        if (seconds := quickest_seconds(context.day(), routes, demand, penalty)) is not None:
            figures["travel_time"] = seconds / 60
    return figures, {}


def compute_robust_routes(context: Context) -> tuple[Figures, Rows]:
    demand, gamma = context.instance.demand, context.settings.passengers.slow_sections or 0
    assert demand is not None
    penalty = to_seconds(context.penalty_minutes)
    costs = planned_and_slow(context)
    seconds = robust_seconds(context.network(), demand, *costs, gamma=gamma, penalty=penalty)
    return {"robust_travel_time": None if seconds is None else seconds / 60}, {}


def planned_and_slow(context: Context) -> tuple[Ints, Ints]:
    """Return each activity's planned seconds, and those that it takes on top when slow."""
    network, unit, passengers = (
        context.network(),
        context.instance.unit_seconds,
        context.settings.passengers,
    )
    duration, seconds = durations(network, context.times()), to_seconds(passengers.slow_minutes)
    return duration * unit, deviations(
        network, duration, unit, percent=passengers.slow_percent, seconds=seconds
    )
