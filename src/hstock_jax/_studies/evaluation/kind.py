"""An evaluation's tables, figures and findings."""

from hstock_jax._dwelling.words import COLUMNS, near_best_in_words
from hstock_jax._output.text import rounded
from hstock_jax._output.words import in_currency
from hstock_jax._studies.evaluation.figures import FIGURES
from hstock_jax._studies.evaluation.spec import EvaluatedModel
from hstock_jax._studies.kind import Kind, Results, ResultTable, Step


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


_HEADLINE: tuple[str, ...] = (
    "span",
    "bcr",
    "near_best_from",
    "near_best_to",
    "money_ratio",
    "total_cost",
    "yearly_cost",
    "service_loss_index",
)
_HEADLINE += ("average_service_life", "mean_age", "maintenance_cost", "refurbishment_cost")
KIND = Kind(
    name="evaluation",
    title="The best span",
    commands=("evaluate",),
    spec=EvaluatedModel,
    steps=(
        Step(
            "simulate",
            "evaluation.run:tables",
            {
                "best": ResultTable("The stock at that span, per dwelling", "open", _HEADLINE),
                "best_components": ResultTable("Each component at that span", "open"),
                "curve": ResultTable("Every span", "folded", _HEADLINE),
                "components": ResultTable("Each component at every span"),
            },
        ),
    ),
    figures=FIGURES,
    findings=_findings,
    words=lambda model: in_currency(COLUMNS, model.currency),
)
