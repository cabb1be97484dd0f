"""Which place takes which option in which year, within a budget and other limits."""

from __future__ import annotations

from typing import Literal, get_args

from hstock_jax._errors import choice
from hstock_jax._lazy import pl
from hstock_jax._output.words import Heading, Words
from hstock_jax._stock.words import currency, headings
from hstock_jax._studies.kind import Kind, Question, ResultTable, Step
from hstock_jax._studies.plan.figures import FIGURES
from hstock_jax._studies.plan.findings import findings
from hstock_jax._studies.plan.spec import Plan


def _words(study: Plan) -> Words:
    money, stock = currency(study), headings(study)
    own = {
        "owner_npv": Heading("Owner's net present value", money, 0),
        "present_cost": Heading("Everybody's present cost", money, 0),
        "emissions": stock["emissions"],
    }
    of_objective = {
        "objective": own[study.objective].label,
        "bound": "Best possible",
        "ranked_list": "By a ranked list",
        "added": "Added to the baseline",
    }
    unit = study.emissions_unit if study.objective == "emissions" else money
    return {
        **own,
        **{name: Heading(label, unit, 0) for name, label in of_objective.items()},
        "owner_spending": Heading("Owner's spending", money, 0),
        "dwellings": Heading("Dwellings", places=0),
        "gap": Heading("Gap", percent=True),
        "share_of_cut": Heading("Share of the cut", percent=True),
        "price": Heading("Worth of one more unit", unit),
        "unit": Heading(
            "Unit",
            say=lambda name: {"money": money, "emissions": study.emissions_unit}.get(name, name),
        ),
    }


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
    words=_words,
)
