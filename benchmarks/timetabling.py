"""Timetables on one core with seed 1, against best known values, CP-SAT and LinTim's MATCH."""

import csv

import taktlab
from benchmarks import plain_cp_sat
from benchmarks.common import data, report
from taktlab.formats.detect import read_instance

TOY_OPTIMUM = 19154


def solve(name: str, seconds: float) -> taktlab.Timetable:
    found = taktlab.timetable(data() / name, settings={"timetable.time_limit": seconds})
    if found.violations:
        raise RuntimeError(f"the timetable of {name} is infeasible.")
    return found


def main() -> None:
    with (data() / "records.csv").open() as file:
        best = {row["instance"]: float(row["best_known"]) for row in csv.DictReader(file)}

    def gap(name: str, value: float) -> float:
        return 100 * (value / best[name] - 1)

    for name in ("R1L1", "R4L4", "BL1"):
        own = solve(f"pesplib/{name}.txt", 60).weighted_slack
        network = read_instance(data() / "pesplib" / f"{name}.txt").network
        plain = plain_cp_sat.weighted_slack(network, 60)
        baseline = "no timetable" if plain is None else f"{gap(name, plain):+.0f} %"
        measured = f"{own:.0f}, {gap(name, own):+.2f} % (CP-SAT: {baseline})"
        report(f"{name}, 60 s", measured, "+2.5 %", gap(name, own) <= 2.5)
    name = "Schweiz_Fernverkehr"
    own = solve(f"timpasslib/{name}", 30).total_travel_time
    report(f"{name}, 30 s", f"{own:.0f}, {gap(name, own):+.2f} %", "+1.5 %", gap(name, own) <= 1.5)
    for name in ("toy", "grid", "athens", "goevb"):
        stored = taktlab.timetable(data() / "lintim" / name, settings={"timetable.method": "given"})
        own, match = solve(f"lintim/{name}", 10).weighted_duration, stored.weighted_duration
        target, is_met = "below MATCH", own < match
        if name == "toy":
            target, is_met = f"the optimum {TOY_OPTIMUM}", own == TOY_OPTIMUM
        report(f"lintim/{name}, 10 s", f"{own:.0f} (MATCH: {match:.0f})", target, is_met)
