"""A rehabilitation study's tables, figures and findings."""

from __future__ import annotations

from hstock_jax._dwelling.words import COLUMNS
from hstock_jax._lazy import pl
from hstock_jax._studies.kind import Kind, ResultTable, Step
from hstock_jax._studies.rehabilitation.figures import FIGURES
from hstock_jax._studies.rehabilitation.spec import RehabilitatedModel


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
        none, paid, free = (
            rows.row(i or 0, named=True)
            for i in (0, rows["bcr_lower"].arg_max(), rows["bcr_maximum"].arg_max())
        )
        without = none["bcr_lower"] or 1
        at_cost = (
            f"one full rehabilitation at age {paid['rehabilitation_age']} raises the benefit-cost "
            f"ratio by {paid['bcr_lower'] / without - 1:.1%}, even when the whole budget is spent"
            if paid["rehabilitation_age"]
            else "no rehabilitation pays if the whole budget is spent"
        )
        findings.append(
            f"At {100 * none['growth_rate']:g}% growth, {at_cost}. If it were free, the gain would "
            f"be {free['bcr_maximum'] / without - 1:.1%}, at age {free['rehabilitation_age']}."
        )
    if (ages["max_cost_ratio"] > 1).any():
        findings.append(
            "Where the most worth spending is above 1 cu, rebuilding is cheaper, and 1 cu is "
            "charged."
        )
    return findings


_HEADLINE: tuple[str, ...] = (
    "rehabilitation_age",
    "bcr_lower",
    "bcr_maximum",
    "max_cost_ratio",
    "services_ratio",
)
_HEADLINE += ("total_cost", "replacement_cost", "rehabilitation_cost")
KIND = Kind(
    name="rehabilitation",
    title="The best age to rehabilitate",
    commands=("rehabilitate",),
    spec=RehabilitatedModel,
    steps=(
        Step(
            "simulate",
            "rehabilitation.run:tables",
            {
                "ages": ResultTable("Each age of rehabilitation (0 is none)", "open", _HEADLINE),
                "curve": ResultTable("The same in yearly steps"),
            },
        ),
    ),
    figures=FIGURES,
    findings=lambda results: gains(results["ages"]),
    words=lambda _: COLUMNS,
)
