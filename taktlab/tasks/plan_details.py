"""What the charts of one stored plan draw."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from taktlab.analysis.charts.plan import MOST_VEHICLES, WAYS, PlanDetails
from taktlab.analysis.charts.style import Records
from taktlab.analysis.uncertainty import daily_values
from taktlab.kernels.buffers.experience import planned_transfers
from taktlab.model.arrays import Floats, Ints, floats
from taktlab.model.day import Day
from taktlab.model.globe import in_a_plane
from taktlab.model.network import DIRECTIONS
from taktlab.storage.store import Store
from taktlab.tasks.stages import simulators
from taktlab.tasks.stages.context import Context
from taktlab.tasks.stored import stored_context

_MOST_LISTED = 8
_DAYS_OF_TRANSFERS = 100


def plan_details(store: Store, plan: Mapping[str, Any]) -> PlanDetails | None:
    """Return None for a plan that ends with its timetable."""
    if plan["schedule_id"] is None:
        return None
    context = stored_context(store, plan)
    stops, period = context.instance.known_stops, _one_period(context)
    names = dict(zip(stops.ids, stops.labels, strict=True))
    scenarios = store.scenarios.filter(pl.col("test") != "rt4", plan_id=plan["plan_id"]).collect()
    losses = _losses(scenarios, names)
    # The same trip of every period would fill the list.
    losses["trips"] = (
        losses["trips"]
        .sort("value", descending=True, maintain_order=True)
        .unique(("line", "stop", "to_stop"), maintain_order=True)
    )
    is_simulated = plan["delay"] is not None
    days = daily_values(store, pl.DataFrame([plan]), "delay")[0] if is_simulated else np.zeros(0)
    worst = {name: _top(rows.select("label", "value").rows()) for name, rows in losses.items()}
    calls, line_stops = _courses(context, period)
    return PlanDetails(
        period_minutes=context.period_seconds / 60,
        distance_unit="min" if period.drive_km is None else "km",
        calls=calls,
        line_stops=line_stops,
        departures=_departures(period, stops.labels, context.period_seconds),
        duties=list(_duties(store, plan, names)),
        vehicles=plan["vehicles"],
        daily_delays=days[~np.isnan(days)],
        worst=worst
        | {"transfers": _top(missed_transfers(context).items()) if is_simulated else []},
        **_geography(context, period, losses),
    )


def missed_transfers(context: Context) -> dict[str, float]:
    """Return the passengers a day whose planned transfer fails, over the first days of rt4."""
    day, routes, robustness = context.day(), context.routes(), context.settings.robustness
    alight, board, passengers, _ = planned_transfers(day, routes)
    operations, delays = simulators.operations(context), simulators.random_delays(context)
    days, failures = min(robustness.scenarios, _DAYS_OF_TRANSFERS), np.zeros(alight.size)
    for number in range(days):
        actual = operations.actual_times(delays.draw(robustness.seed, number))
        failures += actual[2 * board] - actual[2 * alight + 1] < day.transfer_seconds(alight, board)
    missed = passengers * failures / days
    line, names = day.line[day.trip_of_connection], context.instance.known_stops.labels
    found: Counter[str] = Counter()
    for at in np.flatnonzero(missed):
        first, second = (day.line_names[line[each[at]]] for each in (alight, board))
        found[f"{names[day.to_stop[alight[at]]]}: line {first} to {second}"] += missed[at]
    return dict(found)


def _top(values: Iterable[tuple[Any, ...]]) -> Records:
    ranked = sorted(values, key=lambda item: -item[1])[:_MOST_LISTED]
    return [{"label": name, "value": float(value)} for name, value in ranked if value > 0]


def _losses(scenarios: pl.DataFrame, names: dict[str, str]) -> dict[str, pl.DataFrame]:
    start, end = (pl.col(column).replace(names) for column in ("stop", "to_stop"))
    labels = {
        "trips": ("rt1", pl.format("{} line {} from {}", "start", "line", start)),
        "sections": ("rt2", pl.format("{} – {}", start, end)),
        "stops": ("rt3", start),
    }
    return {
        name: scenarios.filter(test=test)
        .group_by("line", "stop", "to_stop", label=text, maintain_order=True)
        .agg(value=pl.col("total_delay").mean())
        for name, (test, text) in labels.items()
    }


def _courses(context: Context, period: Day) -> tuple[Records, Records]:
    """A line's longest trip lays out its stops. Other trips are drawn at those that they share."""
    calls: Records = []
    line_stops: Records = []
    names = context.instance.known_stops.labels
    length = period.min_drive / 60 if period.drive_km is None else period.drive_km
    for line, name in enumerate(period.line_names):
        trips = np.flatnonzero(period.line == line)
        own = {int(trip): slice(*period.first_connection[trip : trip + 2]) for trip in trips}
        if not own:
            continue
        longest = max(
            own, key=lambda trip: (own[trip].stop - own[trip].start, -period.direction[trip])
        )
        axis, at = (
            _stops_of(period, own[longest]),
            np.append(0, np.cumsum(length[own[longest]])).round(2),
        )
        line_stops += [
            {"line": name, "stop": names[s], "at": a}
            for s, a in zip(axis, at.tolist(), strict=True)
        ]
        for trip, part in own.items():
            places = np.repeat(_along(_stops_of(period, part), axis, at), 2)[1:-1]
            times = period.planned[2 * part.start : 2 * part.stop] / 60
            same = {"line": name, "trip": trip, "way": WAYS[period.direction[trip]]}
            points = dict.fromkeys(zip(times.round(2).tolist(), places.tolist(), strict=True))
            calls += [
                same | {"minute": time, "at": place} for time, place in points if place == place
            ]
    return calls, line_stops


def _one_period(context: Context) -> Day:
    """Of a published day, it is the period in the middle, with its times counted from 0."""
    if not context.settings.day.published:
        return context.one_period(context.times())
    day, seconds = context.day(), context.period_seconds
    start = (
        int(day.trips.departure[day.line.size // 2]) // seconds * seconds if day.line.size else 0
    )
    day = day.starting(start, start + seconds)
    return replace(day, departure=day.departure - start, arrival=day.arrival - start)


def _stops_of(day: Day, part: slice) -> Ints:
    return np.append(day.from_stop[part.start], day.to_stop[part])


def _along(stops: Ints, axis: Ints, at: Floats) -> Floats:
    for step in (1, -1):
        if np.array_equal(stops, axis[::step]):
            return at[::step]
    place = dict(zip(axis.tolist(), at.tolist(), strict=True))
    return floats([place.get(stop, np.nan) for stop in stops.tolist()])


def _departures(period: Day, names: tuple[str, ...], seconds: int) -> Records:
    trip, ends = period.trip_of_connection, period.trips.end_stop
    return [
        {
            "stop": names[period.from_stop[at]],
            "service": f"{period.line_names[period.line[trip[at]]]} to {names[ends[trip[at]]]}",
            "minute": round(float(period.departure[at] % seconds / 60), 2),
        }
        for at in range(period.num_connections)
    ]


def _duties(
    store: Store, plan: Mapping[str, Any], names: dict[str, str]
) -> Iterator[dict[str, Any]]:
    duties = store.duties.filter(
        pl.col("vehicle") <= MOST_VEHICLES, schedule_id=plan["schedule_id"]
    )
    for trip in duties.collect().iter_rows(named=True):
        start, end = (_hours(trip[column]) for column in ("departure", "arrival"))
        route = f"{trip['departure']} {names[trip['from_stop']]} to {names[trip['to_stop']]}"
        parts = [
            (WAYS[DIRECTIONS.index(trip["direction"])], start, end),
            (WAYS[2], start - trip["empty_minutes"] / 60, start),
            (WAYS[2], end, end + trip["depot_minutes"] / 60),
        ]
        same = {"vehicle": trip["vehicle"], "line": trip["line"], "route": route}
        yield from (
            same | {"way": way, "start": round(a, 3), "end": round(b, 3)}
            for way, a, b in parts
            if b > a
        )


def _hours(clock: str) -> float:
    return sum(int(part) / 60**place for place, part in enumerate(clock.split(":")))


def _geography(
    context: Context, period: Day, losses: dict[str, pl.DataFrame]
) -> dict[str, Records]:
    stops = context.instance.known_stops
    if stops.position_km is None:
        return {"places": [], "links": []}
    x, y = in_a_plane(stops.position_km).round(3).T.tolist()
    blocked = dict(losses["stops"].select("stop", "value").rows())
    slow: Counter[frozenset[str]] = Counter()
    for start, end, value in losses["sections"].select("stop", "to_stop", "value").rows():
        slow[frozenset((start, end))] += value
    pairs = np.unique(np.sort((period.from_stop, period.to_stop), axis=0), axis=1).T.tolist()
    drawn = [(a, b) for a, b in pairs if np.isfinite(x[a] + x[b])]
    return {
        "places": [
            {
                "label": stops.labels[at],
                "x": x[at],
                "y": y[at],
                "value": blocked.get(stops.ids[at], 0),
            }
            for at in sorted({stop for pair in drawn for stop in pair})
        ],
        "links": [
            {
                "label": f"{stops.labels[a]} – {stops.labels[b]}",
                "x": x[a],
                "y": y[a],
                "x2": x[b],
                "y2": y[b],
            }
            | {"value": slow[frozenset((stops.ids[a], stops.ids[b]))]}
            for a, b in drawn
        ],
    }
