"""The least costs of LinTim's grid, and two studies that plan lines."""

import tempfile
import time
from pathlib import Path

import taktlab
from benchmarks.common import data, report
from taktlab.api.single import single_plan
from taktlab.cli.front_table import print_fronts
from taktlab.kernels.lines.least_cost import cheapest_trips
from taktlab.tasks.stages.context import Context
from taktlab.tasks.stages.lines import line_task

AS_IN_THE_PAPER = {"lines.dwell_minutes": 0, "vehicles.min_turnaround": 1}
PUBLISHED = (
    ("toy", "model3", "1288 to 1539"),
    ("grid", "model1", "1034"),
    ("grid", "model1_star", "1134"),
    ("grid", "model2", "at least 1030"),
    ("grid", "model2_star", "1140"),
)
STUDIES = {
    "ring": """
[grid]
supplements.drive_percent = [0, 10]
robustness.max_wait = [0, 3]
""",
    "grid": """
[variants.cheapest]
lines.method = "cost"
[variants.direct_20]
lines = { method = "direct", budget_percent = 20 }
[variants.direct_50]
lines = { method = "direct", budget_percent = 50 }
[variants.frequencies_50]
lines = { method = "frequencies", budget_percent = 50, divisors_only = true }
[variants.doubled]
lines.scale = 2
[variants.model1_star]
lines = { method = "model1_star", effort = 0.1 }
""",
}


def least_costs() -> None:
    for name, model, published in PUBLISHED:
        began, settings = time.perf_counter(), AS_IN_THE_PAPER | {"lines.method": model}
        found = taktlab.lines(data() / "lintim" / name, settings=settings)
        result = f"{found.cost:.0f}, {found.status}, bound {found.bound:.0f}"
        report(
            f"{name}, {model}",
            f"{result}, {time.perf_counter() - began:.0f} s (paper: {published})",
        )
    limit = {"lines.method": "model1", "lines.time_limit": 120}
    plan = single_plan(data() / "lintim" / "grid", None, AS_IN_THE_PAPER | limit)
    began, task = time.perf_counter(), line_task(Context(plan.instance, plan.timetable, {}))
    proof = cheapest_trips(task, 0, cuts=False)[0]
    report(
        "grid, model1 without cuts",
        f"{proof.objective:.0f}, {proof.status}, {time.perf_counter() - began:.0f} s",
    )


def main() -> None:
    least_costs()
    for name, text in STUDIES.items():
        with tempfile.TemporaryDirectory() as folder:
            study = Path(folder) / "study.toml"
            study.write_text(
                f"instances = ['{data() / 'lintim' / name}']\ntimetable.effort = 0.3\n{text}"
            )
            summary = taktlab.run(study, prefect=False)
            report(
                f"a study of {name}",
                f"{summary.ok} of {summary.cases} plans, {summary.seconds:.0f} s",
            )
            print_fronts(taktlab.open_store(summary.store))
