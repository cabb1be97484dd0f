"""Options for a stock, side by side in money and in emissions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from hstock_jax._lazy import pl
from hstock_jax._output.columns import without_empty_columns
from hstock_jax._stock.columns import APPRAISAL_COLUMNS, UNLIKE_STOCKS
from hstock_jax._stock.spec import Appraisal
from hstock_jax._studies.appraisal.figures import FIGURES
from hstock_jax._studies.kind import Kind, Question, Results, ResultTable, Step

Row = dict[str, Any]


def findings(results: Results) -> list[str]:
    """Every comparison is with the first scenario, as in the tables."""
    study = results.spec
    rows = (
        results["scenarios"].join(results["stocks"], "scenario", maintain_order="left").to_dicts()
    )
    sentences = [] if rows[0]["present_cost"] is None else _on_money(rows, study)
    if rows[0]["emissions"] is not None:
        sentences.append(_on_emissions(rows, study))
    if sentences and "place" in results.tables and "owner_npv" in rows[0]:
        sentences.append(_on_places(results, rows[0]))
    return sentences or [
        "The study states no costs and no emission factors, so there is nothing to compare."
    ]


def _name(row: Row) -> str:
    return f"“{row['scenario']}”"


def _on_money(rows: list[Row], study: Appraisal) -> list[str]:
    display = study.display
    baseline, years = rows[0], "from {} to {}".format(*study.years)
    has_owner = "owner_npv" in baseline
    standard = baseline["dwelling_years"]
    unlike = [
        row for row in rows if abs(row["dwelling_years"] - standard) > UNLIKE_STOCKS * standard
    ]
    if unlike and not baseline["has_rent"]:
        costs = "; ".join(f"{_name(row)} {display.in_money(row['present_cost'])}" for row in rows)
        return [
            f"No option can be called the best: {_name(unlike[0])} houses a different number of "
            f"households from {_name(baseline)}, and with no rent nothing values that.",
            f"Everybody's present costs {years} are: {costs}.",
        ]
    alike = [row for row in rows if row not in unlike]
    whose = "For owner and tenants together" if has_owner else "Counting everybody's money"
    everybodys = f"{whose}, {_on_cost(alike, years, study)}"
    if unlike:
        everybodys += (
            f" That leaves out {', '.join(map(_name, unlike))}, which would house other numbers."
        )
    if not has_owner:
        return [everybodys]
    cheapest = min(alike, key=lambda row: row["present_cost"])
    best = max(rows, key=lambda row: row["owner_npv"])
    sentences = [_for_the_owner(rows, best, years, study), everybodys]
    if best is not cheapest:
        differs = f"The owner does best with {_name(best)}, but {_name(cheapest)} costs least"
        sentences.insert(
            0,
            f"{differs} once the tenants' money is counted too."
            if best in alike
            else f"{differs} of the options that house as many as now.",
        )
    return sentences


def _for_the_owner(rows: list[Row], best: Row, years: str, study: Appraisal) -> str:
    display = study.display
    worth = f"a net present value of {display.in_money(best['owner_npv'])} {years}"
    worth += "" if best["has_rent"] else ", with no rent counted"
    if len(rows) == 1:
        return f"For the owner, the stock has {worth}."
    sentence = f"For the owner, {_name(best)} is best, with {worth}"
    if best is not rows[0]:
        return f"{sentence}: {display.in_money(best['owner_gain'])} more than {_name(rows[0])}."
    second = max(rows[1:], key=lambda row: row["owner_npv"])
    loss = display.in_money(-second["owner_gain"])
    return f"{sentence}. The next best, {_name(second)}, loses {loss} against it."


def _on_cost(rows: list[Row], years: str, study: Appraisal) -> str:
    display = study.display
    baseline = rows[0]
    best, *dearer = sorted(rows, key=lambda row: row["present_cost"])
    cost = f"{display.in_money(best['present_cost'])} at present value"
    cost += " (below 0, as more value is left than is spent)" if best["present_cost"] < 0 else ""
    if not dearer:
        subject = _name(best) if study.scenarios else "the stock"
        return f"{subject} costs {cost} {years}, or {display.in_money(best['annual_cost'])} a year."
    rival = dearer[0] if best is baseline else baseline
    gap = rival["present_cost"] - best["present_cost"]
    if gap <= 1e-9 * abs(best["present_cost"]):
        return f"{_name(best)} and {_name(rival)} cost the same {years}: {cost}."
    ending = ""
    if best is not baseline and best["payback_year"] is None:
        ending = ", but only by the value that it leaves at the end"
    elif best is not baseline and best["payback_year"] > study.years[0]:
        ending = f", and it pays back in {best['payback_year']}"
    return (
        f"{_name(best)} costs least {years}: {cost}, which is {display.in_money(gap)} less than "
        f"{_name(rival)}{ending}."
    )


def _on_emissions(rows: list[Row], study: Appraisal) -> str:
    display = study.display
    baseline = rows[0]
    if len({row["emissions"] for row in rows}) == 1:
        return f"{'Each' if rows[1:] else 'It'} emits {display.in_tonnes(baseline['emissions'])}."
    # What is sold still emits, so an option that sells more is no rival on emissions.
    sellers = [row for row in rows if row.get("sale", 0) > baseline.get("sale", 0)]
    cleanest = min((row for row in rows if row not in sellers), key=lambda row: row["emissions"])
    sentence = f"{_name(cleanest)} emits least: {display.in_tonnes(cleanest['emissions'])}"
    if cleanest is not baseline:
        avoided = display.in_tonnes(cleanest["emissions_avoided"])
        sentence += f", which is {avoided} less than {_name(baseline)}"
    if (cleanest["cost_per_tonne"] or 0) > 0:
        sentence += (
            f", at {display.in_money(cleanest['cost_per_tonne'])} of everybody's money a tonne"
        )
    if sellers:
        sentence += f". That leaves out {', '.join(map(_name, sellers))}: what is sold still emits"
    return f"{sentence}."


def _on_places(results: Results, baseline: Row) -> str:
    places = results["place"].filter(scenario=baseline["scenario"]).sort("owner_npv")
    worst, best = (
        f"“{row['place']}” ({results.spec.display.in_money(row['owner_npv'])})"
        for row in (places.row(0, named=True), places.row(-1, named=True))
    )
    losing = (places["owner_npv"] < 0).sum()
    sentence = (
        f"Under {_name(baseline)}, the owner's net present value runs from {worst} to {best}."
    )
    return sentence + (
        f" It is below 0 in {losing:,} of {places.height:,} places." if losing else ""
    )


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
    steps=(Step("simulate", "appraisal.run:tables", _TABLES),),
    figures=FIGURES,
    question=_question,
    findings=findings,
    columns=lambda study: study.display.columns(*APPRAISAL_COLUMNS.values()),
    resolver="_stock.resolve:resolve",
)
