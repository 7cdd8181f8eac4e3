"""A day's vehicle schedule with empty runs, on generated networks."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import taktlab
from benchmarks.common import measure, report
from taktlab.formats.detect import read_instance
from taktlab.kernels.vehicles.empty_runs import empty_runs
from taktlab.kernels.vehicles.rollout import roll_out
from taktlab.kernels.vehicles.schedule import schedule_vehicles, usage
from taktlab.kernels.vehicles.time_space import Rates
from taktlab.model.day import Trips
from taktlab.tasks.networks import own_network


def generated_day(stops: int, count: int):
    """Return that many trips; each is shifted at random, so that no two termini are alike."""
    with tempfile.TemporaryDirectory() as folder:
        instance = read_instance(taktlab.generate(Path(folder) / "town", stops=stops))
    network, times = own_network(instance)
    day = roll_out(network, times, instance.stops, unit_seconds=60, start=18_000, end=82_800).trips
    rng = np.random.default_rng(1)
    picked, shift = rng.integers(len(day), size=count), 60 * rng.integers(30, size=count)
    ends = day.start_stop[picked], day.end_stop[picked]
    trips = Trips(*ends, day.departure[picked] + shift, day.arrival[picked] + shift, day.km[picked])
    places = np.union1d(*ends), instance.stops, instance.sections
    return trips, empty_runs(*places, unit_seconds=60, allowed=True, terminal_metres=300)


def schedule(stops: int, count: int) -> None:
    trips, runs = generated_day(stops, count)
    started = time.perf_counter()
    duties = schedule_vehicles(trips, runs, turnaround=300, rates=Rates(1.5, 50))
    seconds, empty = time.perf_counter() - started, np.count_nonzero(duties.empty_seconds)
    found = f"{usage(trips, duties).vehicles} vehicles, {empty} empty runs, {seconds:.1f} s"
    target = ("10 s", seconds <= 10) if count == 20_000 else ()
    report(f"{count:,} trips, {runs.termini.size} termini", found, *target)


def main() -> None:
    for stops, count in ((100, 200), (1400, 20_000), (1400, 200_000)):  # the first one compiles
        peak = measure([sys.executable, "-m", __name__, str(stops), str(count)]).peak_gb
        report("  memory", f"{peak:.2f} GB", *(("1 GB", peak <= 1) if count == 20_000 else ()))


if __name__ == "__main__":
    schedule(*map(int, sys.argv[1:]))
