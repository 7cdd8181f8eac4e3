"""The simulators on an 18-hour day and one core, beside a search per passenger group."""

import time

import numpy as np

from benchmarks.common import data, report
from benchmarks.single_plan import run_plan
from taktlab.tasks.stages.context import Context
from tests.support.naive_journeys import Journeys, legs_of

EIGHT_HOURS = {"day.demand_start": "08:00", "day.demand_end": "16:00", "robustness.scenarios": 3000}
GRID_DAY = {"instance.daily_passengers": 19_500, "robustness.scenarios": 200}
CAPACITY, ARISEN = {"vehicles.capacity": 65}, {"passengers.knowledge": "arisen"}


def naive_ms_per_group(context: Context) -> float:
    day, routes, sample = context.day(), context.routes(), 200
    journeys, started = Journeys(day, day.planned, 300), time.perf_counter()
    for group in np.random.default_rng(1).integers(routes.passengers.size, size=sample):
        legs = legs_of(routes, group)
        journeys.best(day.to_stop[legs[-1][1]], aboard=legs[0][1])
    return 1000 * (time.perf_counter() - started) / sample


def fast() -> None:
    schweiz = data() / "timpasslib" / "Schweiz_Fernverkehr"
    timed = run_plan(schweiz, EIGHT_HOURS)
    what = f"Schweiz rt4 ({timed.context.routes().passengers.size:,} groups)"
    report(what, f"{timed.ms_per_day:.2f} ms", "2 ms", timed.ms_per_day <= 2)
    report("  a naive search for one group", f"{naive_ms_per_group(timed.context):.1f} ms")
    for other in ({"robustness.max_wait": 3}, {"passengers.rerouting": "when_broken"}):
        report(f"  with {other}", f"{run_plan(schweiz, EIGHT_HOURS | other).ms_per_day:.2f} ms")
    timed = run_plan(schweiz, EIGHT_HOURS | {"robustness.tests": ["rt1", "rt2", "rt3"]})
    seconds = sum(timed.seconds[job.key] for job in timed.plan.batches)
    report("Schweiz rt1, rt2 and rt3", f"{seconds:.1f} s", "10 s", seconds <= 10)


def detailed() -> None:
    for name, settings in (
        ("fast", {}),
        ("detailed", {"robustness.simulator": "detailed"}),
        ("arisen knowledge", ARISEN),
        ("capacity 65", CAPACITY),
        ("capacity 65, arisen knowledge", CAPACITY | ARISEN),
    ):
        timed = run_plan(data() / "lintim" / "grid", GRID_DAY | settings)
        row, target = timed.row, "100 ms" if "capacity" in name else ""
        delay = f"delay {row['delay']:.3f} ± {row['delay_se']:.3f}"
        crowding = f"crowding {row.get('crowding_delay', 0):.3f}"
        measured = f"{timed.ms_per_day:.2f} ms; {delay}, {crowding}"
        report(f"lintim/grid, {name}", measured, target, timed.ms_per_day <= 100)


def main() -> None:
    fast()
    detailed()
