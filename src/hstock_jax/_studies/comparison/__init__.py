"""Dwelling types side by side."""

from __future__ import annotations

from typing import Any

from hstock_jax._dwelling.columns import COLUMNS
from hstock_jax._lazy import alt, pl
from hstock_jax._output import style
from hstock_jax._output.columns import in_currency
from hstock_jax._studies.evaluation import COST, COSTS, bcr_by_span
from hstock_jax._studies.kind import Figures, Kind, Question, Results, ResultTable, Step
from hstock_jax._studies.model_specs import Comparison

FIGURES = Figures()


@FIGURES(
    "curves", "Benefit-cost ratio against span, all in the cu of the first type.", Comparison.priced
)
def _curves(results: Results) -> Any:
    return bcr_by_span(results["curves"].drop_nulls("bcr"), "type")


@FIGURES("costs", "What each type costs at its best span.", Comparison.priced)
def _costs(results: Results) -> Any:
    rows = style.unpivot_labelled(results["types"].drop_nulls("bcr"), COSTS, "type")
    return (
        alt.Chart(rows.with_row_index("order"), height=alt.Step(34))
        .mark_bar(height=22)
        .encode(
            x=alt.X("value:Q", title=COST, axis=alt.Axis(tickCount=6)),
            y=alt.Y("type:N", title=None, sort=None),
            color=style.coloured("kind", COSTS.values()),
            order="order:Q",
            tooltip=["type:N", "kind:N", alt.Tooltip("value:Q", format=".5f")],
        )
    )


@FIGURES(
    "teeth",
    "The components behind the teeth of the first type. A circle stands at each span that lets in "
    "one more renewal, and its area is the rise in that component's cost. The line is the best "
    "span.",
    Comparison.priced,
)
def _teeth(results: Results) -> Any:
    first, best_span = results["types"].select("type", "span").row(0)
    components = results["components"].filter(type=first)
    rise = pl.col("refurbishment_cost").diff().over("component")
    rows = (
        components.with_columns(rise=rise, due=pl.col("renewals").diff().over("component") > 0)
        .filter("due", pl.col("rise") > 0)
        .sort("cycle_years", maintain_order=True)
        .select("component", "span", "cycle_years", "rise")
    )
    x = style.x_axis("span", style.SPAN)
    y = alt.Y("component:N", title=None, sort=None).axis(grid=True, labelPadding=10)
    size = alt.Size("rise:Q", title="Rise in cost (cu per dwelling per year)")
    size = size.scale(range=[0, 420]).legend(tickCount=4, format=".2~r")
    tips = ["component:N", "span:Q", "cycle_years:Q", alt.Tooltip("rise:Q", format=".2~r")]
    circles = alt.Chart(rows).mark_circle(color=style.COLOURS[0], opacity=0.75)
    return circles.encode(x=x, y=y, size=size, tooltip=tips) + style.best_span_rule(best_span)


def _findings(results: Results) -> list[str]:
    if not results.spec.priced():
        return ["The first type has no costs, so the types are set side by side without money."]
    first, *rivals = results["types"].drop_nulls(["span", "bcr"]).to_dicts()
    return [
        f"{row['type']} gives {row['bcr']:.2f} sye per cu at {row['span']} years, against "
        f"{first['bcr']:.2f} for {first['type']}. "
        + (
            "No construction cost would make the two equal."
            if row["break_even_cost"] is None
            else f"It breaks even if built for {row['break_even_cost']:,.0f}, which is "
            f"{row['break_even_cost'] / first['construction_cost']:.0%} of that one's cost; it "
            f"is priced at {row['construction_cost']:,.0f}."
        )
        for row in rivals
    ] or [f"{first['type']} gives {first['bcr']:.2f} sye per cu at {first['span']} years."]


def _deepest_teeth(curves: pl.DataFrame) -> pl.DataFrame:
    return (
        curves.filter(type=curves["type"][0])
        .with_columns(change_in_bcr=pl.col("bcr").diff())
        .filter(pl.col("change_in_bcr") < 0, pl.col("components_due").is_not_null())
        .bottom_k(5, by="change_in_bcr")
        .sort("span")
        .select("span", "bcr", "change_in_bcr", "components_due")
    )


_HEADLINE = (
    *("type", "share", "span", "bcr", "yearly_cost", "construction_cost", "break_even_cost"),
    *("near_best_from", "near_best_to", "yearly_cost_per_m2", "total_cost"),
)
_TABLES = {
    "types": ResultTable("Each type at its best span, per dwelling", "open", _HEADLINE),
    "curves": ResultTable(
        "Every span",
        "open",
        view=_deepest_teeth,
        caption="The deepest teeth in the first type's curve",
    ),
    "best_components": ResultTable("Each component at its type's best span", "folded"),
    "components": ResultTable("Each component at every span"),
}


def _question(curve: bool = False, by_component: bool = False, shares: Any = None) -> Question:
    changes = {"shares": shares.split(",") if isinstance(shares, str) else shares}
    if by_component:
        return Question("components" if curve else "best_components", changes)
    return Question("curves" if curve else "types", changes)


KIND = Kind(
    name="comparison",
    title="Dwelling types",
    commands=("compare",),
    section="comparisons",
    spec=Comparison,
    steps=(Step("simulate", "comparison.run:tables", _TABLES),),
    figures=FIGURES,
    question=_question,
    findings=_findings,
    columns=lambda spec: in_currency(COLUMNS, spec.types[0].currency),
)
