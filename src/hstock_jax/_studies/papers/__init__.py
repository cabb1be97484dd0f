"""The reproduction: the papers' tables, and how closely they are met."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from hstock_jax._lazy import pl
from hstock_jax._output.columns import Column, by_name, plain
from hstock_jax._output.text import decimals
from hstock_jax._studies.kind import Kind, ResultTable, Step
from hstock_jax._studies.papers.figures import OF_1998, OF_2004
from hstock_jax._studies.papers.findings import causes, of_2004, of_agreement, of_valuation
from hstock_jax._studies.papers.spec import (
    PUBLISHED,
    Papers,
    RefurbishmentPaper,
    RehabilitationPaper,
    ValuationPaper,
)
from hstock_jax._studies.rehabilitation import gains
from hstock_jax._studies.valuation import WORKSHEET, WORKSHEET_COLUMNS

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


_SIMULATED = (
    Step(
        "schedules", "papers.run:schedules", {"schedules": ResultTable("Schedules by age", "never")}
    ),
    Step(
        "simulate",
        "papers.run:curves",
        {
            "curves": ResultTable("Every scenario's curve", "never"),
            "spread": ResultTable(
                "The base case with a spread of component lives",
                "never",
                when=lambda paper: isinstance(paper, RefurbishmentPaper),
            ),
        },
    ),
)


def _published(function: str, tables: dict[str, ResultTable], reads: str = "") -> Step:
    files = tuple(sorted(PUBLISHED.glob(reads))) if reads else ()
    return Step("tables", f"papers.{function}", tables, folder="tables", reads=files)


def _growth(rate: float) -> str:
    return f"Growth {100 * rate:g}%"


def _rates_across(factors: pl.DataFrame) -> pl.DataFrame:
    rates = pl.col("growth_rate").map_elements(_growth, pl.String)
    return factors.with_columns(growth_rate=rates).pivot(
        "growth_rate", index="service_life", aggregate_function="first"
    )


_OF_2004 = {
    "2004-table1-components": ResultTable("Table 1 (2004). Components and their cycles", "folded"),
    "2004-table2-base": ResultTable("Table 2 (2004). The base case at its best span", "open"),
    "2004-table3-stationary": ResultTable(
        "Table 3 (2004). Scenarios in the stationary stock", "open"
    ),
    "2004-table4-expanding": ResultTable(
        "Table 4 (2004). Scenarios in the expanding stock", "open"
    ),
}
_OF_1998 = {
    "1998-table1-rehabilitation": ResultTable(
        "Table 1 (1998). Each age of rehabilitation (0 is none)", "open"
    ),
    "1998-scenarios": ResultTable("The best age in each scenario, at each discount rate", "folded"),
}
_OF_VALUATION = {
    "icp-table2a-net-value": ResultTable(
        "Table 2A (ICP). The average dwelling's value over a new one's",
        "open",
        view=_rates_across,
        view_in_workbook=True,
    ),
    "icp-worksheet": WORKSHEET,
}
_AGREEMENT = ResultTable(
    "Every published number beside the computed one",
    "open",
    view=causes,
    caption="The causes of disagreement, each with its worst cell",
)
_PARTS = (
    Kind(
        name="refurbishment",
        title="How long should dwellings last?",
        spec=RefurbishmentPaper,
        steps=(*_SIMULATED, _published("tables:refurbishment_tables", _OF_2004, "2004-table1-*")),
        figures=OF_2004,
        findings=of_2004,
        columns=lambda _: COLUMNS,
    ),
    Kind(
        name="rehabilitation",
        title="When does rehabilitation pay?",
        spec=RehabilitationPaper,
        steps=(*_SIMULATED, _published("tables:rehabilitation_tables", _OF_1998)),
        figures=OF_1998,
        findings=lambda results: gains(results["1998-table1-rehabilitation"]),
        columns=lambda _: COLUMNS,
    ),
    Kind(
        name="valuation",
        title="What is a stock worth?",
        spec=ValuationPaper,
        steps=(_published("worksheet:tables", _OF_VALUATION),),
        findings=of_valuation,
        columns=lambda paper: (
            COLUMNS
            | by_name(*(Column(name, name, places=3) for name in map(_growth, paper.growth_rates)))
        ),
    ),
)
KIND = Kind(
    name="papers",
    title="How closely are the papers met?",
    spec=Papers,
    parts=_PARTS,
    steps=(_published("agreement:verdicts", {"comparison": _AGREEMENT}, "*.csv"),),
    findings=of_agreement,
    columns=lambda _: COLUMNS,
)
