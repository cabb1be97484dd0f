"""The figures that the papers state in their text, recomputed."""

from collections.abc import Callable
from typing import Any

import polars as pl

from hstock_jax._model import NATURAL_END
from hstock_jax._studies.papers.spec import RefurbishmentPaper, RehabilitationPaper
from hstock_jax._studies.papers.tables import best, in_steps, percent_above, scenario_table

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
