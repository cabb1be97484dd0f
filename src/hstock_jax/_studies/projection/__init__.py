"""A real stock through time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from hstock_jax._lazy import pl
from hstock_jax._output.columns import Column
from hstock_jax._stock.columns import COSTS, budget_name, roughly
from hstock_jax._stock.spec import Projection
from hstock_jax._studies.kind import Kind, Question, Results, ResultTable, Step
from hstock_jax._studies.projection.figures import FIGURES, by_scenario

_MOST_COHORT_ROWS = 100_000
_UPKEEP = "maintenance_cost", "refurbishment_cost"


def _findings(results: Results) -> list[str]:
    study, parts = results.spec, by_scenario(results["year"])
    (first, last), names = study.years, results["year"].columns

    def per_scenario(say: Callable[[pl.DataFrame], str]) -> str:
        """What is said of every scenario, once if it is the same."""
        phrases = {name: say(years) for name, years in parts.items()}
        if len(set(phrases.values())) == 1:
            return phrases.popitem()[1]
        return "; ".join(f"{words} under “{name}”" for name, words in phrases.items())

    def moves(column: str, say: Callable[[float], str], unit: str) -> str:
        def change(years: pl.DataFrame) -> str:
            values = years[column].to_list()
            if column == "mean_age":  # A stock that has all gone has no age.
                values = years.filter(pl.col("dwelling_years") > 0)[column].to_list() or values
            if column == "stock":  # To the end of the last year, as the building is.
                values.append(years["closing_stock"][-1])
            start, end, most = say(values[0]), say(values[-1]), say(max(values))
            if len(set(map(say, values))) == 1:
                return f"stays at {end}{unit}"
            peak = "" if most in (start, end) else f", peaking at {most}"
            return f"goes from {start} to {end}{unit}{peak}"

        return per_scenario(change)

    sentences = [f"From {first} to {last} the stock {moves('stock', _rounded, ' dwellings')}."]
    if _sum(results["year"], "new_build", "replacement") >= 0.5:
        sentences[0] += f" That takes {per_scenario(_building)}."
    if study.money and study.has_money():
        terms = " in cash terms" if study.inflation else ""
        cost = per_scenario(lambda years: study.display.in_money(_sum(years, "total_cost")))
        whose = "for owner and tenants together " if "tenants_cost" in names else ""
        sentences.insert(0, f"Up to {last}, the cost{terms} {whose}is {cost}.")
        if "tenants_cost" in names and _sum(results["year"], "tenants_cost"):
            paid = per_scenario(lambda years: study.display.in_money(_sum(years, "tenants_cost")))
            sentences[0] += f" Of that, tenants pay {paid}."
    if study.money and "backlog_cost" in names and results["year"]["backlog_cost"].sum():
        backlog = per_scenario(lambda years: study.display.in_money(_sum(years, "backlog_cost")))
        sentences[0] += f" Overdue renewals come to {backlog}."
    for name in (column.removesuffix("_use") for column in names if column.endswith("_use")):
        unit = f" {study.units[name]}" if name in study.units else ""
        sentences.append(f"The yearly use of {name} {moves(f'{name}_use', roughly, unit)}.")
    if "emissions" in names:
        emitted = per_scenario(lambda years: study.display.in_tonnes(_sum(years, "emissions")))
        sentences.append(f"Emissions come to {emitted}.")
    if study.has_money() and _sum(results["year"], *_UPKEEP):
        sentences.append(f"Maintenance and refurbishment are {per_scenario(_share_of_upkeep)}.")
    return [*sentences, f"The mean age {moves('mean_age', _rounded, ' years')}."]


def _sum(years: pl.DataFrame, *columns: str) -> float:
    return float(years.select(columns).to_numpy().sum())


def _rounded(number: float) -> str:
    return f"{number:,.0f}"


def _building(years: pl.DataFrame) -> str:
    added, replaced = (_rounded(_sum(years, name)) for name in ("new_build", "replacement"))
    return f"{added} additions and {replaced} replacements"


def _share_of_upkeep(years: pl.DataFrame) -> str:
    upkeep = _sum(years, *_UPKEEP)
    return f"{upkeep / (_sum(years, 'total_cost') or 1):.0%} of all cost"


def _by_decade(years: pl.DataFrame) -> pl.DataFrame:
    year = pl.col("year")
    idle = [column.name for column in years if column.dtype.is_float() and not column.abs().sum()]
    return years.drop(idle).filter((year % 10 == 0) | (year == year.min()) | (year == year.max()))


def _as_costs(budget: pl.DataFrame) -> pl.DataFrame:
    """A budget's "retrofit" or "demolition" is money, though elsewhere those are dwellings."""
    names = {budget_name(cost): cost.name for cost in COSTS if cost.name not in budget.columns}
    shown = budget.clone()
    shown.columns = [names.get(name, name) for name in budget.columns]
    return shown


def _table_for(by: Sequence[str]) -> str:
    """The table that holds a breakdown."""
    name = "_".join(by) or "year"
    return name if name in ("year", "budget", "type", "cohort", "component") else "breakdown"


def _has_many_cohorts(study: Projection) -> bool:
    """Whether the table by cohort, if nobody asked for it, may be too long to be worth making."""
    years = study.years[1] - study.years[0] + 1
    rows = len(study.options()) * (len(study.types) or 1) * years * (100 + years)
    return rows > _MOST_COHORT_ROWS and "cohort" not in study.by


_HEADLINE = (
    *("scenario", "year", "place", "type", "year_built", "stock", "new_build", "replacement"),
    *("demolition", "retrofit", "yearly_cost", "emissions", "mean_age", "bcr", "vacant"),
    *("total_cost", "net_value"),
)
_budget_table = partial(ResultTable, view=_as_costs, view_in_workbook=True)
_TABLES = {
    "year": ResultTable("The stock by year", "open", _HEADLINE, _by_decade, "Every tenth year"),
    "budget": _budget_table("The budget", "folded", when=lambda study: study.money),
    "place": ResultTable(
        "By year and place", headline=_HEADLINE, when=lambda study: study.stock.places
    ),
    "place_budget": _budget_table(
        "The budget by place", when=lambda study: study.money and study.stock.places
    ),
    "breakdown": _budget_table(
        "By year, as asked for",
        headline=_HEADLINE,
        when=lambda study: _table_for(study.by) == "breakdown",
    ),
    "type": ResultTable("By year and type", headline=_HEADLINE),
    "cohort": ResultTable(
        "By year, type and year built",
        headline=_HEADLINE,
        when=lambda study: not study.stock.places or "cohort" in study.by,
        is_left_out=_has_many_cohorts,
    ),
    "component": ResultTable("Refurbishment by component"),
    "ages": ResultTable("The stock by year built, in the first and last year", "never"),
    "quantities": ResultTable("Quantities and their units", "never"),
}


def _question(by: str | Sequence[str] = (), money: bool = False) -> Question:
    axes = [by] if isinstance(by, str) else list(by)
    return Question(_table_for(axes), {"by": axes, "money": money or "budget" in axes})


KIND = Kind(
    name="projection",
    title="Projection",
    commands=("project",),
    section="projections",
    spec=Projection,
    steps=(Step("simulate", "projection.run:tables", _TABLES),),
    figures=FIGURES,
    question=_question,
    findings=_findings,
    columns=lambda study: study.display.columns(Column("total", unit="money")),
    resolver="_stock.resolve:resolve",
)
