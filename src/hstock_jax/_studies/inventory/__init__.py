"""Capital stocks and their consumption, by perpetual inventory."""

from __future__ import annotations

from typing import Any

from hstock_jax._errors import choice
from hstock_jax._lazy import pl
from hstock_jax._output import style
from hstock_jax._output.columns import Column, by_name, key_label, without_empty_columns
from hstock_jax._output.text import rounded
from hstock_jax._studies.inventory.spec import Inventory
from hstock_jax._studies.kind import Figures, Kind, Question, Results, ResultTable, Step

FIGURES = Figures()
_STOCKS = ("gross_stock", "productive_stock", "net_stock")
_FLOWS = ("investment", "capital_consumption", "retirements", "other_losses")


def _by_year(years: pl.DataFrame, columns: tuple[str, ...], title: str) -> Any:
    known = (name for name in columns if name in years.columns and years[name].count())
    names = {name: key_label(name) for name in known}
    x, y = style.x_axis(), style.amount_axis("value", title)
    return style.line_chart(style.unpivot_labelled(years, names, "year"), x, y)


@FIGURES(
    "stocks",
    "The stocks at each year's end. The gross stock values all that stands as if it were new, the "
    "productive stock counts the services that it gives, and the net stock is what it is worth.",
)
def _stocks(results: Results) -> Any:
    years = results["year"].with_columns(
        left_of_the_opening_stock=pl.col("opening_share") * pl.col("net_stock")
    )
    if years["productive_stock"].equals(years["net_stock"]):
        years = years.drop("productive_stock")
    return _by_year(years, (*_STOCKS, "left_of_the_opening_stock"), "Stock (constant prices)")


@FIGURES(
    "flows",
    "Each year's flows. Capital consumption is the value lost by ageing, and retirements are what "
    "goes out of use, valued as if new.",
)
def _flows(results: Results) -> Any:
    return _by_year(results["year"], _FLOWS, "Yearly flow (constant prices)")


def _findings(results: Results) -> list[str]:
    row = results["year"].row(-1, named=True)
    net, used = row["net_stock"], row["capital_consumption"]
    findings = [
        f"At constant prices, the net stock is {rounded(net)} at the end of {row['year']}, and "
        f"that year's capital consumption is {rounded(used)}.",
        f"The opening stock is still {row['opening_share']:.1%} of that stock.",
    ]
    if net and used:
        shortcut = results["shortcut"].sum().row(0, named=True)
        findings.append(
            "From the gross stock, its recent growth and the service life alone, the valuation "
            f"worksheet would put the net stock {_off(shortcut['worksheet_net_stock'], net)}, and "
            f"its consumption {_off(shortcut['worksheet_capital_consumption'], used)}."
        )
    return findings


def _off(estimate: float, actual: float) -> str:
    return f"{abs(estimate / actual - 1):.1%} {'higher' if estimate > actual else 'lower'}"


_HEADLINE = (
    *("year", "type", "investment", "capital_consumption", "net_stock", "opening_share"),
    *("gross_stock", "productive_stock", "retirements", "other_losses"),
    *("net_stock_current", "revaluation"),
)
_TABLES = {
    "shortcut": ResultTable(
        "The last year, beside the worksheet's shortcut", "open", view=without_empty_columns
    ),
    "year": ResultTable("Each year", "folded", _HEADLINE, view=without_empty_columns),
    "type": ResultTable("Each year and type of asset", headline=_HEADLINE),
}
_COLUMNS = by_name(
    Column("opening_share", "Share still from the opening stock", percent=True),
    Column("worksheet_net_stock", "Net stock, by worksheet"),
    Column("worksheet_capital_consumption", "Consumption, by worksheet"),
    Column("service_life", "Service life", "years", 1),
    Column("growth_rate", "Recent growth", percent=True),
    *(Column(f"{name}_current", key_label(name), "current prices") for name in _STOCKS + _FLOWS),
)


def _question(by: str = "year") -> Question:
    return Question(choice("by", by, ("year", "type")))


KIND = Kind(
    name="inventory",
    title="Perpetual inventory",
    section="inventories",
    spec=Inventory,
    steps=(Step("simulate", "inventory.run:tables", _TABLES),),
    figures=FIGURES,
    question=_question,
    findings=_findings,
    columns=lambda _: _COLUMNS,
)
