"""Putting the report together."""

import functools
import json
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import resources
from typing import Any

import jinja2
import polars as pl
import vl_convert
from markupsafe import Markup

from taktlab.analysis.across import Sweep
from taktlab.analysis.charts.overview import effect_chart
from taktlab.analysis.charts.plan import MOST_VEHICLES, PlanDetails, plan_charts
from taktlab.analysis.charts.style import CONFIG, Chart, Records, Spec
from taktlab.analysis.fronts import Front, Question
from taktlab.analysis.plan_warnings import plan_warnings
from taktlab.analysis.ranks import volume
from taktlab.analysis.recommend import USUAL_VALUE_OF_TIME
from taktlab.analysis.report import tables
from taktlab.analysis.report.assumptions import assumptions, changed_settings
from taktlab.analysis.report.views import MOST_POINTS, InstanceView, earlier_run, sweep_of
from taktlab.analysis.status import latest_run, partial_note
from taktlab.analysis.sweeps import choice_in_words, latest_study
from taktlab.analysis.words import figure, listed
from taktlab.model.errors import InputError
from taktlab.model.version import __version__
from taktlab.storage.store import Store, find_plan

_MOST_BYTES = 9_900_000  # a larger page is made again with half of what follows, or less
_MOST_INSTANCES = 30
_POINTS, _ROWS = 5000, 1500  # over all instances
_DETAIL_BYTES = 3_500_000
_MOST_DETAILED = 12

Row = dict[str, Any]
Detailer = Callable[[Store, Mapping[str, Any]], PlanDetails | None]


@dataclass(frozen=True, kw_only=True)
class Options:
    question: Question = field(default_factory=Question)
    plans: Sequence[str] = ()  # to show in detail, besides the recommended ones
    value_of_time: float = USUAL_VALUE_OF_TIME
    earlier_run: int | None = None


def report_html(store: Store, options: Options, detailer: Detailer) -> str:
    for share in (1, 1 / 2, 1 / 8, 1 / 32):
        html = _rendered(_Page(store, options, detailer, share))
        if len(html.encode()) <= _MOST_BYTES:
            break
    return html


def _rendered(page: "_Page") -> str:
    folder = resources.files(__package__)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    content = page.content()
    data = {"config": CONFIG, "charts": page.charts, "datasets": page.datasets}
    return environment.get_template("page.html").render(
        **content,
        figure=figure,
        data=Markup(_as_script(data)),
        style=Markup((folder / "assets" / "page.css").read_text(encoding="utf-8")),
        script=Markup((folder / "assets" / "page.js").read_text(encoding="utf-8")),
        vega=Markup(_vega() if page.charts else ""),
    )


class _Page:
    def __init__(self, store: Store, options: Options, detailer: Detailer, share: float) -> None:
        self._share = share
        self._store, self._options, self._detailer = store, options, detailer
        self._sweep: Sweep = sweep_of(store, options.question)
        self._earlier = earlier_run(store, options.earlier_run)
        self._asked = [find_plan(store, plan_id) for plan_id in options.plans]
        self._detail_bytes = self._detailed = 0
        self.charts: list[Spec] = []
        self.datasets: dict[str, Records] = {}

    def content(self) -> dict[str, Any]:
        sweep, status = self._sweep, latest_run(self._store)
        shown = self._shown_fronts()
        tabled = sweep.effects(), sweep.agreement(), sweep.seed_noise()
        sections = [
            self._section(front, number, len(shown), tabled) for number, front in enumerate(shown)
        ]
        self._add_details(sections)
        is_broad = len(sweep.fronts) > 1 and bool(sweep.factors)
        return {
            "status": status,
            "partial": partial_note(self._store),
            "version": __version__,
            "sections": sections,
            "unshown": len(sweep.fronts) - len(shown),
            "everywhere": tables.everywhere_table(sweep.everywhere(), sweep.factors)
            if is_broad
            else None,
            "value_of_time": self._options.value_of_time,
            "where": self._options.question.where,
            "commands": self._commands(),
            "study": json.dumps(latest_study(self._store), indent=1, ensure_ascii=False)[:20_000],
            "most_vehicles": MOST_VEHICLES,
        }

    def _shown_fronts(self) -> list[Front]:
        fronts, asked = self._sweep.fronts, {plan["instance"] for plan in self._asked}
        for name in asked - {front.instance for front in fronts}:
            cause = f"a plan that was asked for is of {name}, which the report does not show."
            raise InputError(cause, "Leave out that plan, or the choice of an instance.")
        return [
            f for place, f in enumerate(fronts) if place < _MOST_INSTANCES or f.instance in asked
        ]

    def _section(
        self, front: Front, number: int, count: int, tabled: Sequence[pl.DataFrame]
    ) -> Row:
        section: Row = {
            "front": front,
            "reasons": self._reasons(front),
            "plans": [],
            "left_out": [],
            "view": None,
        }
        if front.plans.is_empty():
            return section
        prefix, factors = f"{number} ", self._sweep.factors
        shown = max(int(self._share * min(_POINTS / count, MOST_POINTS)), _MOST_DETAILED)
        rows = int(self._share * _ROWS / count)
        view = InstanceView(
            self._sweep,
            front,
            value_of_time=self._options.value_of_time,
            shown=shown,
            prefix=prefix,
            asked=[plan["plan_id"] for plan in self._asked],
        )
        overview, lead = view.overview, view.picks[0].plan
        earlier = view.earlier_front(self._earlier, self._options.question)[:shown]
        effects, agreement, noise = (table.filter(instance=front.instance) for table in tabled)
        cards = {name: plan for name, plan in view.named_plans.items() if name != "baseline"}
        sentences = {pick.plan["plan_id"]: pick.sentence for pick in view.picks}
        has_radar = len(front.objectives) > 2 and front.candidates.height > 1
        is_plain = len(overview.points) < 2 or len(front.objectives) < 2
        varying = self._varying()
        notes = self._store.instances.filter(instance_id=lead["instance_id"] or "").collect()[
            "notes"
        ]
        return section | {
            "view": view,
            "objectives": listed([figure(name).name.lower() for name in front.objectives]),
            "cards": [
                (name, plan, choice_in_words(plan, factors), sentences[plan["plan_id"]])
                for name, plan in cards.items()
            ],
            "compared_with": view.picks[0].compared_with,
            "figures": tables.shown_figures(front),
            "warnings": [*plan_warnings([*cards.values()])],
            "hypervolume": volume(front),
            "drawn": len(overview.points),
            "panels": [self._add(panel) for panel in overview.panels(earlier)],
            "colourings": overview.colourings(),
            "earlier": self._earlier if earlier else None,
            "parallel": None if is_plain else self._add(overview.parallel()),
            "radar": self._add(overview.radar(view.named_plans)) if has_radar else None,
            "bound": self._add(overview.bound()),
            "table": tables.front_table(front, factors, view.first_plans(rows)),
            "csv": tables.front_csv(front, factors, view.plans.head(4 * rows)),
            "csv_rows": min(front.plans.height, 4 * rows),
            "effect_chart": self._add(effect_chart(effects, prefix)),
            "effects": tables.effect_table(effects),
            "agreement": tables.agreement_table(agreement),
            "luck": tables.luck_table(noise),
            "assumptions": [*assumptions(lead, varying), *(note for own in notes for note in own)],
            "settings": changed_settings(lead, varying),
        }

    def _varying(self) -> list[str]:
        """Return the settings that the grid, a variant or the baseline sets."""
        study = latest_study(self._store) or {}
        bundles = (
            study.get("grid", {}),
            study.get("baseline") or {},
            *study.get("variants", {}).values(),
        )
        return [name.replace(".", "_") for bundle in bundles for name in bundle]

    def _reasons(self, front: Front) -> list[str]:
        if not front.infeasible:
            return []
        plans = self._store.plans.filter(instance=front.instance, status="infeasible")
        return (
            plans.select("reason")
            .drop_nulls()
            .unique(maintain_order=True)
            .head(3)
            .collect()["reason"]
            .to_list()
        )

    def _add_details(self, sections: list[Row]) -> None:
        """Every instance gets its first recommendation before any gets its second."""
        queue = [
            (turn, place, name, plan)
            for place, section in enumerate(sections)
            if section["view"]
            for turn, (name, plan) in enumerate(section["view"].named_plans.items())
        ]
        names = [section["front"].instance for section in sections]
        queue += [(-1, names.index(plan["instance"]), "asked for", plan) for plan in self._asked]
        seen = set()
        for turn, place, name, plan in sorted(queue, key=lambda entry: entry[:2]):
            if (place, plan["plan_id"]) in seen or (plan["schedule_id"] is None and turn >= 0):
                continue
            seen.add((place, plan["plan_id"]))
            if not self._add_plan(sections[place], name, plan, is_asked=turn < 0):
                sections[place]["left_out"].append(f"{name} ({plan['plan_id'][:8]})")

    def _add_plan(self, section: Row, name: str, plan: Row, *, is_asked: bool) -> bool:
        """Return whether there was room for it."""
        self._detailed += 1
        if self._detailed > _MOST_DETAILED and not is_asked:
            return False
        if (details := self._detailer(self._store, plan)) is None:
            cause = f"the plan {plan['plan_id']} has no trips to show. {plan['reason'] or ''}"
            raise InputError(cause.strip(), "Ask for a feasible plan with lines.")
        charts = plan_charts(details, f"{plan['plan_id']} ")
        size = sum(len(json.dumps(chart.datasets)) for chart in charts.values())
        if self._detail_bytes + size > self._share * _DETAIL_BYTES and not is_asked:
            return False
        self._detail_bytes += size
        numbers = {title: self._add(chart) for title, chart in charts.items()}
        words = choice_in_words(plan, self._sweep.factors)
        section["plans"].append({"name": name, "row": plan, "words": words, "charts": numbers})
        return True

    def _add(self, chart: Chart | None) -> int | None:
        if chart is None:
            return None
        self.charts.append({"spec": chart.spec, "datasets": [*chart.datasets]})
        self.datasets |= chart.datasets
        return len(self.charts) - 1

    def _commands(self) -> list[str]:
        (objectives, instance, where), options = self._options.question, self._options
        study, location = latest_study(self._store) or {}, self._store.location
        overrides = [
            f"{name}={json.dumps(value)}" for name, value in study.get("overrides", {}).items()
        ]
        run = ["run", study.get("file", "STUDY"), "--store", location]
        run += [word for override in overrides for word in ("--set", override)]
        flags = [
            ("--objectives", objectives and ",".join(objectives)),
            ("--instance", instance),
            ("--where", where if isinstance(where, str) else None),
            ("--value-of-time", f"{options.value_of_time:g}"),
            ("--earlier-run", options.earlier_run),
            *(("--plan", plan_id) for plan_id in options.plans),
        ]
        report = ["report", location, *(str(word) for flag in flags if flag[1] for word in flag)]
        return [shlex.join(["taktlab", *words]) for words in (run, report)]


def _as_script(data: object) -> str:
    """No text in it can end the script's element, or open a comment there."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


@functools.cache
def _vega() -> str:
    return vl_convert.javascript_bundle().replace("</script", "<\\/script")  # type: ignore[call-arg]
