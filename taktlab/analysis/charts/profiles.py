"""Charts that show all of a plan's figures at once."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from taktlab.analysis.charts.style import (
    CHOSEN,
    COLOURS,
    INK,
    IS_CHOSEN,
    PALE,
    Chart,
    Records,
    Spec,
    if_on_front,
    label,
    layer,
    layered,
    number,
)
from taktlab.analysis.fronts import Front, scaled
from taktlab.analysis.words import figure

_MOST_BEATEN = 300  # lines; more would hide each other
_LABEL_WIDTH = 14
_LEVEL = "datum.high > datum.low ? (datum.value - datum.low) / (datum.high - datum.low) : 0.5"


def parallel_chart(data: str, points: Records, values: pl.DataFrame, look: Spec) -> Chart:
    """Each column of `values` is an axis, from its least value to its largest."""
    key, axes = f"{data} axes", [_axis(place, column) for place, column in enumerate(values)]
    x = number("place", None, axis=None, scale={"domain": [-0.5, len(axes) - 0.5], "nice": False})
    y = number("level", None, axis=None, scale={"domain": [0, 1]})
    line = {"x": x, "y": y, "detail": label("plan_id")}
    ranges = {"data": {"name": key}, "key": "axis", "fields": ["place", "low", "high"]}
    steps: list[Spec] = [
        {"fold": values.columns, "as": ["axis", "value"]},
        {"lookup": "axis", "from": ranges},
        {"calculate": _LEVEL, "as": "level"},
    ]
    few: list[Spec] = [
        {"window": [{"op": "row_number", "as": "drawn"}]},
        {"filter": f"datum.on_front || datum.drawn <= {_MOST_BEATEN}"},
    ]

    def text(field: str, y: object, **style: Any) -> Spec:
        where = {"x": x, "y": {"value": y}, "text": label(field)}
        return layer("text", where, data=key, fontSize=11, **style)

    layers = (
        layer(
            "line", line | look | {"opacity": if_on_front(0.75, 0.3)}, *few, *steps, strokeWidth=1.5
        ),
        layer("line", line, {"filter": IS_CHOSEN}, *steps, color=INK, strokeWidth=4)
        | {"name": "highlight"},
        layer("rule", {"x": x}, data=key, color=INK),
        text("most", -8),
        text("least", "height", dy=10),
        text("name", "height", dy=28, lineBreak="|", fontWeight=600),
    )
    return Chart(layered(data, 330, *layers, params=[CHOSEN]), {data: points, key: axes})


def radar_chart(key: str, front: Front, plans: dict[str, dict[str, Any]]) -> Chart:
    """The centre is the worst of the instance's plans, and a corner the best."""
    values = [[plan[name] for name in front.objectives] for plan in plans.values()]
    rows, count = (
        pl.DataFrame(np.array(values, float), front.objectives, orient="row"),
        len(front.objectives),
    )
    reach = np.clip(1 - scaled(front.points(rows), front.points()), 0, 1).tolist()
    shapes = [
        point for name, own in zip(plans, reach, strict=True) for point in _outline(name, own)
    ]
    grid = [point for ring in (1, 2, 3) for point in _outline(str(ring), [ring / 3] * count)]
    corners = [
        point | {"name": front.best_of(name), "zero": 0}
        for point, name in zip(_outline("", [1] * count), front.objectives, strict=False)
    ]
    where = {"longitude": {"field": "x"}, "latitude": {"field": "y"}}
    path = {**where, "order": {"field": "order"}, "detail": label("plan")}
    spokes = {**where, "longitude2": {"field": "zero"}, "latitude2": {"field": "zero"}}
    colour = label(
        "plan", scale={"domain": [*plans], "range": list(COLOURS)}, legend={"columns": 1}
    )
    outside = {
        "dy": {"expr": "datum.y > 0 ? -12 : 14"},
        "align": {"expr": "datum.x > 0.1 ? 'right' : datum.x < -0.1 ? 'left' : 'center'"},
    }
    layers = (
        layer("line", path, data=f"{key} grid", color=PALE),
        layer("rule", spokes, data=f"{key} corners", color=PALE),
        layer("line", path | {"color": colour}, strokeWidth=2.5, strokeJoin="round"),
        layer("circle", where | {"color": colour, "tooltip": label("plan")}, size=50, opacity=1),
        layer(
            "text",
            where | {"text": label("name")},
            data=f"{key} corners",
            fontWeight=600,
            **outside,
        ),
    )
    spec = layered(key, 320, *layers, projection={"type": "identity", "reflectY": True})
    return Chart(spec, {key: shapes, f"{key} grid": grid, f"{key} corners": corners})


def _axis(place: int, values: pl.Series) -> dict[str, Any]:
    own, (low, high) = figure(values.name), values.drop_nulls().sort()[[0, -1]]
    name = "|".join(textwrap.wrap(own.title, _LABEL_WIDTH))
    ends = {"low": low, "high": high, "least": own.number(low), "most": own.number(high)}
    return {"axis": values.name, "place": place, "name": name, **ends}


def _outline(name: str, radii: Sequence[float]) -> Records:
    angles = [2 * math.pi * corner / len(radii) for corner in range(len(radii))]
    corners = [
        (r * math.sin(angle), r * math.cos(angle)) for r, angle in zip(radii, angles, strict=True)
    ]
    closed = enumerate([*corners, corners[0]])
    return [{"plan": name, "order": order, "x": x, "y": y} for order, (x, y) in closed]
