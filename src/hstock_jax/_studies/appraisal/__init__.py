"""Options for a stock, side by side in money and in emissions."""

from __future__ import annotations

from collections.abc import Sequence

from hstock_jax._lazy import pl
from hstock_jax._ledger.measures import COSTS
from hstock_jax._output.words import Heading, Words, plain
from hstock_jax._stock.words import currency, headings
from hstock_jax._studies.appraisal.figures import FIGURES
from hstock_jax._studies.appraisal.findings import findings
from hstock_jax._studies.appraisal.spec import Appraisal
from hstock_jax._studies.kind import Kind, Question, ResultTable, Step

_SUMS = {
    **{name: plain(name) for name in ("present_spending", "residual_value", "spending_to_date")},
    **{f"present_{cost.name}": cost.label for cost in COSTS},
    "spending": "Everybody's spending",
    "present_cost": "Everybody's present cost",
    "saving": "Everybody's saving",
    "cost_per_sye": "Cost of a year's services",
    "cost_per_tonne": "Cost per tonne avoided",
    "present_rent": "Rent",
    "present_sale_receipts": "Receipts from sales",
    "present_tenants_cost": "Paid by tenants",
    "owner_spending": "Owner's spending",
    "owner_npv": "Owner's net present value",
    "owner_gain": "Owner's gain",
}


def _words(study: Appraisal) -> Words:
    money, tonnes = currency(study), study.tonnes() or 1
    return {
        **headings(study),
        **{name: Heading(label, money, 0) for name, label in _SUMS.items()},
        **{
            name: Heading(plain(name), "tonnes", factor=tonnes)
            for name in ("emissions_avoided", "emissions_to_date")
        },
        "annual_cost": Heading("Annual cost", f"{money} a year", 0),
        "payback_year": Heading("Pays back in"),
        "owner_payback_year": Heading("Pays the owner back in"),
        "emissions_payback_year": Heading("Emissions pay back in"),
    }


def _stated(rows: pl.DataFrame) -> pl.DataFrame:
    """The columns that hold anything."""
    return pl.DataFrame([column for column in rows if column.count()])


def _ranked(rows: pl.DataFrame) -> pl.DataFrame:
    """Each scenario's places, from the best to the worst."""
    worth = -pl.col("owner_npv") if "owner_npv" in rows.columns else pl.col("present_cost")
    return _stated(rows.sort(pl.col("scenario").rle_id(), worth, maintain_order=True))


_HEADLINE = (
    *("scenario", "place", "owner_npv", "owner_gain", "present_cost", "saving", "payback_year"),
    *("emissions", "cost_per_tonne", "annual_cost", "emissions_payback_year"),
)
_TABLES = {
    "scenarios": ResultTable("The options, each against the first", "open", _HEADLINE, _stated),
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
    words=_words,
)
