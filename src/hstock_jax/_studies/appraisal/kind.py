"""An appraisal's tables, figures and findings."""

from typing import Any

from hstock_jax._output.words import Heading, Words, plain
from hstock_jax._studies.appraisal.figures import FIGURES
from hstock_jax._studies.appraisal.spec import Appraisal
from hstock_jax._studies.kind import Kind, Results, Step, Table
from hstock_jax._studies.projection.words import COSTS, currency, in_money, in_tonnes

Row = dict[str, Any]


def _findings(results: Results) -> list[str]:
    """The choice in money, then in emissions."""
    rows, study = results["scenarios"].to_dicts(), results.spec
    cheapest, *dearer = sorted(rows, key=lambda row: row["present_cost"])
    said = [_on_cost(cheapest, dearer, rows[0], study)]
    return said if rows[0]["emissions"] is None else [*said, _on_emissions(rows, cheapest, study)]


def _name(row: Row) -> str:
    return f"“{row['scenario']}”"


def _on_cost(best: Row, dearer: list[Row], baseline: Row, study: Appraisal) -> str:
    cost = f"{in_money(best['present_cost'], study)} at present value"
    cost += " (below 0, as more value is left than is spent)" * (best["present_cost"] < 0)
    years = "from {} to {}".format(*study.years)
    if not dearer:
        return f"The stock costs {cost} {years}, or {in_money(best['annual_cost'], study)} a year."
    other = dearer[0] if best is baseline else baseline
    gap = other["present_cost"] - best["present_cost"]
    if gap <= 1e-9 * abs(best["present_cost"]):
        return f"{_name(best)} and {_name(other)} cost the same {years}: {cost}."
    ending = ""
    if best is not baseline and best["payback_year"] is None:
        ending = ", but only by the value that it leaves at the end"
    elif best is not baseline and best["payback_year"] > study.years[0]:
        ending = f", and it pays back in {best['payback_year']}"
    return (
        f"{_name(best)} costs least {years}: {cost}, which is {in_money(gap, study)} less than "
        f"{_name(other)}{ending}."
    )


def _on_emissions(rows: list[Row], cheapest: Row, study: Appraisal) -> str:
    cleanest = min(rows, key=lambda row: (row["emissions"], row["present_cost"]))
    emitted = in_tonnes(cleanest["emissions"], study)
    others = [row for row in rows if row["emissions"] > cleanest["emissions"]]
    if not others:
        return f"{'Each' if rows[1:] else 'It'} emits {emitted}."
    other = cheapest if cheapest is not cleanest else others[0]
    avoided = other["emissions"] - cleanest["emissions"]
    less = f"{emitted}, which is {in_tonnes(avoided, study)} less than {_name(other)}"
    if cheapest is cleanest:
        return f"It also emits least: {less}."
    dearer = cleanest["present_cost"] - other["present_cost"]
    per_tonne = in_money(dearer / avoided / (study.tonnes() or 1), study)
    return f"{_name(cleanest)} emits least: {less}, at {per_tonne} a tonne avoided."


def _words(study: Appraisal) -> Words:
    money = currency(study)
    sums = ("present_spending", "residual_value", "present_cost", "saving", "spending_to_date")
    emissions = ("embodied_emissions", "operating_emissions", "emissions", "emissions_avoided")
    return {
        **{name: Heading(plain(name), money, 0) for name in sums},
        **{f"present_{kind}_cost": Heading(label, money, 0) for kind, label in COSTS.items()},
        **{
            name: Heading(plain(name), study.emissions_unit)
            for name in (*emissions, "emissions_to_date")
        },
        "annual_cost": Heading("Annual cost", f"{money} a year", 0),
        "cost_per_sye": Heading("Cost of a year's services", money, 0),
        "cost_per_tonne": Heading("Cost per tonne avoided", money, 0),
        "payback_year": Heading("Pays back in"),
        "emissions_payback_year": Heading("Emissions pay back in"),
    }


_HEADLINE = (
    *("scenario", "present_cost", "saving", "payback_year", "annual_cost"),
    *("emissions", "emissions_payback_year", "cost_per_tonne"),
)
_TABLES = {
    "scenarios": Table("The options, each against the first", "open", _HEADLINE),
    "to_date": Table("Discounted spending and emissions, year by year"),
}
KIND = Kind(
    name="appraisal",
    title="Appraisal",
    commands=("appraise",),
    section="appraisals",
    spec=Appraisal,
    steps=(Step("simulate", "appraisal.run:appraised", _TABLES),),
    figures=FIGURES,
    findings=_findings,
    words=_words,
)
