"""Figures by age of rehabilitation. The papers draw on them too."""

from __future__ import annotations

from operator import attrgetter
from typing import Any

from hstock_jax._lazy import alt, pl
from hstock_jax._output import style
from hstock_jax._output.line_chart import line_chart
from hstock_jax._studies.kind import Figures, Results

FIGURES = Figures()
AGE = "Age at rehabilitation (years; 0 is none)"


@FIGURES(
    "curve",
    "The band runs from paying the whole budget for rehabilitation (below) to getting it free "
    "(above). The peaks are in yearly steps.",
    attrgetter("has_money"),
)
def _curve(results: Results) -> Any:
    name = results.spec.name or "This dwelling type"
    return bands(results["curve"].with_columns(stock=pl.lit(name)))


@FIGURES(
    "budget",
    "The most that it is worth spending. Above 1 cu, rebuilding is cheaper.",
    attrgetter("has_money"),
)
def _budget(results: Results) -> Any:
    x, y = style.x_axis("rehabilitation_age", AGE), style.amount_axis("value", "Budget (cu)")
    names = {"max_cost_ratio": "Most worth spending"}
    return line_chart(style.long(results["curve"], names, "rehabilitation_age"), x, y)


def bands(curves: pl.DataFrame) -> Any:
    """From the lower to the maximum ratio, for each `stock`."""
    rows = curves.select("stock", "bcr_lower", "bcr_maximum", age="rehabilitation_age")
    x, colour = style.x_axis("age", AGE), style.coloured("stock", rows["stock"])
    chart = alt.Chart(rows).encode(x=x, color=colour)
    area = chart.mark_area(opacity=0.25)
    layers: list[Any] = [area.encode(y=style.y_axis("bcr_lower", style.BCR), y2="bcr_maximum:Q")]
    for edge in ("bcr_lower", "bcr_maximum"):
        y, peaks = style.y_axis(edge, style.BCR), style.peaks(rows, "stock", "age", edge)
        layers += [
            chart.mark_line().encode(y=y),
            style.hover(chart.encode(y=y), "stock:N", "age:Q", "bcr_lower:Q", "bcr_maximum:Q"),
            style.optimum(peaks, x, y, colour, below=edge == "bcr_lower"),
        ]
    return alt.layer(*layers)
