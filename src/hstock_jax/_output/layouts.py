"""Tables laid out for reading: titles, headings with units, and the papers' own precision."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from hstock_jax._output.text import decimals, rounded

_TITLES = {
    "2004-table1-components": "Table 1 (2004). Components, their cost of renewal, and their cycles",
    "2004-table2-base": "Table 2 (2004). The base case at its best span",
    "2004-table3-stationary": "Table 3 (2004). Scenarios in the stationary stock",
    "2004-table4-expanding": "Table 4 (2004). Scenarios in the expanding stock",
    "1998-table1-rehabilitation": "Table 1 (1998). Each age of rehabilitation (0 is none)",
    "1998-scenarios": "The best age of rehabilitation in each scenario, at each discount rate",
    "icp-table2a-net-value": "Table 2A (ICP). The average dwelling's value over a new one's",
    "icp-worksheet": "The worksheet, filled in",
    "comparison": "Every published number beside the computed one",
}
# A heading and, where the papers print the column, their number of decimals.
_COLUMNS: dict[str, tuple[str, int | None]] = {
    "bcr": ("BCR (sye/cu)", 2),
    "span": ("Span (years)", 0),
    "optimum_span": ("Best span (years)", 0),
    "optimum_age": ("Best age (years)", 0),
    "optimum_age_if_free": ("Best age if free", 0),
    "from_base_pct": ("From base (%)", 1),
    "at_span_50_pct": ("At a span of 50 (%)", 1),
    "at_optimum_minus_5_pct": ("5 years short of best (%)", 1),
    "at_optimum_plus_5_pct": ("5 years past best (%)", 1),
    "at_longest_span_pct": ("At the longest span (%)", 1),
    "difference_pct": ("Difference (%)", 1),
    "gain_pct": ("Gain (%)", 1),
    "proportion_pct": ("Proportion (%), already in the cost", 0),
    "cost_nzd_1997": ("Cost", 2),
    "cycle_years": ("Cycle (years)", 0),
    "rehabilitation_age": ("Age (years)", 0),
    "services_ratio": ("Services ratio", 3),
    **{
        f"{part}_cost": (f"{part.replace('_', ' ').capitalize()} (cu)", 4)
        for part in (
            "new_build",
            "maintenance",
            "refurbishment",
            "demolition",
            "replacement",
            "rehabilitation",
            "total",
        )
    },
    "bcr_lower": ("Lower BCR", 1),
    "bcr_maximum": ("Maximum BCR", 1),
    "bcr_without": ("BCR with none", 1),
    "bcr_if_free": ("BCR if free", 1),
    "max_cost_ratio": ("Most worth spending (cu)", 3),
    "net_value_factor": ("Net value factor", 3),
    "K1": ("K1 dwellings at census", 0),
    "K2": ("K2 growth factor", 3),
    "K3": ("K3 dwellings now", 0),
    "K4": ("K4 new price", 0),
    "K5": ("K5 net price", 0),
    "K6": ("K6 dwellings' value", 0),
    "K7": ("K7 land ratio", 2),
    "K8": ("K8 land value", 0),
    "change_in_bcr": ("Change in BCR", 2),
    "break_even_cost": ("Break-even cost", None),
    "q05": ("5%", None),
    "q25": ("25%", None),
    "q75": ("75%", None),
    "q95": ("95%", None),
}
_PERCENT = ("growth_rate", "discount_rate", "share", "expected_loss", "worst_loss", "share_optimal")
_ROW_DECIMALS = {"sye/cu": 2, "yr": 1, "sye/dg/yr": 3, "cu/dg/yr": 5, "%": 1}


@dataclass(frozen=True)
class Cell:
    value: Any
    places: int | None = None
    percent: bool = False

    @property
    def is_number(self) -> bool:
        return isinstance(self.value, int | float) and not isinstance(self.value, bool)

    @property
    def text(self) -> str:
        if self.percent and self.is_number:
            return rounded(100.0 * self.value, 1) + "%"
        return rounded(self.value, self.places)

    @property
    def number_format(self) -> str:
        """For a spreadsheet."""
        if self.percent or not isinstance(self.value, float):
            return "0.0%" if self.percent else "General"
        places = (
            (0 if self.value.is_integer() else decimals(self.value))
            if self.places is None
            else self.places
        )
        return "#,##0" + "." * bool(places) + "0" * places


@dataclass(frozen=True)
class Layout:
    title: str
    headings: list[str]
    rows: list[list[Cell]]

    def holds_numbers(self, column: int) -> bool:
        return any(row[column].is_number for row in self.rows)


def heading(column: str) -> str:
    plain = column.replace("_", " ")
    return _COLUMNS[column][0] if column in _COLUMNS else plain[:1].upper() + plain[1:]


def laid_out(
    frame: pl.DataFrame, title: str = "", places: Mapping[str, int | None] | None = None
) -> Layout:
    own = {name: number for name, (_, number) in _COLUMNS.items()} | dict(places or {})

    def cell(column: str, row: dict[str, Any]) -> Cell:
        if column in ("stationary", "expanding"):
            return Cell(row[column], 0 if row["quantity"] == "span" else _ROW_DECIMALS[row["unit"]])
        if column == "quantity":
            return Cell(row[column].replace("_", " ").capitalize().replace("Bcr", "BCR"))
        return Cell(row[column], own.get(column), column in _PERCENT)

    rows = [[cell(column, row) for column in frame.columns] for row in frame.to_dicts()]
    return Layout(title, [heading(column) for column in frame.columns], rows)


def published_layout(name: str, frame: pl.DataFrame) -> Layout:
    """One of the reproduction's tables, as its paper sets it."""
    if name != "icp-table2a-net-value":
        return laid_out(frame, _TITLES[name])
    rates = frame.with_columns(
        pl.format("Growth {}%", (100 * pl.col("growth_rate")).round(6)).alias("growth_rate")
    )
    wide = rates.pivot("growth_rate", index="service_life", aggregate_function="first")
    return laid_out(wide, _TITLES[name], dict.fromkeys(wide.columns[1:], 3))
