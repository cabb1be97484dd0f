"""Figures of dwelling types side by side."""

from typing import Any

import altair as alt
import polars as pl

from hstock_jax._output.settings import FigureSettings
from hstock_jax._output.style import SPAN, WORK, Tables, captioned, coloured, x_axis
from hstock_jax._studies.papers.figures import bcr_by_span

_PARTS = WORK[:-1]


def comparison_figures(tables: Tables, settings: FigureSettings) -> dict[str, Any]:
    first = tables["types"]["type"][0]
    return {
        "curves": captioned(
            bcr_by_span(tables["curves"], "type"),
            f"Benefit-cost ratio against span, all in the cu of {first}.",
        ),
        "costs": captioned(_costs(tables["types"]), "What each type costs at its best span."),
        "teeth": captioned(
            _teeth(tables["components"].filter(type=first), tables["types"]["span"][0]),
            f"The components behind the teeth of {first}. A circle stands at each span that lets "
            "in one more renewal, and its area is the rise in that component's cost. The line "
            "is the best span.",
        ),
    }


def _costs(types: pl.DataFrame) -> Any:
    names = [part.replace("_", " ").capitalize() for part in _PARTS]
    wide = types.select(
        "type",
        *(pl.col(f"{part}_cost").alias(name) for part, name in zip(_PARTS, names, strict=True)),
    )
    rows = wide.unpivot(index="type", variable_name="part", value_name="cost").with_row_index(
        "order"
    )
    return (
        alt.Chart(rows, height=alt.Step(34))
        .mark_bar(height=22)
        .encode(
            x=alt.X("cost:Q", title="Cost (cu per dwelling per year)", axis=alt.Axis(tickCount=6)),
            y=alt.Y("type:N", title=None, sort=None),
            color=coloured("part", names),
            order="order:Q",
            tooltip=["type:N", "part:N", alt.Tooltip("cost:Q", format=".5f")],
        )
    )


def _teeth(components: pl.DataFrame, best_span: int) -> Any:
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
