"""Which place takes which option in which year, within a budget and other limits."""

from __future__ import annotations

from typing import Literal, get_args

from hstock_jax._errors import choice
from hstock_jax._lazy import pl
from hstock_jax._output.columns import Column, Columns, by_name
from hstock_jax._stock.columns import APPRAISED
from hstock_jax._stock.spec import Plan
from hstock_jax._studies.kind import Kind, Question, ResultTable, Step
from hstock_jax._studies.plan.figures import FIGURES
from hstock_jax._studies.plan.findings import findings


def _columns(study: Plan) -> Columns:
    display = study.display
    stock = display.columns(*APPRAISED.values())
    unit = display.emissions if study.objective == "emissions" else display.money
    units = {"money": display.money, "emissions": display.emissions}
    return by_name(
        *(stock[name] for name in ("owner_npv", "present_cost", "emissions", "owner_spending")),
        Column("objective", stock[study.objective].label, unit, 0),
        Column("bound", "Best possible", unit, 0),
        Column("ranked_list", "By a ranked list", unit, 0),
        Column("added", "Added to the baseline", unit, 0),
        Column("dwellings", places=0),
        Column("gap", percent=True),
        Column("share_of_cut", "Share of the cut", percent=True),
        Column("price", "Worth of one more unit", unit),
        Column("unit", say=lambda name: units.get(name, name)),
    )


def _in_order_of_work(places: pl.DataFrame) -> pl.DataFrame:
    return places.sort("year", nulls_last=True, maintain_order=True)


_OF_LIMITS = ("limit", "year", "unit", "amount", "at_most", "at_least", "missed_by", "price")
_TABLES = {
    "place": ResultTable("The programme", "open", view=_in_order_of_work, sheet="programme"),
    "limit": ResultTable("Each limit, year by year", "folded", _OF_LIMITS),
    "total": ResultTable("The plan in all", headline=("met", "objective", "bound", "gap")),
    "year": ResultTable("The owner's spending, and emissions, year by year"),
    "frontier": ResultTable(
        "Tighter and looser targets", "folded", when=lambda study: study.frontier
    ),
}
PlanTable = Literal["place", "limit", "total", "year", "frontier"]


def _question(by: str = "place") -> Question:
    return Question(choice("by", by, get_args(PlanTable)), {"frontier": by == "frontier"})


KIND = Kind(
    name="plan",
    title="Plan",
    section="plans",
    spec=Plan,
    steps=(Step("simulate", "plan.run:planned", _TABLES),),
    figures=FIGURES,
    question=_question,
    findings=findings,
    columns=_columns,
    resolver="_stock.resolve:resolve_plan",
)
