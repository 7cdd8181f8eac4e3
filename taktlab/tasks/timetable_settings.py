"""The defaults of [timetable] for one instance, and what cannot go together."""

from typing import Any

from taktlab.model.errors import SettingError
from taktlab.model.instance import Instance
from taktlab.tasks.names import check_fixed


def complete_timetable(instance: Instance, given: dict[str, Any]) -> dict[str, Any]:
    method, has_demand = given.get("method", "anneal"), instance.demand is not None
    if method == "given" and not instance.has_timetable:
        raise SettingError(
            "timetable.method",
            "it has no timetable of its own for timetable.method = 'given'.",
            "Add one to its files, or use 'anneal'.",
        )
    if given.get("objective") == "routed" and not has_demand:
        cause = "it has no demand to route."
        raise SettingError("timetable.objective", cause, "Use the objective 'weights'.")
    if given.get("vehicle_weight") and instance.stops is None:
        cause = "a PESPlib file has no trips, so no vehicles to count."
        raise SettingError("timetable.vehicle_weight", cause, "Remove the setting.")
    if method == "given":  # as a baseline, it inherits what was meant for the searches
        given = given | {"populations": 1, "start": None, "delay_weight": 0.0}
    elif method != "anneal":
        _check_published(method, given)
    if given.get("delay_weight"):
        _check_delay_weight(has_demand, given)
    check_fixed(instance, given)
    defaults: dict[str, Any] = {"objective": "weights"}
    if has_demand and method in ("anneal", "given"):
        defaults["objective"] = "routed"
    if given.get("fixed_lines") or given.get("fixed_events"):
        defaults["start"] = "given"
    return defaults | given


def _check_published(method: str, given: dict[str, Any]) -> None:
    only_annealing = {
        "objective": given.get("objective") == "routed",
        "vehicle_weight": bool(given.get("vehicle_weight")),
        "delay_weight": bool(given.get("delay_weight")),
        "populations": given.get("populations", 1) > 1,
    }
    for name in filter(only_annealing.get, only_annealing):
        cause = f"timetable.{name} = {given[name]!r} needs the method 'anneal', not {method!r}."
        raise SettingError(f"timetable.{name}", cause, "Put the two into different variants.")


def _check_delay_weight(has_demand: bool, given: dict[str, Any]) -> None:
    obstacles = {
        "demand": not has_demand,
        "the objective 'routed'": given.get("objective") == "weights",
        "a single population": given.get("populations", 1) > 1,
    }
    for needed in filter(obstacles.get, obstacles):
        cause = f"timetable.delay_weight needs {needed}."
        raise SettingError("timetable.delay_weight", cause, "Give it that, or remove the weight.")
