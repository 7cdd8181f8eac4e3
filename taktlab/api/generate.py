"""A test network of any size, as plain tables."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from taktlab.api.arguments import PathLike, as_path, check_count, write_text
from taktlab.kernels.lines.generate import Region, generate_region
from taktlab.model.errors import InputError

_STOPS = (4, 20_000)
_DETOUR, _KM_PER_MINUTE, _KM_PER_DEGREE = 1.2, 0.6, 111.195
_INTERVALS = (30, 60, 60)


def generate(folder: PathLike, *, stops: int = 100, destinations: int = 80, seed: int = 1) -> Path:
    """Write a made-up network, with a random timetable of its own, into a new folder.

    Passengers go from each stop to `destinations` others, and all of them have a route.
    """
    target = as_path(folder)
    for name, count in (("destinations", destinations), ("seed", seed)):
        check_count(name, count)
    if stops not in range(_STOPS[0], _STOPS[1] + 1):
        raise InputError(f"stops is {stops}.", "Give a number from {} to {}.".format(*_STOPS))
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError("this is not an empty folder.", "Choose a new one.", target)
    region = generate_region(stops, destinations, seed)
    places = enumerate(region.position_km / _KM_PER_DEGREE)
    tables = {
        "lines": _line_rows(region, seed),
        "stops": [
            "stop,lat,lon,transfer_minutes",
            *(f"S{n},{y:.5f},{x:.5f},2" for n, (x, y) in places),
        ],
        "demand": [
            "origin,destination,passengers",
            *(f"S{a},S{b},{n:.4f}" for a, b, n in region.demand),
        ],
    }
    for name, rows in tables.items():
        write_text(target / f"{name}.csv", "\n".join(rows) + "\n")
    return target


def _line_rows(region: Region, seed: int) -> Iterator[str]:
    rng = np.random.Generator(np.random.Philox(key=seed).jumped())
    yield "line,stop,minutes,km,every,dwell,dwell_max,departs,departs_back"
    for number, stops in enumerate(region.lines, start=1):
        every = rng.choice(_INTERVALS)
        yield f"L{number},S{stops[0]},,,{every},,,{rng.integers(every)},{rng.integers(every)}"
        for before, stop in itertools.pairwise(stops):
            km = _DETOUR * math.dist(region.position_km[before], region.position_km[stop])
            yield f"L{number},S{stop},{math.ceil(km / _KM_PER_MINUTE)},{km:.2f},,0,2,,"
