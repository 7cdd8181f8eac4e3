"""The stage `waits`: a waiting time for each transfer that somebody plans."""

import numpy as np

from taktlab.kernels.buffers.waits import BOLDNESS, balanced_waits
from taktlab.model.clock import format_clock
from taktlab.model.results import Figures, Rows
from taktlab.tasks.stages.context import Context
from taktlab.tasks.stages.simulators import operations_with
from taktlab.tasks.stages.training import Training


def compute_waits(context: Context) -> tuple[Figures, Rows]:
    training, day = Training(context), context.day()
    seen = training.experience()
    seconds = min(
        (balanced_waits(seen, boldness) for boldness in BOLDNESS),
        key=lambda waits: training.delay_seconds(operations_with(training.context, waits)),
    )
    alight, board, passengers, _ = seen.transfers
    trip, names = day.trip_of_connection, np.array(day.line_names)
    return {}, {
        "stop": np.array(day.stop_ids)[day.from_stop[board]],
        "from_trip": trip[alight] + 1,
        "from_line": names[day.line[trip[alight]]],
        "trip": trip[board] + 1,
        "line": names[day.line[trip[board]]],
        "departure": np.array([*map(format_clock, day.departure[board].tolist())], str),
        "passengers": passengers,
        "max_wait": seconds / 60,
    }
