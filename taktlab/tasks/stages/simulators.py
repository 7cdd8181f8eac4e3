"""From a plan's settings to its operating rules, delay laws and simulators."""

import json
from typing import Any

import numpy as np

from taktlab.kernels.randomness import key_of
from taktlab.kernels.robustness.boardings import Boardings, Groups, merge_routes
from taktlab.kernels.robustness.detailed import DetailedSimulator
from taktlab.kernels.robustness.fast import FastSimulator
from taktlab.kernels.robustness.operations import (
    Operations,
    WaitRule,
    circulations,
    headways,
    held_transfers,
    published_headways,
)
from taktlab.kernels.robustness.random_delays import RandomDelays
from taktlab.model.arrays import Floats, Ints, floats, ints
from taktlab.model.clock import to_seconds
from taktlab.model.delay_laws import DelayLaw, delay_law
from taktlab.model.settings import RobustnessSettings
from taktlab.storage.packing import unpack_rows
from taktlab.tasks.plans import DELAY_LAWS
from taktlab.tasks.stages.context import Context, remembered
from taktlab.tasks.stages.vehicles import duties_from
from taktlab.tasks.vehicle_types import type_of

_USUAL_LENGTHS = {"family": "geometric", "mean": 2, "max": 10}
_USUAL_LAWS = {
    "start": _USUAL_LENGTHS | {"chance": 0.2},
    "drive": _USUAL_LENGTHS | {"per_minute": 0.015},
}


def fast_simulator(context: Context) -> FastSimulator:
    return FastSimulator(context.day(), *_boardings(context), **_passenger_rules(context))


def detailed_simulator(context: Context, operated: Operations) -> DetailedSimulator:
    return DetailedSimulator(
        context.day(),
        context.routes(),
        operated,
        capacity=_capacities(context),
        knows_all=context.settings.passengers.knowledge == "full",
        **_passenger_rules(context),
    )


def boarding_draws(context: Context, number: int) -> np.uint64:
    return key_of("boarding", context.settings.robustness.seed, number)


def operations(context: Context) -> Operations:
    rules = context.settings.robustness.digest(("max_wait", "wait_rules", "headways"))
    key = context.day_key, context.job.needs, rules
    return remembered("operations", key, lambda: operations_with(context, _chosen_waits(context)))


def random_delays(context: Context) -> RandomDelays:
    day, robustness = context.day(), context.settings.robustness

    def build() -> RandomDelays:
        return RandomDelays(day, *(_laws(robustness, kind, day.line_names) for kind in _USUAL_LAWS))

    return remembered("delays", (context.day_key, robustness.digest(DELAY_LAWS)), build)


def _capacities(context: Context) -> Floats | None:
    """Return the passengers that fit into each connection, if any vehicle can fill up."""
    vehicles, day = context.settings.vehicles, context.day()
    if not vehicles.can_fill_up:
        return None
    per_line = [type_of(vehicles, line).capacity or np.inf for line in day.line_names]
    return floats(per_line)[day.line[day.trip_of_connection]]


def _passenger_rules(context: Context) -> dict[str, Any]:
    passengers = context.settings.passengers
    return {
        "penalty_seconds": to_seconds(context.penalty_minutes),
        "reacts_to_lateness": passengers.rerouting == "always",
        "stranded_seconds": to_seconds(passengers.stranded_minutes),
    }


def _boardings(context: Context) -> tuple[Boardings, Groups]:
    key = context.routes_key
    return remembered("boardings", key, lambda: merge_routes(context.day(), context.routes()))


def _chosen_waits(context: Context) -> Ints | None:
    if "waits" not in context.inputs:
        return None
    return ints(np.round(unpack_rows(context.inputs["waits"], ["max_wait"])["max_wait"] * 60))


def operations_with(context: Context, waits: Ints | None) -> Operations:
    """`waits` are seconds for each planned transfer, in place of `max_wait`."""
    settings, day, further = context.settings, context.day(), []
    if settings.robustness.circulation:
        duties = duties_from(context.inputs["vehicles"])
        further.append(circulations(day, duties, to_seconds(settings.vehicles.min_turnaround)))
    if settings.robustness.headways and settings.day.published:
        if settings.lines.headways and (minutes := settings.lines.headway_minutes):
            further.append(published_headways(day, to_seconds(minutes)))
    elif settings.robustness.headways:
        unit = context.instance.unit_seconds
        further.append(headways(day, context.network(), context.times(), unit))
    rules = _wait_rules(context)[waits is not None :]
    if waits is not None or ("routes" in context.inputs and any(rule.max_wait for rule in rules)):
        alight, board = map(ints, _boardings(context)[0].transfers[:2])
        further.append(held_transfers(day, alight, board, *rules, chosen=waits))
    return Operations(day, *further)


def _wait_rules(context: Context) -> list[WaitRule]:
    robustness, instance = context.settings.robustness, context.instance
    names = context.day().line_names
    rules = [WaitRule(to_seconds(robustness.max_wait))]
    for rule in json.loads(robustness.wait_rules):
        stop = instance.known_stops.find(rule["stop"]) if "stop" in rule else None
        named = [rule.get(role) for role in ("from_line", "to_line")]
        if all(line is None or line in names for line in named):  # else it does not run
            lines = (None if line is None else names.index(line) for line in named)
            rules.append(WaitRule(to_seconds(rule["max_wait"]), stop, *lines))
    return rules


def _laws(robustness: RobustnessSettings, kind: str, lines: tuple[str, ...]) -> list[DelayLaw]:
    """What the study states beats what was observed, and a line's own beats that of all lines."""
    observed = json.loads(robustness.rt4_observed or "{}")
    general, own = observed.get(kind, _USUAL_LAWS[kind]), observed.get("lines", [])
    if stated := getattr(robustness, f"rt4_{kind}"):
        general, own = json.loads(stated), []
    entries = (entry for entry in own + json.loads(robustness.rt4_lines) if kind in entry)
    by_line, usual = (
        {entry["line"]: delay_law(entry[kind]) for entry in entries},
        delay_law(general),
    )
    laws, scale = [by_line.get(line, usual) for line in lines], robustness.rt4_scale
    return [law._replace(seconds=tuple(round(scale * s) for s in law.seconds)) for law in laws]
