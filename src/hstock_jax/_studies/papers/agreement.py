"""Every number that the papers publish, in their tables or their text, beside the computed one."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from hstock_jax._model import NATURAL_END
from hstock_jax._studies.papers.disagreements import known, tolerance
from hstock_jax._studies.papers.spec import (
    PUBLISHED,
    Paper,
    Papers,
    RefurbishmentPaper,
    RehabilitationPaper,
)
from hstock_jax._studies.papers.tables import best, in_steps, percent_above, scenario_table

EDITED = "no longer the papers' inputs"
# The `digests` of the papers' own inputs. A test holds the shipped config to them.
_PAPERS_INPUTS = "papers-inputs.json"
_YEARS = {"refurbishment": "2004", "rehabilitation": "1998"}
_KEYS = {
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


@dataclass(frozen=True)
class Simulated:
    paper: Paper
    """With its files read."""
    schedules: pl.DataFrame
    curves: pl.DataFrame


def digests(paper: Paper) -> dict[str, str]:
    """A digest of each scenario's inputs, which tells whether they are still the paper's."""
    settings = paper.model_dump(include={"growth_rates", "step", "rent"})
    found = {}
    for name, model in {**paper.scenarios, **paper.variants}.items():
        numbers = {key: float(value) for key, (value, _) in model.numbers().items()}
        if not model.cycle_spread:
            del numbers["cycle_spread"]  # The papers have no such input.
        forms = [
            one.model_dump(include={"kind", "growth_effect", "rows"})
            for one in (model.mortality, model.depreciation, model.maintenance)
        ]
        found[name] = hashlib.sha256(
            json.dumps(
                [settings, numbers, forms, model.rehabilitation.share_of], sort_keys=True
            ).encode()
        ).hexdigest()[:16]
    return found


def verdicts(papers: Papers, made: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """`made` holds each paper's tables, as "refurbishment/curves"."""
    studies = {
        year: Simulated(paper, made[f"{name}/schedules"], made[f"{name}/curves"])
        for name, year in _YEARS.items()
        if (paper := getattr(papers, name))
    }
    tables = {name.partition("/")[2]: table for name, table in made.items()}
    printed = {
        name: pl.read_csv(PUBLISHED / f"{name}.csv", infer_schema=False, glob=False)
        for name in [*_KEYS, "claims"]
    }
    recorded = json.loads(Path(__file__).with_name(_PAPERS_INPUTS).read_text())
    edited = {
        year
        for year, study in studies.items()
        if not recorded[year].items() <= digests(study.paper).items()
    }
    cells = [
        cell
        for name in _KEYS
        for cell in _cells(name, printed[name], tables.get(name), studies.get("2004"))
    ]
    cells += _claim_cells(printed, studies)
    judged = [_judged(cell, cell.pop("paper") in edited) for cell in cells]
    return {"comparison": pl.DataFrame(judged, _SCHEMA)}


def _by_key(table: pl.DataFrame | None, keys: list[str]) -> dict[str, dict[str, Any]]:
    def label(row: dict[str, Any]) -> str:
        return (
            row[keys[0]]
            if len(keys) == 1
            else ", ".join(f"{key}={float(row[key]):g}" for key in keys)
        )

    return {} if table is None else {label(row): row for row in table.to_dicts()}


def _cells(
    name: str, printed: pl.DataFrame, computed: pl.DataFrame | None, study: Simulated | None
) -> Iterator[dict[str, Any]]:
    keys = _KEYS[name]
    versions = {"computed": _by_key(computed, keys)}
    if study and keys == ["scenario"]:
        versions |= _as_the_paper_did(printed, study.curves.filter(stock=name.rpartition("-")[2]))
    for label, row in _by_key(printed, keys).items():
        for column, text in row.items():
            if text is not None and column not in (*keys, "unit", "source"):
                values = {
                    version: rows.get(label, {}).get(column) for version, rows in versions.items()
                }
                unit = row.get("unit", "")
                yield {
                    "paper": name[:4],
                    "table": name,
                    "row": label,
                    "column": column,
                    "printed": text,
                    "unit": unit,
                    **values,
                }


def _as_the_paper_did(printed: pl.DataFrame, curves: pl.DataFrame) -> dict[str, dict[str, Any]]:
    """Scenario rows at the paper's own optimum, and with replacement alone scaled."""
    present = set(curves["scenario"])
    spans = {
        name: int(span)
        for name, span in printed.select("scenario", "optimum_span").rows()
        if name in present
    }
    optima = dict(scenario_table(curves, spans).select("scenario", "optimum_span").rows())
    moved = [name for name, span in spans.items() if optima[name] != span]
    variants = (
        {"replacement_minus_10", "replacement_plus_10"} & present
        if curves["stock"][0] == "expanding"
        else set()
    )
    renamed = scenario_table(curves, sorted(variants)).with_columns(
        pl.col("scenario").str.replace("replacement", "construction")
    )
    return {
        "at_paper_optimum": _by_key(
            scenario_table(curves, moved, spans).drop("optimum_span"), ["scenario"]
        ),
        "by_paper_method": _by_key(renamed, ["scenario"]),
    }


def _claim_cells(
    printed: Mapping[str, pl.DataFrame], studies: Mapping[str, Simulated]
) -> Iterator[dict[str, Any]]:
    claims: dict[str, Claims] = {}
    for year, study in studies.items():
        if isinstance(study.paper, RefurbishmentPaper):
            scenarios = printed["2004-table3-stationary"]["scenario"].to_list()
            claims[year] = refurbishment_claims(
                study.paper, study.schedules, study.curves, scenarios
            )
        elif isinstance(study.paper, RehabilitationPaper):
            claims[year] = rehabilitation_claims(study.paper, study.schedules, study.curves)
    previous = ""
    for year, claim, text, unit in printed["claims"].rows():
        # Two claims are just "Its gain", of the claim before.
        meaning, previous = (f"{previous}: {claim}" if claim == "Its gain" else claim), claim
        prefixes = {
            "computed": "",
            "at_paper_optimum": "paper's optimum: ",
            "by_paper_method": "paper's method: ",
        }
        values = {
            name: recomputed(prefix + meaning, claims.get(year, {}))
            for name, prefix in prefixes.items()
        }
        yield {
            "paper": year,
            "table": "claims",
            "row": claim,
            "column": f"{year}, {unit}",
            "printed": text,
            "unit": unit,
            **values,
        }


def _judged(cell: dict[str, Any], edited: bool) -> dict[str, Any]:
    place = cell["table"], cell["row"], cell["column"]
    published, computed = float(cell["printed"]), cell["computed"]
    allowed = tolerance(*place, cell["printed"], cell["unit"])
    difference = None if computed is None else computed - published
    within = difference is not None and abs(difference) <= allowed * (1 + 1e-9)
    reason = None if edited else known("/".join(place))
    if computed is None:
        verdict = "not computed"
    elif edited:
        verdict = "inputs edited"
    elif cell["table"] == "2004-table1-components":
        verdict, allowed = "input", 0.0
    else:
        verdict = "agrees" if within else "known disagreement" if reason else "disagrees"
    cause = reason.cause if reason and (reason.always or not within) else None
    judgement = {
        "published": published,
        "difference": difference,
        "tolerance": allowed,
        "verdict": verdict,
        "cause": cause,
        "cause_is": reason.standing if reason and cause else None,
    }
    return (
        {name: cell.get(name) for name in _SCHEMA}
        | judgement
        | {"inputs": EDITED if edited else "the papers'"}
    )


Claims = dict[str, Callable[[], Any]]
"""By their first words in `claims.csv`. One whose scenario is gone raises an IndexError."""


def refurbishment_claims(
    paper: RefurbishmentPaper, schedules: pl.DataFrame, curves: pl.DataFrame, published: list[str]
) -> Claims:
    """`published` names the paper's own scenarios, so that one added by a user changes no claim."""

    def at_best(stock: str, scenario: str = "base") -> dict[str, Any]:
        return best(curves.filter(stock=stock, scenario=scenario), "bcr")

    def column(stock: str, name: str) -> pl.Series:
        depreciating = [
            one for one in paper.scenarios if one in published and one != "no_depreciation"
        ]
        return scenario_table(curves.filter(stock=stock), depreciating)[name]

    def upkeep_share(stock: str) -> float:
        row = at_best(stock)
        return 100 * (row["maintenance_cost"] + row["refurbishment_cost"]) / row["total_cost"]

    return {
        "Stationary stock's best BCR": lambda: percent_above(
            at_best("stationary")["bcr"], at_best("expanding")["bcr"]
        ),
        "Gain from threshold 0.25": lambda: percent_above(
            at_best("expanding", "threshold_0.25_cycles_plus_20")["bcr"],
            at_best("expanding")["bcr"],
        ),
        "Smallest loss at a 50-year span, stationary": lambda: column(
            "stationary", "at_span_50_pct"
        ).max(),
        "Largest loss at a 50-year span, stationary": lambda: column(
            "stationary", "at_span_50_pct"
        ).min(),
        "Smallest loss at a 50-year span, expanding": lambda: column(
            "expanding", "at_span_50_pct"
        ).max(),
        "Largest loss at a 50-year span, expanding": lambda: column(
            "expanding", "at_span_50_pct"
        ).min(),
        "Latest optimum span": lambda: max(
            *column("stationary", "optimum_span"), *column("expanding", "optimum_span")
        ),
        "Maintenance plus refurbishment share of cost, r = 1.5%": lambda: upkeep_share("expanding"),
        "Maintenance plus refurbishment share of cost, r = 0": lambda: upkeep_share("stationary"),
        "Natural span": lambda: (
            schedules.filter(
                pl.col("survival") >= NATURAL_END, scenario="base", stock="expanding"
            ).height
        ),
    }


def rehabilitation_claims(
    paper: RehabilitationPaper, schedules: pl.DataFrame, curves: pl.DataFrame
) -> Claims:
    stepped, own = in_steps(paper, curves).filter("own_rate"), curves.filter("own_rate")
    flat, growing = "stationary", "expanding"

    def at(age: int, stock: str, scenario: str = "base") -> dict[str, Any]:
        return own.filter(stock=stock, scenario=scenario, rehabilitation_age=age).to_dicts()[0]

    def at_best(stock: str, scenario: str = "base", measure: str = "bcr_lower") -> dict[str, Any]:
        return best(stepped.filter(stock=stock, scenario=scenario), measure)

    def gain(row: dict[str, Any], measure: str = "bcr_lower") -> Any:
        return percent_above(row[measure], at(0, row["stock"], row["scenario"])[measure])

    def free(scenario: str = "base") -> dict[str, Any]:
        return at_best(flat, scenario, "bcr_maximum")

    def expectancy(stock: str) -> float:
        return schedules.filter(scenario="base", stock=stock)["life_expectancy"][0]

    def share(row: dict[str, Any], part: str, *whole: str) -> float:
        return 100 * row[part] / sum(row[name] for name in whole)

    def gain_lost(stock: str, years: int) -> float:
        peak = at_best(stock)
        return 100 * (1 - gain(at(peak["rehabilitation_age"] + years, stock)) / gain(peak))

    return {
        "Life expectancy at entry, r = 0": lambda: expectancy(flat),
        "Life expectancy at entry, r = 2%": lambda: expectancy(growing),
        "Stationary over expanding": lambda: percent_above(
            at(0, flat)["bcr_lower"], at(0, growing)["bcr_lower"]
        ),
        "Highest BCR with free rehabilitation, r = 0": lambda: free()["bcr_maximum"],
        "Age at which it is reached": lambda: free()["rehabilitation_age"],
        "Its gain over no rehabilitation": lambda: gain(free(), "bcr_maximum"),
        "Best age at full budget, r = 0: Its gain": lambda: gain(at_best(flat)),
        "Best age at full budget, r = 0": lambda: at_best(flat)["rehabilitation_age"],
        "Best age at full budget, r = 2%: Its gain": lambda: gain(at_best(growing)),
        "Best age at full budget, r = 2%": lambda: at_best(growing)["rehabilitation_age"],
        "Upper bound on the share": lambda: max(
            gain_lost(stock, years) for stock in (flat, growing) for years in (-10, 10)
        ),
        "Gain when 60% of a cohort": lambda: gain(at(50, flat, "share_60")),
        "Maintenance share of cost at the best age, r = 0": lambda: share(
            at_best(flat), "maintenance_cost", "total_cost"
        ),
        "Maintenance share of cost at the best age, r = 2%": lambda: share(
            at_best(growing), "maintenance_cost", "total_cost"
        ),
        "Best lower BCR with maintenance 10% cheaper, r = 0": lambda: at_best(
            flat, "maintenance_minus_10"
        )["bcr_lower"],
        "Best lower BCR with maintenance 10% cheaper, r = 2%": lambda: at_best(
            growing, "maintenance_minus_10"
        )["bcr_lower"],
        "Highest BCR with free rehabilitation and straight-line": lambda: free("straight_line")[
            "bcr_maximum"
        ],
        "Best lower BCR with falling maintenance": lambda: at_best(flat, "falling_maintenance")[
            "bcr_lower"
        ],
        "Best lower BCR with rising maintenance": lambda: at_best(flat, "rising_maintenance")[
            "bcr_lower"
        ],
        "Gain from rehabilitation with rising maintenance, r = 0": lambda: gain(
            at_best(flat, "rising_maintenance")
        ),
        "Gain from rehabilitation with rising maintenance, r = 2%": lambda: gain(
            at_best(growing, "rising_maintenance")
        ),
        "Replacement share of all construction": lambda: share(
            at(0, flat, "growth_1_percent"),
            "replacement_cost",
            "replacement_cost",
            "new_build_cost",
        ),
        "Value of benefits over value of costs": lambda: (
            at(0, growing)["bcr_lower"] * paper.rent / paper.base.costs.construction
        ),
        # The same claims, as the paper seems to have worked them.
        "paper's method: Highest BCR with free rehabilitation and straight-line": lambda: free(
            "straight_line_from_0"
        )["bcr_maximum"],
        "paper's optimum: Highest BCR with free rehabilitation and straight-line": lambda: at(
            80, flat, "straight_line"
        )["bcr_maximum"],
        "paper's optimum: Best lower BCR with falling maintenance": lambda: at(
            50, flat, "falling_maintenance"
        )["bcr_lower"],
    }


def recomputed(claim: str, claims: Claims) -> float | None:
    """A claim's value, or None if the study no longer has what it takes."""
    starts = [start for start in claims if claim.startswith(start)]
    try:
        value = claims[max(starts, key=len)]() if starts else None
    except (IndexError, ZeroDivisionError, TypeError):
        return None
    return None if value is None else float(value)
