"""Simulated curves, assembled into the papers' tables."""

from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from hstock_jax._studies.papers.spec import PUBLISHED, RefurbishmentPaper, RehabilitationPaper

PARTS = ("new_build", "maintenance", "refurbishment", "demolition", "replacement")
_BASE_ROWS = {
    "bcr": "sye/cu",
    "average_service_life": "yr",
    "mean_age": "yr",
    "span": "yr",
    "service_loss_index": "sye/dg/yr",
    **{f"{part}_cost": "cu/dg/yr" for part in (*PARTS, "total")},
    **{f"{part}_share": "%" for part in PARTS},
}
_TABLE_1998 = (
    *(
        "growth_rate",
        "rehabilitation_age",
        "services_ratio",
        "replacement_cost",
        "rehabilitation_cost",
    ),
    *("total_cost", "bcr_lower", "bcr_maximum", "max_cost_ratio"),
)


def percent_above(value: float | None, base: float) -> float | None:
    return None if value is None or not base else 100 * (value / base - 1)


def best(curve: pl.DataFrame, measure: str) -> dict[str, Any]:
    """The first row at which a measure is highest. An IndexError means that there are no rows."""
    return curve.filter(pl.col(measure) == pl.col(measure).max()).to_dicts()[0]


def refurbishment_tables(
    paper: RefurbishmentPaper, earlier: Mapping[str, pl.DataFrame]
) -> dict[str, pl.DataFrame]:
    curves, used = (
        earlier["curves"],
        pl.DataFrame(
            paper.base.components.rows, {"component": str, "cost": float, "cycle_years": float}
        ),
    )
    published_components = pl.read_csv(PUBLISHED / "2004-table1-components.csv", glob=False)
    described = published_components.select("component", "proportion_pct", "source")
    return {
        "2004-table1-components": used.join(
            described, on="component", how="left", maintain_order="left"
        ).select(
            "component",
            "proportion_pct",
            cost_nzd_1997="cost",
            cycle_years=pl.col("cycle_years").cast(int),
            source="source",
        ),
        "2004-table2-base": _base_table(curves),
        "2004-table3-stationary": scenario_table(
            curves.filter(stock="stationary"), paper.scenarios
        ),
        "2004-table4-expanding": scenario_table(curves.filter(stock="expanding"), paper.scenarios),
    }


def _base_table(curves: pl.DataFrame) -> pl.DataFrame:
    shares = {
        f"{part}_share": 100 * pl.col(f"{part}_cost") / pl.col("total_cost") for part in PARTS
    }
    base = curves.filter(scenario="base").with_columns(**shares)
    stationary, expanding = (
        best(base.filter(stock=stock), "bcr") for stock in ("stationary", "expanding")
    )
    rows = [
        (
            name,
            unit,
            float(first),
            float(second),
            percent_above(first, second) if first and unit != "%" else None,
        )
        for name, unit in _BASE_ROWS.items()
        for first, second in [(stationary[name], expanding[name])]
    ]
    schema = {
        "quantity": str,
        "unit": str,
        "stationary": float,
        "expanding": float,
        "difference_pct": float,
    }
    return pl.DataFrame(rows, schema, orient="row")


def scenario_table(
    curves: pl.DataFrame, scenarios: Iterable[str], spans: Mapping[str, int] | None = None
) -> pl.DataFrame:
    """One stock's scenarios, each at its best span unless `spans` gives another."""
    base, rows = best(curves.filter(scenario="base"), "bcr")["bcr"], []
    for name in scenarios:
        curve = curves.filter(scenario=name)
        at = dict(curve.select("span", "bcr").rows())
        span = (spans or {}).get(name, best(curve, "bcr")["span"])
        if span in at:
            others = (
                percent_above(at.get(other), at[span])
                for other in (50, span - 5, span + 5, max(at))
            )
            rows.append(
                (
                    name,
                    span,
                    at[span],
                    None if name == "base" else percent_above(at[span], base),
                    *others,
                )
            )
    differences = (
        "from_base",
        "at_span_50",
        "at_optimum_minus_5",
        "at_optimum_plus_5",
        "at_longest_span",
    )
    schema = {"scenario": str, "optimum_span": int, "bcr": float} | {
        f"{name}_pct": float for name in differences
    }
    return pl.DataFrame(rows, schema, orient="row")


def in_steps(paper: RehabilitationPaper, curves: pl.DataFrame) -> pl.DataFrame:
    return curves.filter(pl.col("rehabilitation_age") % paper.step == 0)


def rehabilitation_tables(
    paper: RehabilitationPaper, earlier: Mapping[str, pl.DataFrame]
) -> dict[str, pl.DataFrame]:
    stepped = in_steps(paper, earlier["curves"])
    stepped = stepped.filter(pl.col("scenario").is_in(list(paper.scenarios)))
    age, lower, maximum = pl.col("rehabilitation_age"), pl.col("bcr_lower"), pl.col("bcr_maximum")
    return {
        "1998-table1-rehabilitation": stepped.filter("own_rate", scenario="base").select(
            _TABLE_1998
        ),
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
