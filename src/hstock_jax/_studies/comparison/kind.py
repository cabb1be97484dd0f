"""A comparison's tables, figures and findings."""

from __future__ import annotations

from hstock_jax._dwelling.words import COLUMNS
from hstock_jax._lazy import pl
from hstock_jax._output.words import Heading, in_currency
from hstock_jax._studies.comparison.figures import FIGURES
from hstock_jax._studies.comparison.spec import Comparison
from hstock_jax._studies.kind import Kind, Results, ResultTable, Step


def _findings(results: Results) -> list[str]:
    if not results.spec.priced():
        return ["The first type has no costs, so the types are set side by side without money."]
    first, *others = results["types"].drop_nulls(["span", "bcr"]).to_dicts()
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
        for row in others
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
_WORDS = {
    "change_in_bcr": Heading("Change in BCR", places=2),
    "construction_cost": Heading("Construction cost", "money"),
    "break_even_cost": Heading("Break-even cost", "money"),
    "break_even_cost_by_area": Heading("Break-even cost by area", "money"),
    "yearly_cost_per_m2": Heading("Yearly cost per m2", "money"),
    "bcr_m2": Heading("BCR by area", "m2 years/cu"),
}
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
KIND = Kind(
    name="comparison",
    title="Dwelling types",
    commands=("compare",),
    section="comparisons",
    spec=Comparison,
    steps=(Step("simulate", "comparison.run:tables", _TABLES),),
    figures=FIGURES,
    findings=_findings,
    words=lambda spec: in_currency(COLUMNS | _WORDS, spec.types[0].currency),
)
