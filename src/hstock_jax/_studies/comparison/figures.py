"""Figures of dwelling types side by side."""

from __future__ import annotations

from typing import Any

from hstock_jax._lazy import alt, pl
from hstock_jax._output.style import SPAN, coloured, long, x_axis
from hstock_jax._studies.comparison.spec import Comparison
from hstock_jax._studies.evaluation.figures import COST, COSTS, bcr_by_span
from hstock_jax._studies.kind import Figures, Results

FIGURES = Figures()


@FIGURES(
    "curves", "Benefit-cost ratio against span, all in the cu of the first type.", Comparison.priced
)
def _curves(results: Results) -> Any:
    return bcr_by_span(results["curves"].drop_nulls("bcr"), "type")


@FIGURES("costs", "What each type costs at its best span.", Comparison.priced)
def _costs(results: Results) -> Any:
    return (
        alt.Chart(
            long(results["types"].drop_nulls("bcr"), COSTS, "type").with_row_index("order"),
            height=alt.Step(34),
        )
        .mark_bar(height=22)
        .encode(
            x=alt.X("value:Q", title=COST, axis=alt.Axis(tickCount=6)),
            y=alt.Y("type:N", title=None, sort=None),
            color=coloured("kind", COSTS.values()),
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
    x = x_axis("span", SPAN)
    circles = (
        alt.Chart(rows)
        .mark_circle(color="#0072B2", opacity=0.75)
        .encode(
            x=x,
            y=alt.Y(
                "component:N", title=None, sort=None, axis=alt.Axis(grid=True, labelPadding=10)
            ),
            size=alt.Size(
                "rise:Q",
                title="Rise in cost (cu per dwelling per year)",
                scale=alt.Scale(range=[0, 420]),
                legend=alt.Legend(tickCount=4, format=".2~r"),
            ),
            tooltip=[
                "component:N",
                "span:Q",
                "cycle_years:Q",
                alt.Tooltip("rise:Q", format=".2~r"),
            ],
        )
    )
    rule = (
        alt.Chart(pl.DataFrame({"span": [best_span]}))
        .mark_rule(color="#D55E00", strokeWidth=2)
        .encode(x=x)
    )
    return alt.layer(circles, rule)
