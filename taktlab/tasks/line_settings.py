"""The defaults of [lines] for one instance, and the methods that it cannot use."""

from typing import Any

from taktlab.kernels.lines.given import edges_of
from taktlab.model.errors import SettingError
from taktlab.model.instance import Instance
from taktlab.model.settings import LineSettings
from taktlab.tasks.names import check_lines

_USUAL_CAPACITY = 70
_CHANGES = ("scale", "frequencies", "drop")


def complete_lines(instance: Instance, given: dict[str, Any]) -> dict[str, Any]:
    has_lines = instance.network is not None or bool(instance.line_names)
    lines: dict[str, Any] = {"method": "given" if has_lines else "cost"} | given
    changes = [name for name in _CHANGES if LineSettings(**lines).changes(name)]
    if instance.stops is None:
        for name in changes + ["method"] * (lines["method"] != "given"):
            cause = "a PESPlib file has no lines to plan or change."
            raise SettingError(f"lines.{name}", cause, "Remove the setting, or study it apart.")
        return lines
    if lines["method"] == "given" and not has_lines:
        raise SettingError("lines.method", "it has no lines of its own.", "Use the method 'cost'.")
    if changes and lines["method"] != "given" and not lines["method"].startswith("frequencies"):
        cause = f"lines.{changes[0]} changes given lines, but lines.method is {lines['method']!r}."
        raise SettingError(f"lines.{changes[0]}", cause, "Put the two into different variants.")
    check_lines(instance, lines)
    lines.setdefault("capacity", instance.capacity or _USUAL_CAPACITY)
    return lines if lines["method"] == "given" else _with_inputs(instance, lines)


def _with_inputs(instance: Instance, lines: dict[str, Any]) -> dict[str, Any]:
    method, edges = lines["method"], edges_of(instance)
    pool = lines.setdefault("pool", "given" if instance.pool else "generated")
    still_hold = lines["capacity"] == (instance.capacity or _USUAL_CAPACITY) or not instance.demand
    loads = lines.setdefault(
        "loads", "given" if edges.trips is not None and still_hold else "demand"
    )
    if pool == "given" and not instance.pool:
        raise SettingError("lines.pool", "it has no pool of lines.", "Use 'generated'.")
    if loads == "given" and edges.trips is None:
        raise SettingError("lines.loads", "it states no loads.", "Use 'demand'.")
    if instance.demand is None and (method != "cost" or loads != "given"):
        cause = f"it has no demand, which lines.method = {method!r} needs."
        raise SettingError("lines.method", cause, "Add demand, or use its given lines.")
    if method in ("model1", "model3") and not edges.two_way:
        cause = f"some of its edges are one-way, so lines.method = {method!r} cannot be used."
        raise SettingError("lines.method", cause, "Use 'model1_star' or 'model2'.")
    return lines
