"""The report, and each of its charts for a notebook."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

from taktlab.analysis.charts.overview import effect_chart
from taktlab.analysis.charts.plan import plan_charts
from taktlab.analysis.charts.style import CONFIG, Chart, Spec
from taktlab.analysis.fronts import Condition, Question
from taktlab.analysis.recommend import USUAL_VALUE_OF_TIME
from taktlab.analysis.report.page import Options, report_html
from taktlab.analysis.report.views import InstanceView, earlier_run, sweep_of
from taktlab.api.arguments import PathLike, as_path, check_writable, write_text
from taktlab.model.errors import InputError, suggest
from taktlab.storage.locations import explained
from taktlab.storage.store import Store, StoreLike, find_plan, open_store
from taktlab.tasks.plan_details import plan_details

if TYPE_CHECKING:
    import altair

OfInstance = Literal["scatter", "parallel", "radar", "bound", "effects"]
OfPlan = Literal[
    "time_distance",
    "departures",
    "duties",
    "delays",
    "worst_trips",
    "worst_sections",
    "worst_stops",
    "worst_transfers",
    "map",
]
_NEEDS = {
    "radar": "three or more objectives",
    "bound": "lines.bound = true, and a plan on the front that carries all demand",
    "effects": "a grid or variants",
    "delays": "the test rt4",
    "worst_transfers": "the test rt4, and a missed transfer",
    "worst_trips": "the test rt1",
    "worst_sections": "the test rt2",
    "worst_stops": "the test rt3",
    "map": "coordinates, and the test rt2 or rt3",
}
_WIDTH, _PANEL_WIDTH = 640, 300


def report(
    store: StoreLike,
    output: PathLike = "report.html",
    *,
    objectives: Sequence[str] | None = None,
    instance: str | None = None,
    where: Condition | None = None,
    plans: Sequence[str] = (),
    value_of_time: float = USUAL_VALUE_OF_TIME,
    earlier_run: int | None = None,
) -> Path:
    """Write one HTML page that works offline, from the store alone.

    The `plans`, by their ids, are shown in detail beside the recommended ones. The front of
    `earlier_run` is overlaid; by default that before the last change.
    """
    opened, path = open_store(store), as_path(output)
    check_writable(path)
    if path.exists() and path.suffix.lower() not in (".html", ".htm"):
        raise InputError("this file is no HTML page.", "Choose a new name.", path)
    options = Options(
        question=Question(
            [objectives] if isinstance(objectives, str) else objectives, instance, where
        ),
        plans=[plans] if isinstance(plans, str) else plans,
        value_of_time=value_of_time,
        earlier_run=earlier_run,
    )
    with explained(opened.location, "read"):
        page = report_html(opened, options, plan_details)
    write_text(path, page)
    return path


def chart(
    store: StoreLike,
    name: OfInstance | OfPlan,
    *,
    instance: str | None = None,
    objectives: Sequence[str] | None = None,
    where: Condition | None = None,
    colour: str = "front",
    earlier_run: int | None = None,
    plan: str | None = None,
    line: str | None = None,
    stop: str | None = None,
) -> "altair.TopLevelMixin":
    """Return a chart of the report for Altair: a notebook shows it, and `.save("x.png")` or
    `.save("x.svg")` writes it.

    The default `instance` is the first, and the default `plan` its first recommended one. `colour`
    is a swept setting, such as `"robustness.max_wait"`. `line` and `stop` choose what
    `time_distance` and `departures` show.
    """
    import altair  # takes a second

    opened, names = open_store(store), (*get_args(OfInstance), *get_args(OfPlan))
    _check_choice("chart", name, names)
    question = Question(objectives, instance, where)
    if name in get_args(OfPlan):
        row = _view(opened, question)[0].picks[0].plan if plan is None else find_plan(opened, plan)
        spec = _whole(name, _of_plan(opened, row, line, stop).get(name))
    else:
        spec = _of_instance(opened, name, question, colour, earlier_run)
    spec["config"] = CONFIG
    kind = altair.HConcatChart if "hconcat" in spec else altair.LayerChart
    return kind.from_dict(spec)


def _view(store: Store, question: Question) -> tuple[InstanceView, Any]:
    sweep = sweep_of(store, question)
    for front in sweep.fronts:
        if front.plans.height:
            return InstanceView(sweep, front, value_of_time=USUAL_VALUE_OF_TIME), sweep
    remedy = "`taktlab status` and `taktlab pareto` say why."
    raise InputError("no plan is on a front, so there is nothing to draw.", remedy, store.location)


def _of_plan(
    store: Store, row: dict[str, Any], line: str | None, stop: str | None
) -> dict[str, Chart]:
    details = plan_details(store, row)
    if details is None:
        return {}
    for kind, wanted, rows in (("line", line, details.calls), ("stop", stop, details.departures)):
        if wanted is not None:
            _check_choice(kind, wanted, [*dict.fromkeys(each[kind] for each in rows)])
    return plan_charts(details, line=line, stop=stop)


def _of_instance(store: Store, name: str, question: Question, colour: str, run: int | None) -> Spec:
    view, sweep = _view(store, question)
    overview, colourings = view.overview, view.overview.colourings()
    _check_choice("colour", colour, [*colourings])
    if name == "scatter":
        earlier = view.earlier_front(run and earlier_run(store, run), question)
        return _linked(overview.panels(earlier), colourings[colour])
    if name == "parallel":
        return _coloured(_whole(name, overview.parallel()), colourings[colour])
    if name == "radar":
        has_corners = len(view.front.objectives) > 2
        return _whole(name, overview.radar(view.named_plans) if has_corners else None)
    effects = sweep.effects().filter(instance=view.front.instance)
    return _whole(name, overview.bound() if name == "bound" else effect_chart(effects))


def _linked(panels: list[Chart], colour: Spec) -> Spec:
    """With no page around them, the panels share a selection in place of the signal `chosen`."""
    specs = []
    for number, (spec, _) in enumerate(panels):
        *rest, plans, baseline, highlight = _coloured(spec, colour)["layer"]
        plans["name"], highlight["name"] = f"plans{number}", f"highlight{number}"
        highlight["transform"] = [{"filter": {"param": "picked", "empty": False}}]
        layers = [*rest, plans, baseline, highlight]
        specs.append(
            {"data": spec["data"], "layer": layers, "width": _PANEL_WIDTH, "height": spec["height"]}
        )
    views = [f"plans{number}" for number in range(len(panels))]
    picked = {"name": "picked", "select": {"type": "point", "fields": ["plan_id"]}, "views": views}
    return {"hconcat": specs, "params": [picked], "datasets": dict(panels[0].datasets)}


def _coloured(spec: Spec, colour: Spec) -> Spec:
    for layer in spec["layer"]:
        if "color" in layer["encoding"]:
            layer["encoding"]["color"] = colour
    return spec


def _whole(name: str, found: Chart | None) -> Spec:
    if found is None:
        cause = f"there is nothing to draw in the chart {name!r}."
        raise InputError(cause, f"It needs {_NEEDS.get(name, 'a feasible plan with trips')}.")
    return found.spec | {"width": _WIDTH, "datasets": dict(found.datasets)}


def _check_choice(kind: str, wanted: str, known: Sequence[str]) -> None:
    if wanted not in known:
        remedy = suggest(wanted, known, f"Choose from {', '.join(known[:20])}.")
        raise InputError(f"there is no {kind} {wanted!r}.", remedy)
