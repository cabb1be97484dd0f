"""The reproduction: the papers' tables, and how closely they are met."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from hstock_jax._lazy import pl
from hstock_jax._output.columns import Column, by_name, key_label
from hstock_jax._output.text import decimals
from hstock_jax._studies.kind import Kind, ResultTable, Step
from hstock_jax._studies.papers.figures import FIGURES_1998, FIGURES_2004
from hstock_jax._studies.papers.findings import (
    agreement_findings,
    count_by_cause,
    refurbishment_findings,
    valuation_findings,
)
from hstock_jax._studies.papers.spec import (
    PUBLISHED,
    Papers,
    RefurbishmentPaper,
    RehabilitationPaper,
    ValuationPaper,
)
from hstock_jax._studies.rehabilitation import gains
from hstock_jax._studies.valuation import WORKSHEET, WORKSHEET_COLUMNS

_SCALED_INPUTS = {
    "construction": "Construction cost",
    "replacement": "Replacement cost",
    "maintenance": "Maintenance cost",
    "refurbishment": "Refurbishment cost",
    "cycles": "Component cycles",
}
_SCENARIO_LABELS = {
    "base": "Base case",
    "threshold_0.75": "Services fall to 75%",
    "threshold_0.25": "Services fall to 25%",
    "threshold_0.25_cycles_plus_20": "Services fall to 25%, cycles 20% longer",
    "upkeep_escalates": "Upkeep rises with age",
    "straight_line": "Straight-line depreciation",
    "straight_line_falling_maintenance": "Straight line, falling maintenance",
    "straight_line_rising_maintenance": "Straight line, rising maintenance",
    **{
        f"{key}_{direction}_{size}": f"{label} {sign}{size}%"
        for key, label in _SCALED_INPUTS.items()
        for direction, sign in (("minus", "\u2212"), ("plus", "+"))
        for size in (10, 20)
    },
}
_UNIT_DECIMALS = {"sye/cu": 2, "yr": 1, "sye/dg/yr": 3, "cu/dg/yr": 5, "%": 1}


def _row_label(key: str) -> str:
    return _SCENARIO_LABELS.get(key) or key_label(key).replace("Bcr", "BCR")


def _table_label(name: str) -> str:
    paper, _, rest = name.partition("-table")
    return f"Table {rest.partition('-')[0].upper()} ({paper.upper()})" if rest else "The text"


def _column_label(name: str) -> str:
    return str(_COLUMNS.get(name, key_label(name)))


def _cell_label(place: str) -> str:
    table, row, column = place.split("|")
    return f"{_table_label(table)}: {_row_label(row)}; {_column_label(column)}"


def _mixed_units_column(column: str, label: str) -> Column:
    """A column whose rows are in different units, so that each number has its own decimals."""

    def places(row: Mapping[str, Any]) -> int:
        return decimals(row[column]) if (row[column] or 0) % 1 else 0

    return Column(column, label, places=places)


def _decimals_by_unit(row: Mapping[str, Any]) -> int:
    return 0 if row["quantity"] == "span" else _UNIT_DECIMALS[row["unit"]]


_COLUMNS: dict[str, Column] = WORKSHEET_COLUMNS | by_name(
    Column("scenario", say=_row_label),
    Column("quantity", say=_row_label),
    Column("stationary", places=_decimals_by_unit),
    Column("expanding", places=_decimals_by_unit),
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
    Column("table", say=_table_label),
    Column("row", say=_row_label),
    Column("column", say=_column_label),
    Column("cause_is", "The cause is"),
    Column("worst_cell", say=_cell_label),
    _mixed_units_column("published", "Published"),
    _mixed_units_column("computed", "Computed"),
    _mixed_units_column("by_paper_method", "By the paper's method"),
    _mixed_units_column("at_paper_optimum", "At the paper's optimum"),
)


_SCHEDULES = ResultTable("Schedules by age", "never")
_CURVES = ResultTable("Every scenario's curve", "never")
_SPREAD = ResultTable(
    "The base case with a spread of component lives",
    "never",
    when=lambda paper: isinstance(paper, RefurbishmentPaper),
)
_SIMULATION_STEPS = (
    Step("schedules", "papers.run:schedules", {"schedules": _SCHEDULES}),
    Step("simulate", "papers.run:curves", {"curves": _CURVES, "spread": _SPREAD}),
)


def _tables_step(function: str, tables: dict[str, ResultTable], reads: str = "") -> Step:
    files = tuple(sorted(PUBLISHED.glob(reads))) if reads else ()
    return Step("tables", f"papers.{function}", tables, folder="tables", reads=files)


def _growth_label(rate: float) -> str:
    return f"Growth {100 * rate:g}%"


def _valuation_columns(paper: ValuationPaper) -> dict[str, Column]:
    labels = map(_growth_label, paper.growth_rates)
    return _COLUMNS | by_name(*(Column(label, label, places=3) for label in labels))


def _pivot_growth_rates(factors: pl.DataFrame) -> pl.DataFrame:
    rates = pl.col("growth_rate").map_elements(_growth_label, pl.String)
    return factors.with_columns(growth_rate=rates).pivot(
        "growth_rate", index="service_life", aggregate_function="first"
    )


_TABLES_2004 = {
    "2004-table1-components": ResultTable("Table 1 (2004). Components and their cycles", "folded"),
    "2004-table2-base": ResultTable("Table 2 (2004). The base case at its best span", "open"),
    "2004-table3-stationary": ResultTable(
        "Table 3 (2004). Scenarios in the stationary stock", "open"
    ),
    "2004-table4-expanding": ResultTable(
        "Table 4 (2004). Scenarios in the expanding stock", "open"
    ),
}
_TABLES_1998 = {
    "1998-table1-rehabilitation": ResultTable(
        "Table 1 (1998). Each age of rehabilitation (0 is none)", "open"
    ),
    "1998-scenarios": ResultTable("The best age in each scenario, at each discount rate", "folded"),
}
_VALUATION_TABLES = {
    "icp-table2a-net-value": ResultTable(
        "Table 2A (ICP). The average dwelling's value over a new one's",
        "open",
        view=_pivot_growth_rates,
        view_in_workbook=True,
    ),
    "icp-worksheet": WORKSHEET,
}
_AGREEMENT = ResultTable(
    "Every published number beside the computed one",
    "open",
    view=count_by_cause,
    caption="The causes of disagreement, each with its worst cell",
)
_PARTS = (
    Kind(
        name="refurbishment",
        title="How long should dwellings last?",
        spec=RefurbishmentPaper,
        steps=(
            *_SIMULATION_STEPS,
            _tables_step("tables:refurbishment_tables", _TABLES_2004, "2004-table1-*"),
        ),
        figures=FIGURES_2004,
        findings=refurbishment_findings,
        columns=lambda _: _COLUMNS,
    ),
    Kind(
        name="rehabilitation",
        title="When does rehabilitation pay?",
        spec=RehabilitationPaper,
        steps=(*_SIMULATION_STEPS, _tables_step("tables:rehabilitation_tables", _TABLES_1998)),
        figures=FIGURES_1998,
        findings=lambda results: gains(results["1998-table1-rehabilitation"]),
        columns=lambda _: _COLUMNS,
    ),
    Kind(
        name="valuation",
        title="What is a stock worth?",
        spec=ValuationPaper,
        steps=(_tables_step("worksheet:tables", _VALUATION_TABLES),),
        findings=valuation_findings,
        columns=_valuation_columns,
    ),
)
KIND = Kind(
    name="papers",
    title="How closely are the papers met?",
    spec=Papers,
    parts=_PARTS,
    steps=(_tables_step("agreement:verdicts", {"comparison": _AGREEMENT}, "*.csv"),),
    findings=agreement_findings,
    columns=lambda _: _COLUMNS,
)
