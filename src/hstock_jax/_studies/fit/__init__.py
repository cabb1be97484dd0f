"""Mortality fitted to data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from hstock_jax._lazy import pl
from hstock_jax._output.columns import Column, by_name, key_label, without_empty_columns
from hstock_jax._output.text import decimals
from hstock_jax._studies.fit.figures import FIGURES, LABELS, label, split_by_type
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._studies.kind import Kind, Question, Results, ResultTable, Step

_MOST_DECIMALS = 6


def _estimate_decimals(row: Mapping[str, Any]) -> int:
    """Decimal places for an estimate and its interval, enough to tell the two ends apart."""
    estimate, lower, upper = (row.get(key) for key in ("estimate", "lower", "upper"))
    parameter = row.get("parameter", "life_expectancy")
    if parameter == "delta_aic":
        return 1
    if parameter.startswith(("natural_span", "held_out_starts")):
        return 0
    if parameter.startswith("held_out"):
        return 3
    if lower is None or upper is None:
        return decimals(estimate or 0)
    return min(max(decimals(lower) - 1, decimals(upper - lower) - 2, 1), _MOST_DECIMALS)


_COLUMNS = by_name(
    Column("family", say=label),
    Column("parameter", say=label),
    Column("choice", "Fitted with", say=key_label),
    Column("estimate", places=_estimate_decimals),
    Column("lower", "95% from", places=_estimate_decimals),
    Column("upper", "95% to", places=_estimate_decimals),
    Column("median", "Median life", "years", places=1),
    Column("life_expectancy", "Life expectancy", "years", places=1),
    Column("delta_aic", label("delta_aic"), places=1),
    *(Column(key, text, percent=True) for key, text in LABELS.items() if "_error" in key),
    Column("held_out_starts", label("held_out_starts"), places=0),
    Column("start", "First year forecast"),
    Column("never_lost", label("never_lost"), percent=True),
)


def findings(results: Results) -> list[str]:
    return [
        (f"{name}: " if name else "") + " ".join(_ranking_sentences(rows))
        for name, rows in split_by_type(results["ranking"]).items()
    ]


def _ranking_sentences(ranking: pl.DataFrame) -> Iterator[str]:
    best = ranking.row(0, named=True)
    interval = (
        "the data give no interval"
        if best["lower"] is None
        else f"95% interval {best['lower']:.0f} to {best['upper']:.0f}"
    )
    share = best["never_lost"]
    never_lost = f"{share:.0%} never lost, and for the rest " if share else ""
    yield (
        f"The best fit is {label(best['family'])}, with {never_lost}a life expectancy of "
        f"{best['life_expectancy']:.0f} years ({interval}) and a median of {best['median']:.0f}."
    )
    for row in ranking[1:].filter(pl.col("delta_aic") < best["delta_aic"]).to_dicts():
        yield (
            f"The {label(row['family']).lower()} fits as closely, and gives "
            f"{row['life_expectancy']:.0f} years, but its long tail adds years that were not seen."
        )
    if best.get("held_out_total_error") is not None:
        error, naive = ranking["held_out_total_error"].gather([0, -1])
        yield (
            f"The best is {error:+.0%} off the held-out losses, "
            f"and the naive forecast {naive:+.0%}."
        )
    if (starts := best.get("held_out_starts") or 0) > 1:
        error, naive = ranking["held_out_mean_error"].gather([0, -1])
        yield f"Over {starts:.0f} start years they are {error:.0%} and {naive:.0%} off on average."


_TABLES = {
    "ranking": ResultTable("The families, the best first", "open", view=without_empty_columns),
    "estimates": ResultTable("Estimates with 95% intervals, the best family first", "folded"),
    "assumptions": ResultTable(
        "The answers under other assumptions",
        "folded",
        headline=(
            *("type", "choice", "family", "life_expectancy", "median"),
            *("held_out_total_error", "delta_aic", "never_lost"),
        ),
        view=without_empty_columns,
    ),
    "forecasts": ResultTable(
        "The same forecast from each start year", "folded", when=lambda study: study.hold_out
    ),
    "observed": ResultTable("The data beside what each family predicts"),
    "survival": ResultTable("Survival by age"),
}


def _question(assumptions: bool = False, **changes: Any) -> Question:
    return Question("assumptions" if assumptions else "estimates", changes)


KIND = Kind(
    name="fit",
    title="Mortality fit",
    section="fits",
    spec=FitStudy,
    steps=(Step("schedules", "fit.run:tables", _TABLES, files=("mortality.json",)),),
    figures=FIGURES,
    question=_question,
    findings=findings,
    columns=lambda _: _COLUMNS,
    resolver="_studies.fit.resolve:resolve",
)
