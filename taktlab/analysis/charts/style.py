"""What all charts share."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from taktlab.analysis.words import figure

Spec = dict[str, Any]
Records = list[dict[str, Any]]

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000", "#999999")
BLUE, ORANGE = COLOURS[:2]
INK, GREY, PALE = "#1c2733", "#8b96a1", "#e3e7eb"
# The page sets this signal to the id of the plan that was clicked.
CHOSEN, IS_CHOSEN = {"name": "chosen", "value": ""}, "datum.plan_id === chosen"
CONFIG: Spec = {
    "font": "system-ui, 'Segoe UI', Helvetica, Arial, 'DejaVu Sans', sans-serif",
    "view": {"stroke": None},
    "axis": {
        "labelFontSize": 12,
        "titleFontSize": 12,
        "titleFontWeight": 600,
        "labelColor": INK,
        "titleColor": INK,
        "gridColor": PALE,
        "domainColor": GREY,
        "tickColor": GREY,
        "labelOverlap": True,
        "labelSeparation": 6,
    },
    "legend": {"orient": "bottom", "labelFontSize": 12, "titleFontSize": 12, "labelLimit": 300},
    "text": {"fontSize": 12, "color": INK},
}


class Chart(NamedTuple):
    """A specification whose `data` name the `datasets`, which several charts may share."""

    spec: Spec
    datasets: Mapping[str, Records]


def number(field: str, title: str | None, **more: Any) -> Spec:
    return {"field": field, "type": "quantitative", "title": title, **more}


def label(field: str, title: str | None = None, **more: Any) -> Spec:
    return {"field": field, "type": "nominal", "title": title, **more}


def if_on_front(value: object, otherwise: object) -> Spec:
    return {"condition": {"test": "datum.on_front", "value": value}, "value": otherwise}


def figure_tip(column: str) -> Spec:
    return number(column, figure(column).title, format=f",.{figure(column).decimals}f")


def layer(
    mark: str, encoding: Spec, *transform: Spec, data: str | None = None, **style: Any
) -> Spec:
    found: Spec = {"mark": {"type": mark, **style}, "encoding": encoding}
    return (
        found
        | ({"transform": list(transform)} if transform else {})
        | ({"data": {"name": data}} if data else {})
    )


def layered(data: str, height: int | Spec, *layers: Spec, **more: Any) -> Spec:
    return {"data": {"name": data}, "height": height, "layer": list(layers), **more}


def dropdown(name: str, caption: str, options: Sequence[str], chosen: str | None) -> Spec:
    bind = {"input": "select", "options": list(options), "name": f"{caption} "}
    return {"name": name, "value": options[0] if chosen is None else chosen, "bind": bind}


def ranked_bars(data: str, rows: Records, title: str, format_: str = ",.0f") -> Chart:
    """`rows` have a `label` and a `value`. Labels stand above the bars, so they fit on a phone."""
    place = {"y": {"field": "place", "type": "ordinal", "axis": None}}
    value = number("value", title, axis={"tickCount": 4})
    tips = [label("label", "What"), number("value", title, format=format_)]
    bars = layer("bar", {**place, "x": value, "tooltip": tips}, color=BLUE, height=9, yOffset=8)
    texts = layer(
        "text",
        {**place, "x": {"value": 0}, "text": label("label")},
        align="left",
        dy=-6,
        dx=2,
        limit={"expr": "width"},
    )
    numbered = [row | {"place": place} for place, row in enumerate(rows)]
    return Chart(layered(data, 34 * len(rows), bars, texts), {data: numbered})
