"""A study as a Prefect deployment with a cron schedule."""

import logging
import re
import zoneinfo
from contextlib import ExitStack
from typing import Any

from prefect import State, flow
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.schedules import Cron, Schedule
from prefect.states import Failed
from prefect.types.entrypoint import EntrypointType

from taktlab.flows.server import prefect_server
from taktlab.flows.study import FLOW_NAME, final_state, run_tasks
from taktlab.model.errors import InputError, RunError, suggest
from taktlab.tasks.cluster import Resources
from taktlab.tasks.local_cluster import main_script_hidden
from taktlab.tasks.request import Request

_ONE_AT_A_TIME = ConcurrencyLimitConfig(
    limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW
)
_logger = logging.getLogger(__name__)


def serve_study(request: Request, cron: str, timezone: str, port: int) -> None:
    schedule = _schedule(cron, timezone)
    name = re.sub(r"[/%&><]", "-", request.prepare().study.name)  # Prefect forbids these
    parameters = vars(request) | {"resources": request.resources._asdict()}
    with prefect_server(port), main_script_hidden():
        _logger.info("Serving %s/%s at %r in %s. Ctrl-C stops.", FLOW_NAME, name, cron, timezone)
        scheduled_study.serve(
            name=name,
            schedule=schedule,
            paused=False,
            parameters=parameters,
            global_limit=_ONE_AT_A_TIME,
            entrypoint_type=EntrypointType.MODULE_PATH,
            print_starting_message=False,
        )


@flow(name=FLOW_NAME, persist_result=False)
def scheduled_study(
    study: str,
    store: str | None,
    settings: dict[str, Any],
    max_hours: float | None,
    resources: dict[str, Any],
) -> State[Any]:
    """Read the study afresh, and compute what its store lacks."""
    request = Request(study, store, settings, max_hours, Resources(**resources))
    with ExitStack() as stack:
        try:
            return final_state(run_tasks(stack.enter_context(request.open()), lambda _: None))
        except (InputError, RunError) as error:
            return Failed(message=str(error))


def _schedule(cron: str, timezone: str) -> Schedule:
    zones = zoneinfo.available_timezones()
    if timezone not in zones:
        remedy = suggest(timezone, zones, "Give a name such as Europe/Zurich or UTC.")
        raise InputError(f"there is no time zone {timezone!r}.", remedy)
    try:
        return Cron(cron, timezone=timezone)
    except ValueError:
        remedy = 'Write "minute hour day month weekday" in quotes; "0 22 * * *" is daily at 22:00.'
        raise InputError(f"{cron!r} is not a cron expression.", remedy) from None
