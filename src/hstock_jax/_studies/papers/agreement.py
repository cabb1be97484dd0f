"""Every published number beside the computed one."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from hstock_jax._studies.papers.claims import (
    Claims,
    recomputed,
    refurbishment_claims,
    rehabilitation_claims,
)
from hstock_jax._studies.papers.disagreements import known, tolerance
from hstock_jax._studies.papers.spec import (
    PUBLISHED,
    Paper,
    Papers,
    RefurbishmentPaper,
    RehabilitationPaper,
)
from hstock_jax._studies.papers.tables import scenario_table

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
