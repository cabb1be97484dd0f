"""The papers' scenarios and columns in words, with the precision that they are printed to."""

from collections.abc import Mapping
from typing import Any

from hstock_jax._output.columns import Column, by_name, plain
from hstock_jax._output.text import decimals
from hstock_jax._studies.valuation import WORKSHEET_COLUMNS

_SCALED = {
    "construction": "Construction cost",
    "replacement": "Replacement cost",
    "maintenance": "Maintenance cost",
    "refurbishment": "Refurbishment cost",
    "cycles": "Component cycles",
}
_SCENARIOS = {
    "base": "Base case",
    "threshold_0.75": "Services fall to 75%",
    "threshold_0.25": "Services fall to 25%",
    "threshold_0.25_cycles_plus_20": "Services fall to 25%, cycles 20% longer",
    "upkeep_escalates": "Upkeep rises with age",
    "straight_line": "Straight-line depreciation",
    "straight_line_falling_maintenance": "Straight line, falling maintenance",
    "straight_line_rising_maintenance": "Straight line, rising maintenance",
    **{
        f"{key}_{way}_{size}": f"{label} {sign}{size}%"
        for key, label in _SCALED.items()
        for way, sign in (("minus", "\u2212"), ("plus", "+"))
        for size in (10, 20)
    },
}
_TABLES = {"2004": "Table {} (2004)", "1998": "Table {} (1998)", "icp": "Table {} (ICP)"}
_DECIMALS = {"sye/cu": 2, "yr": 1, "sye/dg/yr": 3, "cu/dg/yr": 5, "%": 1}


def _row(key: str) -> str:
    return _SCENARIOS.get(key) or plain(key).replace("Bcr", "BCR")


def _table(name: str) -> str:
    paper, _, rest = name.partition("-table")
    return _TABLES[paper].format(rest.partition("-")[0].upper()) if rest else "The text"


def _column(name: str) -> str:
    return str(COLUMNS.get(name, plain(name)))


def _cell(place: str) -> str:
    table, row, column = place.split("|")
    return f"{_table(table)}: {_row(row)}; {_column(column)}"


def _own_size(column: str, label: str) -> Column:
    """For a column whose rows are in different units."""
    return Column(
        column,
        label,
        places=lambda row: decimals(row[column] or 0) if (row[column] or 0) % 1 else 0,
    )


def _by_unit(row: Mapping[str, Any]) -> int:
    return 0 if row["quantity"] == "span" else _DECIMALS[row["unit"]]


COLUMNS: dict[str, Column] = WORKSHEET_COLUMNS | by_name(
    Column("scenario", say=_row),
    Column("quantity", say=_row),
    Column("stationary", places=_by_unit),
    Column("expanding", places=_by_unit),
    Column("from_base_pct", "From base", "%", 1),
    Column("at_span_50_pct", "At a span of 50", "%", 1),
    Column("at_optimum_minus_5_pct", "5 years short of best", "%", 1),
    Column("at_optimum_plus_5_pct", "5 years past best", "%", 1),
    Column("at_longest_span_pct", "At the longest span", "%", 1),
    Column("difference_pct", "Difference", "%", 1),
    Column("gain_pct", "Gain", "%", 1),
    Column("proportion_pct", "Proportion, already in the cost", "%", 0),
    Column("cost_nzd_1997", "Cost", places=2),
    Column("optimum_age_if_free", "Best age if free", "years", 0),
    Column("bcr_without", "BCR with none", places=1),
    Column("bcr_if_free", "BCR if free", places=1),
    Column("table", say=_table),
    Column("row", say=_row),
    Column("column", say=_column),
    Column("cause_is", "The cause is"),
    Column("worst_cell", say=_cell),
    _own_size("published", "Published"),
    _own_size("computed", "Computed"),
    _own_size("by_paper_method", "By the paper's method"),
    _own_size("at_paper_optimum", "At the paper's optimum"),
)
