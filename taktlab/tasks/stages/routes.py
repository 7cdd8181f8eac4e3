"""The stage `routes`: the passengers of an undisturbed day."""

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
    return figures, {}
