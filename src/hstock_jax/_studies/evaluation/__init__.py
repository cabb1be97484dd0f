"""The best span of one dwelling type."""

from __future__ import annotations

from operator import attrgetter
from typing import Any

from hstock_jax._dwelling.columns import COLUMNS, near_best_in_words
from hstock_jax._errors import InputError
from hstock_jax._lazy import alt, pl
from hstock_jax._output import style
from hstock_jax._output.columns import WORK, in_currency, key_label
from hstock_jax._output.text import rounded
from hstock_jax._studies.kind import Figures, Kind, Question, Results, ResultTable, Step
from hstock_jax._studies.model_specs import EvaluatedModel

FIGURES = Figures()
COSTS = {f"{work}_cost": key_label(work) for work in WORK[:-1]}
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
        alt.Chart(style.unpivot_labelled(results["curve"], COSTS, "span"))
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
        style.line_chart(rows, x, y, group, ["components_due:N"]),
        style.optimum(peaks.filter(~is_below), x, y, colour),
        style.optimum(peaks.filter(is_below), x, y, colour, below=True),
    )


def _findings(results: Results) -> list[str]:
    row = results["best"].row(0, named=True)
    if not results.spec.has_money:
        services, life = row["service_loss_index"], row["average_service_life"]
        return [
            f"Replaced at {row['span']} years, dwellings last {life:.0f} on average, and each "
            f"gives {services:.2f} sye a year."
        ]
    upkeep = (row["maintenance_cost"] + row["refurbishment_cost"]) / row["total_cost"]
    when = "are replaced" if results.spec.span else "are best replaced"
    money = row["total_cost"] * results.spec.costs.construction
    amount = f"{rounded(money)} {results.spec.currency or ''}".strip()
    near = "" if results.spec.span else f" {near_best_in_words(row)}"
    return [
        f"Dwellings {when} at {row['span']} years, which gives {row['bcr']:.2f} sye per cu.{near}",
        f"Keeping one dwelling in the stock then costs {amount} a year, of which "
        f"{upkeep:.0%} is maintenance and refurbishment.",
    ]


_HEADLINE = (
    *("span", "bcr", "near_best_from", "near_best_to", "money_ratio", "total_cost", "yearly_cost"),
    *("service_loss_index", "average_service_life", "mean_age"),
    *("maintenance_cost", "refurbishment_cost"),
)
_TABLES = {
    "best": ResultTable("The stock at that span, per dwelling", "open", _HEADLINE),
    "best_components": ResultTable("Each component at that span", "open"),
    "curve": ResultTable("Every span", "folded", _HEADLINE),
    "components": ResultTable("Each component at every span"),
}


def _question(curve: bool = False, by_component: bool = False, **changes: Any) -> Question:
    if curve and "span" in changes:
        raise InputError("Ask for one span or for the curve, not both.")
    if by_component:
        return Question("components" if curve else "best_components", changes)
    return Question("curve" if curve else "best", changes)


KIND = Kind(
    name="evaluation",
    title="The best span",
    commands=("evaluate",),
    spec=EvaluatedModel,
    steps=(Step("simulate", "evaluation.run:tables", _TABLES),),
    figures=FIGURES,
    question=_question,
    findings=_findings,
    columns=lambda model: in_currency(COLUMNS, model.currency),
)
