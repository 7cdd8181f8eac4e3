"""Charts of one instance's plans. A plan whose id is in the signal `chosen` stands out."""

import itertools
from collections.abc import Sequence
from typing import Any

import polars as pl

from taktlab.analysis.across import TESTS
from taktlab.analysis.charts.profiles import parallel_chart, radar_chart
from taktlab.analysis.charts.style import (
    BLUE,
    CHOSEN,
    COLOURS,
    GREY,
    INK,
    IS_CHOSEN,
    Chart,
    Records,
    Spec,
    figure_tip,
    if_on_front,
    label,
    layer,
    layered,
    number,
    ranked_bars,
)
from taktlab.analysis.fronts import Front
from taktlab.analysis.sweeps import choice_in_words, column_as_text, setting_name, setting_words
from taktlab.analysis.uncertainty import DAILY
from taktlab.analysis.words import figure
from taktlab.model.arrays import Floats

POINT_COLUMNS = ("plan_id", "vehicles")
_STANDINGS = {"on the front": BLUE, "beaten": GREY}
_MOST_BARS = 6
_Z = 1.96


class Overview:
    """`shown` of the candidates at most are drawn: the `kept`, the front, then a sample."""

    def __init__(
        self,
        front: Front,
        factors: Sequence[str],
        chances: Floats,
        shown: int,
        prefix: str,
        kept: Sequence[str],
    ) -> None:
        self._front, self._factors, self._name = front, factors, f"{prefix}plans"
        self._prefix = prefix
        plans = front.candidates.with_columns(chance=chances).fill_nan(None)
        is_kept = pl.col("is_baseline") | pl.col("plan_id").is_in(list(kept))
        priority = pl.int_range(pl.len()).shuffle(seed=1), "on_front", is_kept
        self._plans = plans.sort(priority[::-1], descending=True).head(shown).reverse()
        extra = (name for name in ("vehicles", *TESTS.values()) if self._plans[name].count())
        self._axes = list(dict.fromkeys((*front.objectives, *extra)))
        self.points = self._records()

    def panels(self, earlier: Records) -> list[Chart]:
        """Return a scatter plot per pair of objectives. `earlier` is another run's front."""
        objectives = self._front.objectives
        pairs: list[tuple[str, str | None]] = [*itertools.combinations(objectives, 2)]
        datasets = {self._name: self.points, f"{self._prefix}earlier": earlier}
        return [
            Chart(self._panel(*pair, earlier=earlier), datasets)
            for pair in pairs or [(objectives[0], None)]
        ]

    def colourings(self) -> dict[str, Spec]:
        """Return an encoding of colour for the front, and one for each setting that differs."""
        scale = {"domain": [*_STANDINGS], "range": [*_STANDINGS.values()]}
        found = {"front": label("standing", scale=scale)}
        for place, column in enumerate(self._factors):
            levels = self._plans.select(column).unique(maintain_order=True)
            is_ordered = levels[column].dtype.is_numeric()
            domain = column_as_text(levels.sort(column), column).to_list()
            scale = {"domain": domain, "range": list(COLOURS)}
            if len(domain) > (2 if is_ordered else len(COLOURS)):
                scale = {"domain": domain, "scheme": {"name": "viridis", "extent": [0, 0.9]}}  # type: ignore[dict-item]
            legend = {"symbolLimit": 12, "columns": 6 if is_ordered else 2}
            found[setting_name(column)] = {
                "field": f"setting{place}",
                "type": "ordinal",
                "title": None,
                "scale": scale,
                "legend": legend,
            }
        return found

    def parallel(self) -> Chart:
        look = {"color": self.colourings()["front"] | {"legend": None}, "tooltip": self._tips()}
        values = self._plans.select(self._axes)
        return parallel_chart(self._name, self.points, values, look)

    def radar(self, plans: dict[str, dict[str, Any]]) -> Chart:
        return radar_chart(f"{self._prefix}radar", self._front, plans)

    def bound(self) -> Chart | None:
        """Return how far above the least possible cost the front's cheapest plans lie."""
        above = 100 * (pl.col("periodic_cost") / pl.col("periodic_cost_bound") - 1)
        plans = self._front.plans.filter("carries_demand", pl.col("periodic_cost_bound") > 0)
        cheapest = (
            plans.with_columns(value=above).drop_nulls("value").sort("value").head(_MOST_BARS)
        )
        rows = [
            {"label": choice_in_words(row, self._factors), "value": row["value"]}
            for row in cheapest.to_dicts()
        ]
        title = "Cost per period above the lower bound (%)"
        return ranked_bars(f"{self._prefix}bound", rows, title, ".1f") if rows else None

    def _records(self) -> Records:
        plans = self._plans
        errors = [
            (pl.col(name) + sign * _Z * pl.col(f"{name}_se")).alias(f"{name}_{end}")
            for name in self._front.objectives
            if name in DAILY
            for sign, end in ((-1, "low"), (1, "high"))
        ]
        words = [
            choice_in_words(row, self._factors)
            for row in plans.select("is_baseline", *self._factors).to_dicts()
        ]
        return (
            plans.select(
                pl.col("plan_id", "on_front", "is_baseline", "chance", *self._axes),
                *errors,
                *(
                    column_as_text(plans, name).alias(f"setting{place}")
                    for place, name in enumerate(self._factors)
                ),
                choice=pl.Series(words, dtype=pl.String),
                standing=pl.when("on_front")
                .then(pl.lit("on the front"))
                .otherwise(pl.lit("beaten")),
            )
            .with_columns(pl.col(pl.Float64).round_sig_figs(7))
            .to_dicts()
        )

    def _tips(self) -> list[Spec]:
        chance = number("chance", "Chance of the front", format=".0%")
        return [
            label("choice", "Settings"),
            *map(figure_tip, self._axes),
            chance,
            label("plan_id", "Plan"),
        ]

    def _panel(self, across: str, up: str | None, *, earlier: Records) -> Spec:
        def axis(name: str, field: str | None = None) -> Spec:
            keys, rows = (name, f"{name}_low", f"{name}_high"), self.points + earlier
            values = [row[key] for row in rows for key in keys if row.get(key) is not None]
            margin = 0.06 * (max(values) - min(values) or abs(values[0]) or 1)
            scale = {
                "domain": [min(values) - margin, max(values) + margin],
                "nice": False,
                "zero": False,
            }
            return number(field or name, figure(name).title, scale=scale, axis={"tickCount": 5})

        where = {"x": axis(across)} | ({} if up is None else {"y": axis(up)})
        bars = [
            layer(
                "rule",
                where
                | {channel: axis(name, f"{name}_low"), f"{channel}2": {"field": f"{name}_high"}},
                color=GREY,
            )
            for channel, name in (("x", across), ("y", up))
            if name in DAILY
        ]
        look = {
            "color": self.colourings()["front"],
            "size": if_on_front(110, 40),
            "opacity": if_on_front(1, 0.55),
            "stroke": if_on_front(INK, "transparent"),
            "tooltip": self._tips(),
        }
        diamonds = layer(
            "point",
            where,
            data=f"{self._prefix}earlier",
            shape="diamond",
            size=190,
            color=COLOURS[5],
            strokeWidth=1.2,
            opacity=1,
        )
        layers = (
            *bars,
            *[diamonds] * bool(earlier),
            layer("circle", where | look, strokeWidth=1, cursor="pointer") | {"name": "plans"},
            layer(
                "text",
                where,
                {"filter": "datum.is_baseline"},
                text="baseline",
                align="left",
                dx=9,
                dy=-9,
                fontWeight=600,
            ),
            layer(
                "point",
                where,
                {"filter": IS_CHOSEN},
                size=420,
                color=INK,
                strokeWidth=2.5,
                opacity=1,
            )
            | {"name": "highlight"},
        )
        return layered(self._name, 110 if up is None else 320, *layers, params=[CHOSEN])


def effect_chart(effects: pl.DataFrame, prefix: str = "") -> Chart | None:
    """Return how much of each objective's variance each setting explains."""
    shares = effects.unique(("setting", "objective"), maintain_order=True).drop_nulls(
        "variance_share"
    )
    rows = [
        {
            "setting": setting_words(setting.replace(".", "_")),
            "objective": figure(objective).name,
            "share": 100 * share,
        }
        for setting, objective, share in shares.select(
            "setting", "objective", "variance_share"
        ).rows()
    ]
    if not rows:
        return None
    encoding = {
        "x": number(
            "share",
            "Variance explained (%)",
            scale={"domain": [0, 100]},
            axis={"tickCount": 5},
        ),
        "y": label("setting", sort=None),
        "yOffset": label("objective", sort=None),
        "color": label(
            "objective", sort=None, scale={"range": list(COLOURS)}, legend={"columns": 2}
        ),
        "tooltip": [
            label("setting", "Setting"),
            label("objective", "Objective"),
            number("share", "%", format=".0f"),
        ],
    }
    key = f"{prefix}effects"
    return Chart(layered(key, 100 + 20 * len(rows), layer("bar", encoding)), {key: rows})
