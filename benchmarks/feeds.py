"""A feed of five million stop times, and what published feeds say about waiting and new times."""

import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import polars as pl

import taktlab
from benchmarks.common import TAKTLAB, data, measure, report, run_study

LINES, TRIPS, CALLS, SIDE = 1000, 200, 25, 140  # trips a line; stops along the square
READ = (
    "import sys, pathlib, taktlab.formats.detect as d; d.read_instance(pathlib.Path(sys.argv[1]))"
)
BARE = (
    "import sys, zipfile, polars; "
    "polars.read_csv(zipfile.ZipFile(sys.argv[1]).read('stop_times.txt'), infer_schema=False)"
)
WAITS = "robustness.scenarios = 500\ngrid.robustness.max_wait = [0, 1, 2, 3, 4, 5]"
NEW_TIMES = """
robustness.scenarios = 500
[variants.published]
[variants.pattern]
day.published = false
[variants.new]
supplements.drive_percent = 5
[variants.new_fewer_vehicles]
supplements.drive_percent = 5
timetable.vehicle_weight = 200
[variants.new_delay_aware]
timetable = { vehicle_weight = 200, delay_weight = 2 }
"""


def write_large_feed(path: Path) -> None:
    """Every trip runs on the day that is read."""
    rng, stop, trip = np.random.default_rng(1), np.arange(SIDE**2), np.arange(LINES * TRIPS)
    moves = np.cumsum(rng.choice([1, SIDE], (LINES, CALLS)), axis=1)
    course = (rng.integers(SIDE**2, size=(LINES, 1)) + moves) % SIDE**2
    calls = np.where(trip[:, None] % 2, course[trip // TRIPS, ::-1], course[trip // TRIPS])
    start = 5 * 3600 + trip % TRIPS * 330 + rng.integers(300, size=trip.size)
    seconds = (start[:, None] + np.cumsum(rng.integers(40, 140, calls.shape), axis=1)).ravel()
    clocks = pl.Series([f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in range(10**5)])
    trip_id = pl.Series([f"trip-{number:08}-weekday" for number in trip])
    tables = {
        "stops": {
            "stop_id": stop,
            "stop_lat": 54 + stop // SIDE * 0.0025,
            "stop_lon": 2 + stop % SIDE * 0.004,
        },
        "routes": {"route_id": range(LINES), "route_type": 3},
        "calendar_dates": {"service_id": [1], "date": 20260311, "exception_type": 1},
        "trips": {"trip_id": trip_id, "route_id": trip // TRIPS, "service_id": 1},
        "stop_times": {
            "trip_id": trip_id[np.repeat(trip, CALLS)],
            **dict.fromkeys(("arrival_time", "departure_time"), clocks[seconds]),
            "stop_id": calls.ravel(),
            "stop_sequence": np.tile(np.arange(CALLS), trip.size),
            **dict.fromkeys(("pickup_type", "drop_off_type"), 0),
        },
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, columns in tables.items():
            archive.writestr(f"{name}.txt", pl.DataFrame(columns).write_csv())


def plans_of(folder: Path, feed: str, date: str, text: str) -> list[dict]:
    store = run_study(folder / feed, data() / f"gtfs/{feed}.zip", f"instance.date = {date}\n{text}")
    return store.plans.collect().to_dicts()


def speed(folder: Path) -> None:
    write_large_feed(folder / "large.zip")
    bare, own = (
        measure([sys.executable, "-c", code, folder / "large.zip"]) for code in (BARE, READ)
    )
    report("5,000,000 stop times, polars alone", f"{bare.seconds:.1f} s, {bare.peak_gb:.2f} GB")
    is_met = own.seconds <= 15 and own.peak_gb <= 2
    report("read as a day", f"{own.seconds:.1f} s, {own.peak_gb:.2f} GB", "15 s, 2 GB", is_met)
    taktlab.evaluate(data() / "gtfs/caltrain.zip")  # compiles
    zug = measure([*TAKTLAB, "evaluate", data() / "gtfs/zug.zip"], stdout=subprocess.DEVNULL)
    report("Zug, from the zip to its baseline", f"{zug.seconds:.1f} s", "30 s", zug.seconds <= 30)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        speed(Path(name))
        plans = plans_of(Path(name), "db_fernverkehr_2019", "2019-10-16", WAITS)
        for plan in plans:
            change = plan["delay"] / plans[0]["delay"] - 1
            report(
                f"German long-distance, max_wait {plan['robustness_max_wait']:g}",
                "delay {delay:.3f} ± {delay_se:.3f}, {missed_transfers:.0f} missed".format(**plan)
                + f", {change:+.1%}",
            )
        for feed, date in (("bart", "2018-12-19"), ("zug", "2021-03-10")):
            for plan in plans_of(Path(name), feed, date, NEW_TIMES):
                report(
                    f"{feed}, {plan['variant']}",
                    "{trips} trips, {vehicles} vehicles, cost {cost:.0f}, "
                    "travel {travel_time:.2f}, journey {journey_time:.2f}, "
                    "delay {delay:.3f}".format(**plan),
                )
