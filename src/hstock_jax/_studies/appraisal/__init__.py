"""Options for a stock, side by side in money and in emissions."""

from __future__ import annotations

from collections.abc import Sequence

from hstock_jax._lazy import pl
from hstock_jax._output.columns import without_empty_columns
from hstock_jax._stock.columns import APPRAISED
from hstock_jax._stock.spec import Appraisal
from hstock_jax._studies.appraisal.figures import FIGURES
from hstock_jax._studies.appraisal.findings import findings
from hstock_jax._studies.kind import Kind, Question, ResultTable, Step


def _ranked(rows: pl.DataFrame) -> pl.DataFrame:
    """Each scenario's places, from the best to the worst."""
    worth = -pl.col("owner_npv") if "owner_npv" in rows.columns else pl.col("present_cost")
    return without_empty_columns(rows.sort(pl.col("scenario").rle_id(), worth, maintain_order=True))


_HEADLINE = (
    *("scenario", "place", "owner_npv", "owner_gain", "present_cost", "saving", "payback_year"),
    *("emissions", "cost_per_tonne", "annual_cost", "emissions_payback_year"),
)
_TABLES = {
    "scenarios": ResultTable(
        "The options, each against the first", "open", _HEADLINE, without_empty_columns
    ),
    "place": ResultTable(
        "The places under each option, from the best",
        "folded",
        _HEADLINE,
        _ranked,
        when=lambda study: study.stock.places,
    ),
    "breakdown": ResultTable("The options, as asked for", when=lambda study: study.by),
    "to_date": ResultTable("Spending and emissions, year by year"),
    "stocks": ResultTable("How many each option houses", "never"),
}


def _question(by: str | Sequence[str] = ()) -> Question:
    return Question("breakdown" if by else "scenarios", {"by": by})


KIND = Kind(
    name="appraisal",
    title="Appraisal",
    commands=("appraise",),
    section="appraisals",
    spec=Appraisal,
    steps=(Step("simulate", "appraisal.run:appraised", _TABLES),),
    figures=FIGURES,
    question=_question,
    findings=findings,
    columns=lambda study: study.display.columns(*APPRAISED.values()),
    resolver="_stock.resolve:resolve",
)
