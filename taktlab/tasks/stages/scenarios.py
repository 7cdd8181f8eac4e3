"""The stage `scenarios`: a batch of disturbed days, and the means over all of a plan's batches."""

import math
from collections.abc import Sequence

import numpy as np

from taktlab.kernels.robustness.boardings import Boardings, merge_routes
from taktlab.kernels.robustness.fast import FastSimulator
from taktlab.kernels.robustness.operations import Operations, circulations, held_transfers
from taktlab.kernels.robustness.random_delays import RandomDelays
from taktlab.model.arrays import Floats, floats, ints
from taktlab.model.clock import to_seconds
from taktlab.model.day import Day
from taktlab.model.results import Figures, Rows
from taktlab.tasks.stages.context import Context, remembered
from taktlab.tasks.stages.vehicles import duties_from


def compute_scenarios(context: Context) -> tuple[Figures, Rows]:
    day, routes, settings = context.day(), context.routes(), context.settings
    boardings, groups = remembered("tree", context.routes_key, lambda: merge_routes(day, routes))
    seed, passengers = settings.robustness.seed, settings.passengers
    delays = remembered("delays", context.day_key, lambda: RandomDelays(day))
    rules = context.routes_key, context.job.needs, settings.robustness.max_wait
    operations = remembered("operations", rules, lambda: _operations(context, day, boardings))
    simulator = FastSimulator(
        day,
        boardings,
        groups,
        penalty_seconds=to_seconds(context.penalty_minutes),
        reacts_to_lateness=passengers.rerouting == "always",
        stranded_seconds=to_seconds(passengers.stranded_minutes),
    )
    scenarios = context.job.scenarios
    outcomes = [simulator.outcome(operations.actual_times(delays.draw(seed, n))) for n in scenarios]
    seconds, affected, missed, stranded = floats(outcomes).T
    served = routes.served or 1.0  # with nobody served, every sum is 0
    rows = {
        "test": np.full(len(scenarios), "rt4"),
        "scenario": ints(scenarios),
        "total_delay": seconds / 60,
        "affected_share": affected / served,
        "missed_transfers": missed,
        "stranded": stranded,
    }
    samples = {
        "delay": seconds / 60 / served,
        "stranded_delay": stranded * passengers.stranded_minutes / served,
        **{name: rows[name] for name in ("affected_share", "missed_transfers", "stranded")},
    }
    # A plan that serves nobody has no delay per passenger, rather than the best one.
    return {name: _moments(values) for name, values in samples.items() if routes.served}, rows


def pooled_means(batches: Sequence[Figures]) -> dict[str, float | None]:
    """Return each figure's mean over all scenarios, and its standard error as `<figure>_se`."""
    means: dict[str, float | None] = {}
    for name in batches[0] if batches else ():
        count = mean = squares = 0.0
        for size, own_mean, own_squares in (batch[name] for batch in batches):
            gap, share = own_mean - mean, size / (count + size)
            squares += own_squares + gap * gap * count * share
            mean += gap * share
            count += size
        means[name] = mean
        means[f"{name}_se"] = math.sqrt(squares / (count - 1) / count) if count > 1 else None
    return means


def _moments(values: Floats) -> list[float]:
    """Return the count, the mean and the sum of squared deviations."""
    mean = float(values.mean())
    return [values.size, mean, float(np.sum((values - mean) ** 2))]


def _operations(context: Context, day: Day, boardings: Boardings) -> Operations:
    settings, further = context.settings, []
    if settings.robustness.circulation:
        duties = duties_from(context.inputs["vehicles"])
        further.append(circulations(day, duties, to_seconds(settings.vehicles.min_turnaround)))
    if max_wait := to_seconds(settings.robustness.max_wait):
        transfers = slice(boardings.num_roots, None)
        alight, board = ints(boardings.alight[transfers]), ints(boardings.board[transfers])
        further.append(held_transfers(day, alight, board, max_wait))
    return Operations(day, *further)
