"""Charts of one plan."""

from typing import NamedTuple

import numpy as np

from taktlab.analysis.charts.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    ORANGE,
    PALE,
    Chart,
    Records,
    dropdown,
    label,
    layer,
    layered,
    number,
    ranked_bars,
)
from taktlab.model.arrays import Floats

WAYS = ["outward", "return", "empty run"]
MOST_VEHICLES = 60
_BINS = 24
_WORST = {
    "trips": "Passenger minutes lost if the trip starts late",
    "sections": "Passenger minutes lost if the section is slow",
    "stops": "Passenger minutes lost if the stop is blocked",
    "transfers": "Passengers a day who miss the transfer",
}


class PlanDetails(NamedTuple):
    """What the charts draw. Whatever a plan does not have is empty."""

    period_minutes: float
    distance_unit: str  # `km`, or `min` without lengths
    calls: Records  # line, trip, way, minute, at: each trip of a period, stop by stop
    line_stops: Records  # line, stop, at
    departures: Records  # stop, service, minute
    duties: Records  # vehicle, way, line, start, end (hours), route
    vehicles: int
    daily_delays: Floats  # minutes per passenger
    worst: dict[str, Records]  # label, value; under the keys of `_WORST`
    places: Records  # label, x, y (km), value
    links: Records  # label, x, y, x2, y2, value


def plan_charts(
    details: PlanDetails, prefix: str = "", *, line: str | None = None, stop: str | None = None
) -> dict[str, Chart]:
    """Return the charts that the plan has data for, by name."""
    found = {}
    if details.calls:
        found["time_distance"] = _time_distance(details, f"{prefix}calls", line)
        found["departures"] = _departures(details, f"{prefix}departures", stop)
    if details.duties:
        found["duties"] = _duties(details, f"{prefix}duties")
    if details.daily_delays.size > 1:
        found["delays"] = _delays(details.daily_delays, f"{prefix}delays")
    for name, rows in details.worst.items():
        if rows:
            format_ = ",.1f" if name == "transfers" else ",.0f"
            found[f"worst_{name}"] = ranked_bars(prefix + name, rows, _WORST[name], format_)
    if details.links and any(row["value"] for row in details.links + details.places):
        found["map"] = _map(details, f"{prefix}map")
    return found


def _time_distance(details: PlanDetails, key: str, line: str | None) -> Chart:
    period = details.period_minutes
    window = max(period, 60)
    rounds = int(max(call["minute"] for call in details.calls) // period)
    own = {"filter": "datum.line === line"}
    repeated = (
        {"calculate": f"sequence({-rounds}, {window // period + 1})", "as": "round"},
        {"flatten": ["round"]},
        {"calculate": f"datum.minute + datum.round * {period}", "as": "time"},
    )
    title = "Distance (km)" if details.distance_unit == "km" else "Running time (min)"
    y = number(
        "at", title, scale={"reverse": True, "nice": False}, axis={"orient": "right", "grid": False}
    )
    x = number(
        "time",
        "Minutes after the period starts",
        scale={"domain": [0, window], "nice": False},
        axis={"tickCount": 6},
    )
    ways = label("way", scale={"domain": WAYS[:2], "range": [BLUE, ORANGE]})
    trips = {
        "x": x,
        "y": y,
        "color": ways,
        "detail": [label("trip"), label("round")],
        "order": number("time", None),
    }
    names = {"y": y, "x": {"value": 0}, "text": label("stop")}
    layers = (
        layer("rule", {"y": y}, own, data=f"{key} stops", color=PALE),
        layer(
            "text", names, own, data=f"{key} stops", align="right", dx=-5, fontSize=11, limit=110
        ),
        layer("line", trips, own, *repeated, clip=True, strokeWidth=1.8),
    )
    lines = [*dict.fromkeys(call["line"] for call in details.calls)]
    spec = layered(key, 420, *layers, params=[dropdown("line", "Line", lines, line)])
    return Chart(spec, {key: details.calls, f"{key} stops": details.line_stops})


def _departures(details: PlanDetails, key: str, stop: str | None) -> Chart:
    names, counts = np.unique([row["stop"] for row in details.departures], return_counts=True)
    scale = {"domain": [0, details.period_minutes], "nice": False}
    where = {
        "x": number("minute", "Minute of the period", scale=scale, axis={"tickCount": 6}),
        "y": label("service", axis={"grid": True, "labelLimit": 130}),
        "tooltip": [label("service", "Line"), number("minute", "Minute")],
    }
    own = {"filter": "datum.stop === stop"}
    dots = layer("circle", where, own, size=70, color=BLUE, opacity=1)
    choice = dropdown("stop", "Stop", names.tolist(), stop or str(names[counts.argmax()]))
    return Chart(layered(key, 420, dots, params=[choice]), {key: details.departures})


def _duties(details: PlanDetails, key: str) -> Chart:
    clock = "floor(datum.value) + ':' + pad(round(datum.value % 1 * 60), 2, '0', 'left')"
    encoding = {
        "x": number(
            "start",
            "Time of day (h:min)",
            scale={"zero": False, "nice": False},
            axis={"labelExpr": clock, "tickMinStep": 0.25},
        ),
        "x2": {"field": "end"},
        "y": {
            "field": "vehicle",
            "type": "ordinal",
            "title": "Vehicle",
            "axis": {"labelFontSize": 10},
        },
        "color": label("way", scale={"domain": WAYS, "range": [BLUE, ORANGE, INK]}),
        "tooltip": [label("vehicle", "Vehicle"), label("line", "Line"), label("route", "Trip")],
    }
    height = 90 + 12 * min(details.vehicles, MOST_VEHICLES)
    return Chart(layered(key, height, layer("bar", encoding)), {key: details.duties})


def _delays(delays: Floats, key: str) -> Chart:
    counts, edges = np.histogram(delays, _BINS)
    bins = zip(edges[:-1].tolist(), edges[1:].tolist(), counts.tolist(), strict=True)
    rows = [{"from": start, "to": end, "days": count} for start, end, count in bins]
    title, scale = "A day's delay (min per passenger)", {"zero": False}
    bars = {
        "x": number("from", title, scale=scale, axis={"tickCount": 5}),
        "x2": {"field": "to"},
        "y": number("days", "Simulated days", axis={"tickMinStep": 1, "tickCount": 5}),
        "y2": {"datum": 0},
        "tooltip": [
            number("from", "From", format=".3f"),
            number("to", "To", format=".3f"),
            number("days", "Days"),
        ],
    }
    marks = [
        {"at": float(delays.mean()), "name": "mean"},
        {"at": float(np.quantile(delays, 0.95)), "name": "95 %"},
    ]
    at = {"x": number("at", title, scale=scale)}
    layers = (
        layer("bar", bars, color=COLOURS[4], stroke="white"),
        layer("rule", at, data=f"{key} marks", color=INK, strokeDash=[4, 3]),
        layer("text", at | {"y": {"value": -8}, "text": label("name")}, data=f"{key} marks"),
    )
    return Chart(layered(key, 300, *layers), {key: rows, f"{key} marks": marks})


def _map(details: PlanDetails, key: str) -> Chart:
    where = {"longitude": {"field": "x"}, "latitude": {"field": "y"}}
    tips = [label("label", "Where"), number("value", "Passenger minutes lost", format=",.0f")]
    legend = {"tickCount": 3, "titleLimit": 300}
    width = number(
        "value",
        "Slow section (passenger min)",
        scale={"range": [1, 12]},
        legend=legend | {"symbolStrokeColor": ORANGE},
    )
    size = number(
        "value", "Blocked stop (passenger min)", scale={"range": [12, 600]}, legend=legend
    )
    ends = {"longitude2": {"field": "x2"}, "latitude2": {"field": "y2"}}
    has_links, has_places = (
        any(row["value"] for row in rows) for rows in (details.links, details.places)
    )
    worst = (
        {
            "window": [{"op": "rank", "as": "rank"}],
            "sort": [{"field": "value", "order": "descending"}],
        },
        {"filter": f"datum.rank <= {int(has_places)}"},
    )
    layers = (
        layer(
            "rule",
            {**where, **ends, "tooltip": tips} | ({"strokeWidth": width} if has_links else {}),
            data=f"{key} links",
            color=ORANGE if has_links else GREY,
            strokeCap="round",
        ),
        layer(
            "circle",
            {**where, "tooltip": tips} | ({"size": size} if has_places else {}),
            color=BLUE,
            opacity=0.85,
            stroke="white",
        ),
        layer(
            "text", {**where, "text": label("label")}, *worst, align="left", dx=14, fontWeight=600
        ),
    )
    spec = layered(
        key,
        400,
        *layers,
        projection={"type": "identity", "reflectY": True},
    )
    return Chart(spec, {key: details.places, f"{key} links": details.links})
