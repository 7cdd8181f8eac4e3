"""Lines as rows of the table `lines`, and back."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from taktlab.kernels.lines.given import edges_of, usual_dwell
from taktlab.model.arrays import Ints, floats, ints
from taktlab.model.instance import Instance, Line
from taktlab.model.network import DIRECTIONS
from taktlab.model.results import Rows


def line_rows(instance: Instance, lines: tuple[Line, ...]) -> Rows:
    """A row's minutes and km lead from the stop before it."""
    per_unit, ids = instance.unit_seconds / 60, instance.known_stops.ids
    rows: dict[str, list[Any]] = {}
    for line in lines:
        count = line.stops.size
        drive, dwell = np.pad(line.drive, ((1, 0), (0, 0))) * per_unit, line.dwell * per_unit
        is_open = np.ones((count, 2), bool) if line.is_open is None else line.is_open
        own: dict[str, Any] = {
            "line": [line.name] * count,
            "direction": [DIRECTIONS[line.direction]] * count,
            "frequency": [line.frequency] * count,
            "position": range(1, count + 1),
            "stop": [ids[stop] for stop in line.stops],
            **dict(zip(("minutes", "minutes_max"), drive.T.tolist(), strict=True)),
            **dict(zip(("dwell", "dwell_max"), dwell.T.tolist(), strict=True)),
            "is_ring": [line.continues] * count,
            **dict(zip(("alighting", "boarding"), is_open.T.tolist(), strict=True)),
            **({} if line.km is None else {"km": [0.0, *line.km.tolist()]}),
        }
        for name, values in own.items():
            rows.setdefault(name, []).extend(values)
    return rows


def with_stored_lines(instance: Instance, packed: bytes) -> Instance:
    """Return the instance with other lines. What its own said about edges and dwells is kept."""
    rows = pl.read_ipc_stream(packed)
    index = {stop: at for at, stop in enumerate(instance.known_stops.ids)}

    def units(own: pl.DataFrame, column: str) -> Ints:
        minutes = own.select(column, f"{column}_max").to_numpy()
        return ints(np.round(minutes * 60 / instance.unit_seconds))

    lines = tuple(
        Line(
            name=own["line"][0],
            direction=DIRECTIONS.index(own["direction"][0]),
            frequency=own["frequency"][0],
            stops=ints([index[stop] for stop in own["stop"]]),
            drive=units(own[1:], "minutes"),
            dwell=units(own, "dwell"),
            km=floats(own["km"][1:].to_list()) if "km" in own else None,
            continues=own["is_ring"][0],
            is_open=None if (flags := own["alighting", "boarding"].to_numpy()).all() else flags,
        )
        for _, own in rows.group_by((pl.col("position") == 1).cum_sum(), maintain_order=True)
    )
    kept: dict[str, Any] = {"edges": edges_of(instance), "dwell": usual_dwell(instance)}
    return replace(instance, lines=lines, network=None, timetable=None, **kept)
