"""Every method of timetabling and plain CP-SAT at equal time, and a plot of gap against time."""

import itertools
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import altair as alt

from benchmarks import plain_cp_sat
from benchmarks.best_known import describe, records, solve
from benchmarks.common import report
from taktlab.formats.detect import read_instance

INSTANCES = ("R1L1", "BL1", "R4L4")
SECONDS = 20
IMPROVING = ("anneal", "decomposition", "simplex")
OTHERS = ("cp_sat", "mip", "plain CP-SAT", "cuts", "local", "tree", "approximation")
PLOT = Path(__file__).parents[1] / "docs" / "images" / "gap-against-time.svg"


def gap_of(record, method: str, seconds: float) -> tuple[float | None, str]:
    if method != "plain CP-SAT":
        result = solve(record, seconds, method=method)
        return result.gap, describe(result)
    value = plain_cp_sat.weighted_slack(read_instance(record.path).network, seconds)
    gap = None if value is None else 100 * (value / record.value - 1)
    return gap, "no timetable" if gap is None else f"{value:.0f}, {gap:+.3f} %"


def plot(points: list[dict]) -> None:
    gap = alt.Y("gap:Q", title="Per cent above the best known value")
    chart = (
        alt.Chart(alt.Data(values=points), width=190, height=220)
        .mark_line(point=True)
        .encode(
            alt.X("seconds:Q", title="Seconds on one core").scale(type="log", domain=[1, SECONDS]),
            gap.scale(type="symlog", domain=[-0.6, 120], nice=False).axis(
                values=[0, 1, 3, 10, 30, 100]
            ),
            alt.Color("method:N", title=None).scale(range=["#0072b2", "#e69f00", "#009e73"]),
            alt.Column("instance:N", title=None, sort=INSTANCES),
        )
    )
    PLOT.parent.mkdir(exist_ok=True)
    chart.save(PLOT)


def main() -> None:
    chosen = [record for record in records("pesplib") if record.name in INSTANCES]
    runs = [*itertools.product(IMPROVING, (1, 2, 6, SECONDS)), *((m, SECONDS) for m in OTHERS)]
    cases, points = [(record, *run) for record in chosen for run in runs], []
    for method in (*IMPROVING, "cuts"):  # compiles
        solve(chosen[0], 0.1, method=method)
    with ProcessPoolExecutor() as pool:  # each core has a solve of its own
        results = pool.map(gap_of, *zip(*cases, strict=True))
        for (record, method, seconds), (gap, text) in zip(cases, results, strict=True):
            report(f"{record.name}, {method}, {seconds} s", text)
            if method in IMPROVING and gap is not None:
                points.append(
                    {"instance": record.name, "method": method, "seconds": seconds, "gap": gap}
                )
    plot(points)
