"""The stage `scenarios`: a batch of one test's disturbed days."""

from collections.abc import Callable

import numpy as np

from taktlab.kernels.robustness.fast import Outcome
from taktlab.kernels.robustness.operations import Operations, SourceDelays
from taktlab.model.arrays import Floats, Ints, floats
from taktlab.model.clock import to_seconds
from taktlab.model.results import Figures, Rows
from taktlab.tasks.stages import simulators
from taktlab.tasks.stages.context import Context
from taktlab.tasks.stages.scenario_sets import Disturbance, block_starts, scenarios_of
from taktlab.tasks.stages.statistics import batch_figures

# From a scenario's number, delays and actual times to its outcome, and its crowding if known.
Simulate = Callable[[int, SourceDelays, Ints], tuple[Outcome, tuple[float, ...]]]


def compute_scenarios(context: Context) -> tuple[Figures, Rows]:
    day, operations = context.day(), simulators.operations(context)
    simulate = _simulation(context, operations)
    latest = day.arrival + to_seconds(context.settings.robustness.punctual_minutes)
    disturbances, numbers = [], []
    for what, delays in scenarios_of(context):
        actual = operations.actual_times(delays)
        outcome, crowding = simulate(what.scenario, delays, actual)
        punctuality = 1 - np.count_nonzero(actual[1::2] > latest) / max(latest.size, 1)
        disturbances.append(what)
        numbers.append((*outcome, punctuality, *crowding))
    names = (*Outcome._fields, "punctuality", "denied_boardings", "peak_load")
    # The fast simulator leaves the last two out, and a test's part may have no scenario at all.
    columns = floats(numbers).T if numbers else np.zeros((len(names), 0))
    found = dict(zip(names, columns, strict=False))
    served = context.routes().served or 1.0  # with nobody served, every sum is 0
    seconds, newly_stranded = found.pop("delay_seconds"), found.pop("newly_stranded")
    found["affected_share"] = found.pop("affected") / served
    rows = {
        "test": np.full(len(numbers), context.job.test),
        "scenario": np.zeros(0, np.int64),
        **dict(zip(Disturbance._fields, map(list, zip(*disturbances, strict=True)), strict=False)),
        "total_delay": seconds / 60,
        **found,
    }
    return _figures(context, seconds / 60, newly_stranded, found), rows


def _simulation(context: Context, operations: Operations) -> Simulate:
    if context.settings.robustness.simulator == "fast":
        fast = simulators.fast_simulator(context)
        return lambda number, delays, actual: (fast.outcome(actual), ())
    detailed = simulators.detailed_simulator(context, operations)

    def simulate(
        number: int, delays: SourceDelays, actual: Ints
    ) -> tuple[Outcome, tuple[float, ...]]:
        # The scenarios of rt1 to rt3 are ranked against each other, so they share their draws.
        draws = simulators.boarding_draws(context, number if context.job.test == "rt4" else 0)
        outcome, trace = detailed.outcome(delays, actual, draws)
        return outcome, (trace.denied.sum(), trace.load.max(initial=0))

    return simulate


def _figures(
    context: Context, minutes: Floats, newly_stranded: Floats, others: dict[str, Floats]
) -> Figures:
    served, test = context.routes().served, context.job.test
    if not served:  # such a plan has no delay per passenger, rather than the best one
        return {}
    if test != "rt4":
        repeats = len(block_starts(context)) if test == "rt3" else 1
        return {"total": float(minutes.sum()) / repeats}
    lost = newly_stranded * context.settings.passengers.stranded_minutes
    return batch_figures({"delay": minutes / served, "stranded_delay": lost / served, **others})
