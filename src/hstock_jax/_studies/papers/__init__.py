"""The reproduction: the papers' tables, and how closely they are met."""

from __future__ import annotations

from hstock_jax._lazy import pl
from hstock_jax._output.columns import Column, by_name
from hstock_jax._studies.kind import Kind, ResultTable, Step
from hstock_jax._studies.papers.figures import OF_1998, OF_2004
from hstock_jax._studies.papers.findings import causes, of_2004, of_agreement, of_valuation
from hstock_jax._studies.papers.labels import COLUMNS
from hstock_jax._studies.papers.spec import (
    PUBLISHED,
    Papers,
    RefurbishmentPaper,
    RehabilitationPaper,
    ValuationPaper,
)
from hstock_jax._studies.rehabilitation import gains
from hstock_jax._studies.valuation import WORKSHEET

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
