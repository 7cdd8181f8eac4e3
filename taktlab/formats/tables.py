"""Plain tables: a folder with `lines.csv`, `demand.csv` and, optionally, `stops.csv`."""

import math
from pathlib import Path

import numpy as np

from taktlab.formats.csv_table import CsvFile
from taktlab.formats.rows import Row
from taktlab.formats.table_demand import read_table_demand
from taktlab.formats.table_lines import TableLine, read_table_lines, seconds_in
from taktlab.formats.text import Reading, find_file
from taktlab.model.arrays import Floats, ints
from taktlab.model.errors import InputError, suggest
from taktlab.model.instance import Instance, Line, Sections, Stops
from taktlab.model.network import MAX_PERIOD

_DEFAULT_TRANSFER_SECONDS = 180
_EARTH_RADIUS_KM = 6371.0


def read_tables(reading: Reading, folder: Path, unit_seconds: int | None) -> Instance:
    lines_file = find_file(folder, "lines.csv") or folder / "lines.csv"
    table_lines = read_table_lines(reading, lines_file)
    stop_rows = _read_stop_rows(reading, folder, table_lines)
    ids = sorted({*stop_rows, *(stop for line in table_lines for stop in line.stops)})
    rows = [stop_rows.get(stop) for stop in ids]
    transfer = _transfer_seconds(reading, rows)
    times = [*transfer, *(time for line in table_lines for time in line.all_seconds())]
    unit = _time_unit(lines_file, times, unit_seconds)
    period_seconds = _period_seconds(lines_file, table_lines, unit)
    stops = Stops(
        ids=tuple(ids),
        names=tuple((row and row.get("name")) or stop for stop, row in zip(ids, rows, strict=True)),
        transfer=ints(transfer) // unit,
        position_km=_positions(rows),
    )
    index = {stop: position for position, stop in enumerate(ids)}
    lines = tuple(
        line for entry in table_lines for line in entry.directions(index, unit, period_seconds)
    )
    demand_file = find_file(folder, "demand.csv")
    hours = period_seconds / 3600
    return Instance(
        format="tables",
        period=period_seconds // unit,
        unit_seconds=unit,
        stops=stops,
        sections=_sections(lines),
        demand=read_table_demand(reading, demand_file, stops, hours) if demand_file else None,
        lines=lines,
    )


def _read_stop_rows(reading: Reading, folder: Path, lines: list[TableLine]) -> dict[str, Row]:
    path = find_file(folder, "stops.csv")
    if path is None:
        return {}
    rows: dict[str, Row] = {}
    for row in CsvFile(reading, path).table(["stop"], ["name", "lat", "lon", "transfer_minutes"]):
        stop = row.text("stop")
        if stop in rows:
            cause = f"stop {stop!r} already stands in line {rows[stop].line}."
            raise row.error(cause, "Keep one row per stop.")
        rows[stop] = row
    served = dict.fromkeys(stop for line in lines for stop in line.stops)
    unserved = [stop for stop in rows if stop not in served]
    for stop in (stop for stop in served if stop not in rows):
        hint = suggest(stop, unserved or rows, "")
        reading.notes.append(f"{path.name} does not list the stop {stop!r}. {hint}".strip())
    return rows


def _transfer_seconds(reading: Reading, rows: list[Row | None]) -> list[int]:
    given = [seconds_in(row, "transfer_minutes") if row else None for row in rows]
    smallest = min((time for time in given if time is not None), default=_DEFAULT_TRANSFER_SECONDS)
    if None in given:
        reading.notes.append(
            f"{given.count(None)} stops give no transfer_minutes, so changing there takes "
            f"{smallest / 60:g} minutes."
        )
    return [smallest if time is None else time for time in given]


def _time_unit(path: Path, seconds: list[int], wanted: int | None) -> int:
    """Return the coarsest unit, a minute at most, in which every time is a whole number."""
    common = math.gcd(*seconds)
    if wanted and common % wanted:
        raise InputError(
            f"not every time is a multiple of instance.time_unit_seconds = {wanted}.",
            f"Use a divisor of {common}, or leave the setting out.",
            path,
        )
    return wanted or math.gcd(common, 60)


def _period_seconds(path: Path, lines: list[TableLine], unit: int) -> int:
    period = math.lcm(*(line.every for line in lines))
    if period > min(MAX_PERIOD * unit, 86400):
        intervals = ", ".join(f"{every / 60:g}" for every in sorted({line.every for line in lines}))
        raise InputError(
            f"lines that run every {intervals} minutes repeat only after {period / 60:g} minutes; "
            f"the limit is a day, and {MAX_PERIOD} time units of {unit} s.",
            "Choose intervals that divide one or two hours, and round times to half minutes.",
            path,
        )
    return period


def _positions(rows: list[Row | None]) -> Floats | None:
    """Return points on the globe: between stops, a chord is as long as the way round."""
    degrees = np.full((len(rows), 2), np.nan)
    for stop, row in enumerate(rows):
        if row and (row.get("lat") or row.get("lon")):
            degrees[stop] = row.degrees("lat", 90), row.degrees("lon", 180)
    if np.isnan(degrees).all():
        return None
    lat, lon = np.radians(degrees).T
    points = np.column_stack((np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)))
    # Whole metres, because the last bits of a sine differ between machines and enter the key.
    return np.where(np.isnan(points), np.nan, np.round(points * _EARTH_RADIUS_KM, 3))


def _sections(lines: tuple[Line, ...]) -> Sections:
    lengths = [line.km for line in lines if line.km is not None]
    return Sections(
        start=np.concatenate([line.stops[:-1] for line in lines]),
        end=np.concatenate([line.stops[1:] for line in lines]),
        minimum=np.concatenate([line.drive[:, 0] for line in lines]),
        km=np.concatenate(lengths) if lengths else None,
    )
