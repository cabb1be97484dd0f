"""Which place takes which option in which year, within a budget and other limits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Literal, get_args

from hstock_jax._errors import choice
from hstock_jax._lazy import pl
from hstock_jax._output.columns import Column, Columns, by_name
from hstock_jax._stock.columns import APPRAISAL_COLUMNS, roughly
from hstock_jax._stock.spec import Plan
from hstock_jax._studies.kind import Kind, Question, Results, ResultTable, Step
from hstock_jax._studies.plan.figures import FIGURES, each_limit

Row = dict[str, Any]


def findings(results: Results) -> list[str]:
    study, total = results.spec, results["total"].row(0, named=True)
    sentences = [_headline(results, total), *_on_misses(results), _on_work(results)]
    if total["met_by_selling"]:
        sentences.append(
            f"It meets a target by selling {total['sold']:,.0f} dwellings. Their emissions and "
            "their condition leave the account, but do not improve."
        )
    elif total["sold"] and study.has_emissions():
        sentences.append("The emissions of what is sold leave the account, but are not avoided.")
    return [*sentences, *_on_prices(results), *_on_rivals(study, total)]


def _amount(amount: float, unit: str, study: Plan) -> str:
    if unit in ("money", "emissions"):
        return (study.display.in_money if unit == "money" else study.display.in_tonnes)(amount)
    return roughly(amount) + ("" if unit == "amount" else f" {unit}")


def _objective(amount: float, study: Plan) -> str:
    return _amount(abs(amount), "emissions" if study.objective == "emissions" else "money", study)


def _gain(amount: float, over: float, study: Plan) -> float:
    return amount - over if study.objective == "owner_npv" else over - amount


def _headline(results: Results, total: Row) -> str:
    study, effect = results.spec, _effect(results.spec, total)
    subject = "The programme" if study.programme else "The plan"
    if total["met"]:
        return f"{subject} {'meets every limit, and ' if study.limits else ''}{effect}."
    if total["is_impossible"]:
        subject = "The limits cannot all be met: the nearest plan"
    elif not study.programme:
        subject = "No plan was found that meets every limit: the nearest"
    misses = ", and on ".join(
        f"{limit.in_words} by up to {_needed(rows, study)} a year"
        for limit, rows in each_limit(results)
        if rows["missed_by"].sum()
    )
    return f"{subject} misses the limit on {misses}. It {effect}."


def _effect(study: Plan, total: Row) -> str:
    gain = _gain(total["objective"], total["baseline"], study)
    size, baseline = _objective(gain, study), f"“{next(iter(study.scenarios))}” in every place"
    if study.objective == "emissions":
        return f"emits {size} {'less' if gain >= 0 else 'more'} than {baseline}"
    whom = "the owner" if study.objective == "owner_npv" else "owner and tenants together"
    return f"costs {whom} {size} {'less' if gain > 0 else 'more'} than {baseline}, at present value"


def _needed(rows: pl.DataFrame, study: Plan) -> str:
    return _amount(rows["needed_a_year"][0], rows["unit"][0], study)


def _on_misses(results: Results) -> Iterator[str]:
    for limit, rows in each_limit(results):
        if len(failing := rows.filter(pl.col("missed_by") > 0)):
            years, needed = _stretches(failing["year"].to_list()), _needed(rows, results.spec)
            is_over = failing.select((pl.col("amount") > pl.col("at_most")).any()).item()
            remedy = f"Allowing {needed} more" if is_over else f"Asking for {needed} less"
            yield (
                f"The limit on {limit.in_words} fails in {years}. {remedy} a year would meet it."
            )


def _stretches(years: Sequence[int]) -> str:
    """Years such as "2026, 2030 to 2034"."""
    starts = [year for year in years if year - 1 not in years]
    ends = [year for year in years if year + 1 not in years]
    return ", ".join(str(a) if a == b else f"{a} to {b}" for a, b in zip(starts, ends, strict=True))


def _on_work(results: Results) -> str:
    parts = []
    for name in results.spec.scenarios:
        if len(rows := results["place"].filter(scenario=name)):
            places = f"{rows.height:,} place{'s' if rows.height > 1 else ''}"
            years = sorted(set(rows["year"].drop_nulls()))
            when = f", in {years[0]}" if years else ""
            if years[1:]:
                when = f", from {years[0]} to {years[-1]}"
            parts.append(f"“{name}” in {places} ({rows['dwellings'].sum():,.0f} dwellings){when}")
    return f"It takes {'; '.join(parts)}."


def _on_prices(results: Results) -> Iterator[str]:
    """The prices come from a plan in which places may be split, so they are estimates."""
    study = results.spec
    for limit, rows in each_limit(results):
        if not rows["price"].max():
            continue
        dearest = rows.row(rows["price"].arg_max() or 0, named=True)
        unit, year = dearest["unit"], dearest["year"]
        if unit == "money":
            extra, saved = study.display.in_money(1000), _objective(1000 * dearest["price"], study)
            yield (
                f"Another {extra} for {limit.in_words} would save about {saved} in {year}, the "
                "year in which it helps most."
            )
        elif unit == "emissions":
            # One year's price can stand for later years' too, so the mean is the steadier figure.
            cost = _objective(rows.select(pl.mean("price")).item() / study.display.tonnes, study)
            yield (
                f"The last tonne for the limit on {limit.in_words} costs about {cost}, on "
                f"average over the limit's years. It is dearest in {year}."
            )
        else:
            step = "dwelling" if unit == "dwellings" else "unit"
            saved = _objective(rows.select(pl.sum("price")).item(), study)
            yield (
                f"Easing the limit on {limit.in_words} by one {step} in each of its years would "
                f"save about {saved}. It binds most in {year}."
            )


def _on_rivals(study: Plan, total: Row) -> Iterator[str]:
    if total["met"] and total["ranked_list_met"] is not None and not study.programme:
        gain = _gain(total["objective"], total["ranked_list"], study)
        if not total["ranked_list_met"]:
            yield "Working down a list ranked by cost per tonne would not meet the limits."
        elif gain > 1e-9 * abs(total["objective"]):
            better = _objective(gain, study)
            yield f"It is {better} better than working down a list ranked by cost per tonne."
        else:
            yield "Working down a list ranked by cost per tonne would do as well."
    rivals = "within the limits" if total["met"] else "that misses by no more"
    if total["gap"] == 0:
        yield f"No plan {rivals} does better."
    elif total["gap"] is not None:
        most = _objective(total["bound"] - total["objective"], study)
        share = f", which is {total['gap']:.2%} of what this one changes"
        share = "" if study.programme else share
        yield f"No plan {rivals} can do better by more than {most}{share}."


def _columns(study: Plan) -> Columns:
    display = study.display
    stock = display.columns(*APPRAISAL_COLUMNS.values())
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
    steps=(Step("simulate", "plan.run:tables", _TABLES),),
    figures=FIGURES,
    question=_question,
    findings=findings,
    columns=_columns,
    resolver="_stock.resolve:resolve_plan",
)
