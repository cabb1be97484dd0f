"""Figures of a dwelling type by span. Comparisons and the papers draw on them too."""

from __future__ import annotations

from operator import attrgetter
from typing import Any

from hstock_jax._lazy import alt, pl
from hstock_jax._output import style
from hstock_jax._output.line_chart import line_chart
from hstock_jax._output.words import WORK, plain
from hstock_jax._studies.kind import Figures, Results

FIGURES = Figures()
COSTS = {f"{work}_cost": plain(work) for work in WORK[:-1]}
COST = "Cost (cu per dwelling per year)"
has_money = attrgetter("has_money")


@FIGURES(
    "curve",
    "Benefit-cost ratio against span. Any tooth is a round of refurbishment that a longer span "
    "lets in.",
    has_money,
)
def _curve(results: Results) -> Any:
    name = results.spec.name or "This dwelling type"
    return bcr_by_span(results["curve"].with_columns(type=pl.lit(name)), "type")


@FIGURES("costs", "What the yearly cost is made of, at each span.", has_money)
def _costs(results: Results) -> Any:
    return (
        alt.Chart(style.long(results["curve"], COSTS, "span"))
        .mark_area()
        .encode(
            x=style.x_axis("span", style.SPAN),
            y=style.y_axis("value", COST, zero=True),
            color=style.coloured("kind", COSTS.values()),
            tooltip=["kind:N"],
        )
    )


def bcr_by_span(curves: pl.DataFrame, group: str, below: str = "^$") -> Any:
    """A line for each group. The peaks of those that match `below` are labelled underneath."""
    rows = curves.select(group, "span", "bcr", pl.col("components_due").cast(str).fill_null("none"))
    x, y = style.x_axis("span", style.SPAN), style.y_axis("bcr", style.BCR)
    colour = style.series(group, rows[group])["color"]
    peaks, is_below = style.peaks(rows, group, "span", "bcr"), pl.col(group).str.contains(below)
    return alt.layer(
        line_chart(rows, x, y, group, ["components_due:N"]),
        style.optimum(peaks.filter(~is_below), x, y, colour),
        style.optimum(peaks.filter(is_below), x, y, colour, below=True),
    )
