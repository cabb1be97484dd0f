"""The best age for one full rehabilitation."""

from __future__ import annotations

from operator import attrgetter
from typing import Any

from hstock_jax._dwelling.columns import COLUMNS
from hstock_jax._lazy import alt, pl
from hstock_jax._output import style
from hstock_jax._studies.kind import Figures, Kind, Results, ResultTable, Step, asking_for
from hstock_jax._studies.model_specs import RehabilitatedModel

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
    rows = style.unpivot_labelled(results["curve"], names, "rehabilitation_age")
    return style.line_chart(rows, x, y)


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


def gains(ages: pl.DataFrame) -> list[str]:
    """A sentence or two for each growth rate in a table by age."""
    if ages["bcr_lower"].has_nulls():
        best = ages.sort("services_ratio").row(-1, named=True)
        return [
            f"One full rehabilitation adds most to a dwelling's services at age "
            f"{best['rehabilitation_age']}: {best['services_ratio'] - 1:.1%}."
        ]
    findings = []
    for rows in ages.partition_by("growth_rate"):
        never, paid, free = (
            rows.row(i or 0, named=True)
            for i in (0, rows["bcr_lower"].arg_max(), rows["bcr_maximum"].arg_max())
        )
        without = never["bcr_lower"] or 1
        at_cost = (
            f"one full rehabilitation at age {paid['rehabilitation_age']} raises the benefit-cost "
            f"ratio by {paid['bcr_lower'] / without - 1:.1%}, even when the whole budget is spent"
            if paid["rehabilitation_age"]
            else "no rehabilitation pays if the whole budget is spent"
        )
        findings.append(
            f"At {100 * never['growth_rate']:g}% growth, {at_cost}. If it were free, the gain "
            f"would be {free['bcr_maximum'] / without - 1:.1%}, at age "
            f"{free['rehabilitation_age']}."
        )
    if (ages["max_cost_ratio"] > 1).any():
        findings.append(
            "Where the most worth spending is above 1 cu, rebuilding is cheaper, and 1 cu is "
            "charged."
        )
    return findings


_HEADLINE = (
    *("rehabilitation_age", "bcr_lower", "bcr_maximum", "max_cost_ratio", "services_ratio"),
    *("total_cost", "replacement_cost", "rehabilitation_cost"),
)
_TABLES = {
    "ages": ResultTable("Each age of rehabilitation (0 is none)", "open", _HEADLINE),
    "curve": ResultTable("The same in yearly steps"),
}
KIND = Kind(
    name="rehabilitation",
    title="The best age to rehabilitate",
    commands=("rehabilitate",),
    spec=RehabilitatedModel,
    steps=(Step("simulate", "rehabilitation.run:tables", _TABLES),),
    figures=FIGURES,
    question=asking_for("ages"),
    findings=lambda results: gains(results["ages"]),
    columns=lambda _: COLUMNS,
)
