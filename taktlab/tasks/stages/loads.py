"""The stage `loads`: how full the vehicles are on an undisturbed day, and what that costs."""

import numpy as np

from taktlab.kernels.robustness.operations import Operations
from taktlab.model.arrays import floats
from taktlab.model.clock import format_clock
from taktlab.model.results import Figures, Rows
from taktlab.tasks.stages.context import Context
from taktlab.tasks.stages.simulators import boarding_draws, detailed_simulator
from taktlab.tasks.stages.statistics import moments, pooled_means

_DRAWS = 20


def compute_loads(context: Context) -> tuple[Figures, Rows]:
    day, served = context.day(), context.routes().served
    simulator = detailed_simulator(context, Operations(day))
    load, denied, outcomes = np.zeros(day.num_connections), np.zeros(day.num_connections), []
    for number in range(_DRAWS):
        outcome, trace = simulator.crowding(boarding_draws(context, number))
        load, denied = load + trace.load, denied + trace.denied
        outcomes.append((outcome.delay_seconds / 60 / (served or 1), outcome.stranded))
    delay, stranded = floats(outcomes).T
    figures = pooled_means(
        [{"crowding_delay": moments(delay), "crowding_stranded": moments(stranded)}]
    )
    trip, stop_ids = day.trip_of_connection, np.array(day.stop_ids)
    return figures, {
        "trip": trip + 1,
        "line": np.array(day.line_names)[day.line[trip]],
        "from_stop": stop_ids[day.from_stop],
        "to_stop": stop_ids[day.to_stop],
        "departure": np.array([format_clock(time) for time in day.departure.tolist()], str),
        "passengers": load / _DRAWS,
        "denied_boardings": denied / _DRAWS,
    }
