"""One rt4 scenario of an 18-hour day on one core, beside a search per passenger group."""

import statistics
import time

import numpy as np

from benchmarks.common import data, report
from taktlab.model.settings import checked_values
from taktlab.tasks.compute import compute, make_task
from taktlab.tasks.plans import make_plan
from taktlab.tasks.prepare import read_plannable, resolver_for
from taktlab.tasks.stages.context import Context
from tests.support.naive_journeys import Journeys, legs_of

EIGHT_HOURS = {"day.demand_start": "08:00", "day.demand_end": "16:00"}
CASES = (
    ("timpasslib/Schweiz_Fernverkehr", EIGHT_HOURS, 6),
    ("timpasslib/Schweiz_Fernverkehr", EIGHT_HOURS | {"robustness.max_wait": 3}, 6),
    ("timpasslib/Schweiz_Fernverkehr", EIGHT_HOURS | {"passengers.rerouting": "when_broken"}, 6),
    ("timpasslib/Erding_NDP_S020", {}, None),
    ("lintim/goevb", {}, None),
)


def time_case(name: str, values: dict) -> tuple[float, Context]:
    """Return the median milliseconds per scenario of whole jobs, their set-up included."""
    instance = read_plannable(data() / name, None)
    values = checked_values(values | {"timetable.method": "given", "robustness.scenarios": 600})
    plan, results = make_plan(instance, resolver_for(instance, values).resolve(values)), {}
    for job in plan.jobs:
        task = make_task(job, results.__getitem__)
        results[job.key] = compute(instance, task)
    timings = [1000 * results[job.key].seconds / len(job.scenarios) for job in plan.batches[1:]]
    return statistics.median(timings), Context(instance, *task)


def naive_seconds_per_group(context: Context) -> float:
    day, routes, sample = context.day(), context.routes(), 200
    journeys, started = Journeys(day, day.planned, 300), time.perf_counter()
    for group in np.random.default_rng(1).integers(routes.passengers.size, size=sample):
        legs = legs_of(routes, group)
        journeys.best(day.to_stop[legs[-1][1]], aboard=legs[0][1])
    return (time.perf_counter() - started) / sample


def main() -> None:
    for name, values, target in CASES:
        milliseconds, context = time_case(name, values)
        settings, groups = context.settings, context.routes().passengers.size
        rules = f"{settings.passengers.rerouting}, max_wait {settings.robustness.max_wait:g}"
        what = f"{name} ({groups:,} groups, {rules})"
        is_met = target is None or milliseconds <= target
        report(what, f"{milliseconds:.2f} ms", f"{target} ms" if target else "", is_met)
        if values is EIGHT_HOURS:
            naive = 1000 * naive_seconds_per_group(context)
            report("  the tests' naive search, for one rerouted group", f"{naive:.1f} ms")
