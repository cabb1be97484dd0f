"""Every number that the papers publish, in their tables or their text, beside the computed one."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from hstock_jax._model import NATURAL_END
from hstock_jax._studies.papers.findings import known_disagreement, tolerance
from hstock_jax._studies.papers.spec import PUBLISHED, Paper, Papers, RehabilitationPaper
from hstock_jax._studies.papers.tables import at_table_ages, best_row, percent_above, scenario_table

# The `digests` of the papers' own inputs. A test holds the shipped config to them.
_PAPERS_INPUTS = "papers-inputs.json"
_KEY_COLUMNS = {
    "2004-table1-components": ["component"],
    "2004-table2-base": ["quantity"],
    "2004-table3-stationary": ["scenario"],
    "2004-table4-expanding": ["scenario"],
    "1998-table1-rehabilitation": ["growth_rate", "rehabilitation_age"],
    "icp-table2a-net-value": ["service_life", "growth_rate"],
}
_SCHEMA = {
    **dict.fromkeys(("table", "row", "column"), str),
    **dict.fromkeys(("published", "computed", "difference", "tolerance"), float),
    "verdict": str,
    **dict.fromkeys(("at_paper_optimum", "by_paper_method"), float),
    **dict.fromkeys(("cause", "inputs", "cause_is"), str),
}


_Claims = dict[str, Callable[[], Any]]
"""How to compute each claim of a paper's text, by its first words in `claims.csv`."""


class _Cell(NamedTuple):
    """A published number, and what hstock computes for it."""

    year: str
    table: str
    row: str
    column: str
    printed: str
    unit: str
    computed: float | None
    at_paper_optimum: float | None = None
    by_paper_method: float | None = None


def input_digests(paper: Paper) -> dict[str, str]:
    """A digest of each scenario's inputs, which tells whether they are still the paper's."""
    settings = paper.model_dump(include={"growth_rates", "step", "rent"})
    by_scenario = {}
    for name, model in {**paper.scenarios, **paper.variants}.items():
        numbers = {key: float(value) for key, (value, _) in model.numbers().items()}
        if not model.cycle_spread:
            del numbers["cycle_spread"]  # The papers have no such input.
        forms = [
            schedule.model_dump(include={"kind", "growth_effect", "rows"})
            for schedule in (model.mortality, model.depreciation, model.maintenance)
        ]
        text = json.dumps([settings, numbers, forms, model.rehabilitation.share_of], sort_keys=True)
        by_scenario[name] = hashlib.sha256(text.encode()).hexdigest()[:16]
    return by_scenario


def verdicts(papers: Papers, earlier: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """Judge every published number. `earlier` has each paper's tables, as "part/table"."""
    tables = {name.partition("/")[2]: table for name, table in earlier.items()}
    cells = [
        cell
        for name in _KEY_COLUMNS
        for cell in _table_cells(name, tables.get(name), earlier.get("refurbishment/curves"))
    ]
    recorded = json.loads(Path(__file__).with_name(_PAPERS_INPUTS).read_text())
    claims, is_edited = {}, {}
    for name, year, claims_of in (
        ("refurbishment", "2004", _refurbishment_claims),
        ("rehabilitation", "1998", _rehabilitation_claims),
    ):
        if paper := getattr(papers, name):
            is_edited[year] = not recorded[year].items() <= input_digests(paper).items()
            claims[year] = claims_of(paper, earlier[f"{name}/schedules"], earlier[f"{name}/curves"])
    cells += _claim_cells(claims)
    rows = [_judged(cell, is_edited.get(cell.year, False)) for cell in cells]
    return {"comparison": pl.DataFrame(rows, _SCHEMA)}


def _read_published(name: str) -> pl.DataFrame:
    """One of the papers' tables as text, which keeps the precision of each number."""
    return pl.read_csv(PUBLISHED / f"{name}.csv", infer_schema=False, glob=False)


def _rows_by_label(table: pl.DataFrame | None, keys: Sequence[str]) -> dict[str, dict[str, Any]]:
    def label(row: dict[str, Any]) -> str:
        if len(keys) == 1:
            return row[keys[0]]
        return ", ".join(f"{key}={float(row[key]):g}" for key in keys)

    return {} if table is None else {label(row): row for row in table.to_dicts()}


def _table_cells(
    name: str, computed: pl.DataFrame | None, curves_2004: pl.DataFrame | None
) -> Iterator[_Cell]:
    keys, published, tables = _KEY_COLUMNS[name], _read_published(name), [computed]
    if curves_2004 is not None and keys == ["scenario"]:
        tables += _tables_as_in_paper(published, curves_2004.filter(stock=name.rpartition("-")[2]))
    versions = [_rows_by_label(table, keys) for table in tables]
    for label, row in _rows_by_label(published, keys).items():
        for column, text in row.items():
            if text is not None and column not in (*keys, "unit", "source"):
                values = (rows.get(label, {}).get(column) for rows in versions)
                yield _Cell(name[:4], name, label, column, text, row.get("unit", ""), *values)


def _tables_as_in_paper(published: pl.DataFrame, curves: pl.DataFrame) -> list[pl.DataFrame]:
    """One stock's scenarios at the paper's own optimum, and with replacement alone scaled."""
    present = set(curves["scenario"])
    published_spans = published.select("scenario", "optimum_span").rows()
    spans = {name: int(span) for name, span in published_spans if name in present}
    optima = dict(scenario_table(curves, spans).select("scenario", "optimum_span").rows())
    moved = [name for name, span in spans.items() if optima[name] != span]
    at_paper_optimum = scenario_table(curves, moved, spans).drop("optimum_span")
    is_expanding = curves["stock"][0] == "expanding"
    variants = {"replacement_minus_10", "replacement_plus_10"} & present if is_expanding else ()
    by_paper_method = scenario_table(curves, sorted(variants)).with_columns(
        pl.col("scenario").str.replace("replacement", "construction")
    )
    return [at_paper_optimum, by_paper_method]


def _claim_cells(claims: Mapping[str, _Claims]) -> Iterator[_Cell]:
    previous = ""
    for year, claim, text, unit in _read_published("claims").rows():
        # Two claims are just "Its gain", of the claim before.
        meaning, previous = (f"{previous}: {claim}" if claim == "Its gain" else claim), claim
        values = (
            _claim_value(prefix + meaning, claims.get(year, {}))
            for prefix in ("", "paper's optimum: ", "paper's method: ")
        )
        yield _Cell(year, "claims", claim, f"{year}, {unit}", text, unit, *values)


def _claim_value(claim: str, claims: _Claims) -> float | None:
    """A claim's value, or None if the study no longer has the scenario that it takes."""
    starts = [start for start in claims if claim.startswith(start)]
    try:
        value = claims[max(starts, key=len)]() if starts else None
    except (IndexError, ZeroDivisionError, TypeError):
        return None
    return None if value is None else float(value)


def _judged(cell: _Cell, is_edited: bool) -> dict[str, Any]:
    place, published = (cell.table, cell.row, cell.column), float(cell.printed)
    allowed = tolerance(*place, cell.printed, cell.unit)
    difference = None if cell.computed is None else cell.computed - published
    agrees = difference is not None and abs(difference) <= allowed * (1 + 1e-9)
    known = None if is_edited else known_disagreement("/".join(place))
    if cell.computed is None:
        verdict = "not computed"
    elif is_edited:
        verdict = "inputs edited"
    elif cell.table == "2004-table1-components":
        verdict, allowed = "input", 0.0
    else:
        verdict = "agrees" if agrees else "known disagreement" if known else "disagrees"
    shown = known if known and (known.always_shown or not agrees) else None
    return cell._asdict() | {
        "published": published,
        "difference": difference,
        "tolerance": allowed,
        "verdict": verdict,
        "cause": shown and shown.cause,
        "inputs": "no longer the papers' inputs" if is_edited else "the papers'",
        "cause_is": shown and shown.certainty,
    }


def _refurbishment_claims(paper: Paper, schedules: pl.DataFrame, curves: pl.DataFrame) -> _Claims:
    # Only the paper's own scenarios count, so that one added by a user changes no claim.
    published = set(_read_published("2004-table3-stationary")["scenario"]) - {"no_depreciation"}
    scenarios = [name for name in paper.scenarios if name in published]
    flat, growing = "stationary", "expanding"

    def at_best(stock: str, scenario: str = "base") -> dict[str, Any]:
        return best_row(curves.filter(stock=stock, scenario=scenario), "bcr")

    def over_expanding(stock: str, scenario: str = "base") -> float | None:
        return percent_above(at_best(stock, scenario)["bcr"], at_best(growing)["bcr"])

    def column(stock: str, name: str) -> pl.Series:
        return scenario_table(curves.filter(stock=stock), scenarios)[name]

    def upkeep_share(stock: str) -> float:
        row = at_best(stock)
        return 100 * (row["maintenance_cost"] + row["refurbishment_cost"]) / row["total_cost"]

    changes_at_50 = partial(column, name="at_span_50_pct")
    spans = partial(column, name="optimum_span")
    survival = schedules.filter(scenario="base", stock=growing)["survival"]
    return {
        "Stationary stock's best BCR": lambda: over_expanding(flat),
        "Gain from threshold": lambda: over_expanding(growing, "threshold_0.25_cycles_plus_20"),
        "Smallest loss at a 50-year span, stationary": lambda: changes_at_50(flat).max(),
        "Largest loss at a 50-year span, stationary": lambda: changes_at_50(flat).min(),
        "Smallest loss at a 50-year span, expanding": lambda: changes_at_50(growing).max(),
        "Largest loss at a 50-year span, expanding": lambda: changes_at_50(growing).min(),
        "Latest optimum span": lambda: max(*spans(flat), *spans(growing)),
        "Maintenance plus refurbishment share of cost, r = 1.5%": lambda: upkeep_share(growing),
        "Maintenance plus refurbishment share of cost, r = 0": lambda: upkeep_share(flat),
        "Natural span": lambda: (survival >= NATURAL_END).sum(),
    }


def _rehabilitation_claims(
    paper: RehabilitationPaper, schedules: pl.DataFrame, curves: pl.DataFrame
) -> _Claims:
    curves = curves.filter("own_rate")
    stepped = at_table_ages(paper, curves)
    flat, growing = "stationary", "expanding"
    cheaper, falling, rising = "maintenance_minus_10", "falling_maintenance", "rising_maintenance"
    straight_line = "Highest BCR with free rehabilitation and straight-line"

    def at(age: int, stock: str, scenario: str = "base") -> dict[str, Any]:
        return curves.filter(stock=stock, scenario=scenario, rehabilitation_age=age).to_dicts()[0]

    def at_best(stock: str, scenario: str = "base", measure: str = "bcr_lower") -> dict[str, Any]:
        return best_row(stepped.filter(stock=stock, scenario=scenario), measure)

    def best_lower(stock: str, scenario: str) -> float:
        return at_best(stock, scenario)["bcr_lower"]

    def if_free(scenario: str = "base") -> dict[str, Any]:
        return at_best(flat, scenario, "bcr_maximum")

    def gain(row: dict[str, Any], measure: str = "bcr_lower") -> Any:
        return percent_above(row[measure], at(0, row["stock"], row["scenario"])[measure])

    def best_gain(stock: str, scenario: str = "base") -> Any:
        return gain(at_best(stock, scenario))

    def gain_lost(stock: str, years: int) -> float:
        peak = at_best(stock)
        return 100 * (1 - gain(at(peak["rehabilitation_age"] + years, stock)) / gain(peak))

    def expectancy(stock: str) -> float:
        return schedules.filter(scenario="base", stock=stock)["life_expectancy"][0]

    def maintenance_share(stock: str) -> float:
        row = at_best(stock)
        return 100 * row["maintenance_cost"] / row["total_cost"]

    def replacement_share() -> float:
        row = at(0, flat, "growth_1_percent")
        return 100 * row["replacement_cost"] / (row["replacement_cost"] + row["new_build_cost"])

    return {
        "Life expectancy at entry, r = 0": lambda: expectancy(flat),
        "Life expectancy at entry, r = 2%": lambda: expectancy(growing),
        "Stationary over expanding": lambda: percent_above(
            at(0, flat)["bcr_lower"], at(0, growing)["bcr_lower"]
        ),
        "Highest BCR with free rehabilitation, r = 0": lambda: if_free()["bcr_maximum"],
        "Age at which it is reached": lambda: if_free()["rehabilitation_age"],
        "Its gain over no rehabilitation": lambda: gain(if_free(), "bcr_maximum"),
        "Best age at full budget, r = 0: Its gain": lambda: best_gain(flat),
        "Best age at full budget, r = 0": lambda: at_best(flat)["rehabilitation_age"],
        "Best age at full budget, r = 2%: Its gain": lambda: best_gain(growing),
        "Best age at full budget, r = 2%": lambda: at_best(growing)["rehabilitation_age"],
        "Upper bound on the share": lambda: max(
            gain_lost(stock, years) for stock in (flat, growing) for years in (-10, 10)
        ),
        "Gain when 60% of a cohort": lambda: gain(at(50, flat, "share_60")),
        "Maintenance share of cost at the best age, r = 0": lambda: maintenance_share(flat),
        "Maintenance share of cost at the best age, r = 2%": lambda: maintenance_share(growing),
        "Best lower BCR with maintenance 10% cheaper, r = 0": lambda: best_lower(flat, cheaper),
        "Best lower BCR with maintenance 10% cheaper, r = 2%": lambda: best_lower(growing, cheaper),
        straight_line: lambda: if_free("straight_line")["bcr_maximum"],
        "Best lower BCR with falling maintenance": lambda: best_lower(flat, falling),
        "Best lower BCR with rising maintenance": lambda: best_lower(flat, rising),
        "Gain from rehabilitation with rising maintenance, r = 0": lambda: best_gain(flat, rising),
        "Gain from rehabilitation with rising maintenance, r = 2%": lambda: best_gain(
            growing, rising
        ),
        "Replacement share of all construction": replacement_share,
        "Value of benefits over value of costs": lambda: (
            at(0, growing)["bcr_lower"] * paper.rent / paper.base.costs.construction
        ),
        # The same claims, as the paper seems to have worked them.
        f"paper's method: {straight_line}": lambda: if_free("straight_line_from_0")["bcr_maximum"],
        f"paper's optimum: {straight_line}": lambda: at(80, flat, "straight_line")["bcr_maximum"],
        "paper's optimum: Best lower BCR with falling": lambda: at(50, flat, falling)["bcr_lower"],
    }
