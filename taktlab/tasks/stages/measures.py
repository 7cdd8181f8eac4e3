"""The stage `measures`: the stand-ins RM1 to RM9 of a plan's day, in minutes.

Each drive is an activity. It is released at its planned departure, and is due when it would no
longer be punctual. Dwells, turnarounds and transfers that are waited for are the precedences.
"""

from taktlab.kernels.measures.chances import chance_measures
from taktlab.kernels.measures.schedule import make_schedule
from taktlab.kernels.measures.slacks import slack_measures
from taktlab.model.arrays import floats
from taktlab.model.clock import to_seconds
from taktlab.model.results import Figures, Rows
from taktlab.tasks.stages.context import Context
from taktlab.tasks.stages.simulators import operations, random_delays

_SUFFICIENCY = 0.1


def compute_measures(context: Context) -> tuple[Figures, Rows]:
    day, graph = context.day(), operations(context).graph
    if not day.num_connections:
        return {}, {}
    mean, variance = random_delays(context).moments()
    deadline = day.arrival + to_seconds(context.settings.robustness.punctual_minutes)
    seconds = day.min_drive, day.departure, deadline, day.min_drive + mean, variance / 60
    links = (graph.tail % 2 == 1) & (graph.head % 2 == 0)  # from an arrival to a departure
    ends = graph.tail[links] // 2, graph.head[links] // 2
    schedule = make_schedule(floats(seconds) / 60, *ends, graph.minimum[links] / 60)
    return slack_measures(schedule, _SUFFICIENCY) | chance_measures(schedule), {}
