"""Simulated curves, assembled into the papers' tables."""

from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from hstock_jax._studies.papers.spec import PUBLISHED, RefurbishmentPaper, RehabilitationPaper

_COST_PARTS = ("new_build", "maintenance", "refurbishment", "demolition", "replacement")
_BASE_ROWS = {
    "bcr": "sye/cu",
    "average_service_life": "yr",
    "mean_age": "yr",
    "span": "yr",
    "service_loss_index": "sye/dg/yr",
    **{f"{part}_cost": "cu/dg/yr" for part in (*_COST_PARTS, "total")},
    **{f"{part}_share": "%" for part in _COST_PARTS},
}
_COLUMNS_1998 = (
    *("growth_rate", "rehabilitation_age", "services_ratio", "replacement_cost"),
    *("rehabilitation_cost", "total_cost", "bcr_lower", "bcr_maximum", "max_cost_ratio"),
)
_BASE_SCHEMA = {
    **dict.fromkeys(("quantity", "unit"), str),
    **dict.fromkeys(("stationary", "expanding", "difference_pct"), float),
}
_SCENARIO_SCHEMA = {
    "scenario": str,
    "optimum_span": int,
    **dict.fromkeys(("bcr", "from_base_pct", "at_span_50_pct", "at_optimum_minus_5_pct"), float),
    **dict.fromkeys(("at_optimum_plus_5_pct", "at_longest_span_pct"), float),
}


def percent_above(value: float | None, base: float) -> float | None:
    return None if value is None or not base else 100 * (value / base - 1)


def best_row(curve: pl.DataFrame, measure: str) -> dict[str, Any]:
    """The first row at which a measure is highest. An IndexError means that there are no rows."""
    return curve.filter(pl.col(measure) == pl.col(measure).max()).to_dicts()[0]


def refurbishment_tables(
    paper: RefurbishmentPaper, earlier: Mapping[str, pl.DataFrame]
) -> dict[str, pl.DataFrame]:
    curves, scenarios = earlier["curves"], paper.scenarios
    return {
        "2004-table1-components": _components_table(paper),
        "2004-table2-base": _base_table(curves),
        "2004-table3-stationary": scenario_table(curves.filter(stock="stationary"), scenarios),
        "2004-table4-expanding": scenario_table(curves.filter(stock="expanding"), scenarios),
    }


def _components_table(paper: RefurbishmentPaper) -> pl.DataFrame:
    schema = {"component": str, "cost": float, "cycle_years": float}
    components = pl.DataFrame(paper.base.components.rows, schema)
    published = pl.read_csv(PUBLISHED / "2004-table1-components.csv", glob=False)
    return components.join(published, on="component", how="left", maintain_order="left").select(
        "component",
        "proportion_pct",
        cost_nzd_1997="cost",
        cycle_years=pl.col("cycle_years").cast(int),
        source="source",
    )


def _base_table(curves: pl.DataFrame) -> pl.DataFrame:
    total = pl.col("total_cost")
    shares = {f"{part}_share": 100 * pl.col(f"{part}_cost") / total for part in _COST_PARTS}
    base = curves.filter(scenario="base").with_columns(**shares)
    optima = [best_row(base.filter(stock=stock), "bcr") for stock in ("stationary", "expanding")]
    rows = []
    for name, unit in _BASE_ROWS.items():
        stationary, expanding = (float(optimum[name]) for optimum in optima)
        difference = percent_above(stationary, expanding) if stationary and unit != "%" else None
        rows.append((name, unit, stationary, expanding, difference))
    return pl.DataFrame(rows, _BASE_SCHEMA, orient="row")


def scenario_table(
    curves: pl.DataFrame, scenarios: Iterable[str], spans: Mapping[str, int] | None = None
) -> pl.DataFrame:
    """One stock's scenarios, each at its best span unless `spans` gives another."""
    base_bcr, rows = best_row(curves.filter(scenario="base"), "bcr")["bcr"], []
    for name in scenarios:
        curve = curves.filter(scenario=name)
        bcr_at = dict(curve.select("span", "bcr").rows())
        span = (spans or {}).get(name, best_row(curve, "bcr")["span"])
        if span in bcr_at:
            bcr, other_spans = bcr_at[span], (50, span - 5, span + 5, max(bcr_at))
            from_base = None if name == "base" else percent_above(bcr, base_bcr)
            changes = (percent_above(bcr_at.get(years), bcr) for years in other_spans)
            rows.append((name, span, bcr, from_base, *changes))
    return pl.DataFrame(rows, _SCENARIO_SCHEMA, orient="row")


def at_table_ages(paper: RehabilitationPaper, curves: pl.DataFrame) -> pl.DataFrame:
    return curves.filter(pl.col("rehabilitation_age") % paper.step == 0)


def rehabilitation_tables(
    paper: RehabilitationPaper, earlier: Mapping[str, pl.DataFrame]
) -> dict[str, pl.DataFrame]:
    stepped = at_table_ages(paper, earlier["curves"])
    stepped = stepped.filter(pl.col("scenario").is_in(list(paper.scenarios)))
    base = stepped.filter("own_rate", scenario="base")
    age, lower, maximum = pl.col("rehabilitation_age"), pl.col("bcr_lower"), pl.col("bcr_maximum")
    return {
        "1998-table1-rehabilitation": base.select(_COLUMNS_1998),
        "1998-scenarios": stepped.group_by(
            "scenario", "growth_rate", "discount_rate", maintain_order=True
        ).agg(
            bcr_without=lower.first(),
            optimum_age=age.get(lower.arg_max()),
            bcr_lower=lower.max(),
            gain_pct=100 * (lower.max() / lower.first() - 1),
            optimum_age_if_free=age.get(maximum.arg_max()),
            bcr_if_free=maximum.max(),
            rebuilding_cheaper_from=age.filter("rebuilding_cheaper").min(),
        ),
    }
