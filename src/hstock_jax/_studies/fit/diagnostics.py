"""Warnings about a fitted family, and the refits that show what its assumptions decide."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from hstock_jax import _limits
from hstock_jax._studies.fit.data import Data
from hstock_jax._studies.fit.estimation import Estimate, Evidence, Hazards, HeldOutErrors
from hstock_jax._studies.fit.ranking import AIC_TIE, Candidate, evidence_of, lives_of

Clause = tuple[str, str]
"""The code of a warning, and its sentence without the full stop."""
_WIDE_INTERVAL_RATIO, _EXTRAPOLATION_RATIO, _CLEAR_GAIN_RATIO = 4, 1.5, 0.9
_WIDE_GAP, _LONG_TAIL = 0.1, 0.01
"""Shares of a cohort: between two survival curves, and left at the life table's end."""
_NAIVE_WORDING = {
    "held_out_yearly_error": ("a held-out year's losses", "the last ten years' loss rate"),
    "held_out_count_error": ("a held-out count", "each cohort's own past loss rate"),
}
_NOTABLE_CHANGE = 0.1
"""A change of this share in life expectancy, or of the held-out total, is worth a warning."""
_AS_FITTED = "as fitted"
_ASSUMPTIONS_SCHEMA = {
    **dict.fromkeys(("assumption", "choice", "family"), pl.String),
    **dict.fromkeys(
        ("median", "life_expectancy", "never_lost", "delta_aic", "held_out_total_error"), pl.Float64
    ),
}
_ASSUMPTION_WORDING = {
    "earliest_year": ("where the open oldest period starts", '"earliest_year" states it'),
    "opening_growth": ("the first year's ages", '"opening_stock" gives real ones'),
    "old_core": ("the oldest buildings", '"earliest_year" leaves them out'),
}


def convergence_warnings(fit: Estimate) -> Iterator[Clause]:
    if fit.at_bound:
        yield "not-converged", "the fit did not converge; it ran off to the limit of a parameter"
    elif not fit.converged:
        yield "not-converged", "the fit did not converge"


def family_warnings(candidate: Candidate, evidence: Evidence, never_lost: bool) -> Iterator[Clause]:
    parameters, expectancy = candidate.fit.parameters, candidate.life_expectancy
    if never_lost and "never_lost" not in parameters:
        yield "no-share-never-lost", "the data show no share that is never lost, so it has none"
    loose = [
        name
        for name, (_, lower, upper) in candidate.intervals.items()
        if name in parameters and not (lower and upper and upper <= _WIDE_INTERVAL_RATIO * lower)
    ]
    if loose:
        names = " and ".join(filter(None, [", ".join(loose[:-1]), loose[-1]]))
        yield "wide-interval", f"the data cannot pin down its {names}"
    if expectancy > _EXTRAPOLATION_RATIO * evidence.oldest:
        oldest = evidence.oldest_wording.format(evidence.oldest)
        clause = (
            f"its life expectancy, {expectancy:.0f} years, lies far past {oldest}, so it rests on "
            "the family's shape more than on the data"
        )
        yield "extrapolated", clause
    if (left := candidate.survival[-1] - parameters.get("never_lost", 0)) > _LONG_TAIL:
        clause = (
            f"its tail is so long that {left:.0%} reach the life table's end at "
            f"{_limits.AGES:,} years, which cuts its life expectancy short; quote the median"
        )
        yield "long-tail", clause
    if (hazards := evidence.hazards(candidate.estimate)) is not None:
        yield from _curve_warnings(hazards, never_lost)
    yield from candidate.error_warnings.items()


def _curve_warnings(hazards: Hazards, never_lost: bool) -> Iterator[Clause]:
    observed, predicted = hazards.survival(hazards.observed), hazards.survival(hazards.predicted)
    gaps = np.append(0, np.abs(observed - predicted)[1:] * hazards.beyond_chance)
    if gaps[worst := gaps.argmax()] > _WIDE_GAP:
        clause = (
            f"it does not follow the nonparametric curve: at age {hazards.ages()[worst]:.0f} "
            f"it leaves {predicted[worst]:.0%} standing, and the data {observed[worst]:.0%}"
        )
        if (observed - predicted)[worst:].max() > _WIDE_GAP / 2 and not never_lost:
            clause += ". --never-lost allows for an old core that never goes"
        yield "curve-missed", clause


def tie_warnings(candidates: Sequence[Candidate]) -> Iterator[Clause]:
    """Warn when families that tie with the best give another life expectancy."""
    tied = [rival for rival in candidates if rival.score < AIC_TIE and not rival.estimate.at_bound]
    tied.sort(key=lambda rival: rival.life_expectancy)
    if tied and tied[-1].life_expectancy > (1 + _NOTABLE_CHANGE) * tied[0].life_expectancy:
        low, high = (f"{end.life_expectancy:.0f} ({end.fit.family})" for end in (tied[0], tied[-1]))
        clause = f"families that fit about as well give life expectancies from {low} to {high}"
        yield "families-tie", clause


def forecast_warnings(family: str, held_out: HeldOutErrors) -> Iterator[Clause]:
    """Warn when a family forecasts the held-out data little better than the naive rule."""
    for column, (target, naive_rule) in _NAIVE_WORDING.items():
        error, naive = (held_out.get(name, {}).get(column) for name in (family, "naive"))
        if error is not None and naive is not None and error > _CLEAR_GAIN_RATIO * naive:
            clause = (
                f"it misses {target} by {error:.1%} on average, which is no clear gain on holding "
                f"{naive_rule} ({naive:.1%})"
            )
            yield "no-gain-on-naive", clause


def assumptions_table(data: Data, evidence: Evidence, fits: Sequence[Estimate]) -> pl.DataFrame:
    """Each family's answers as fitted, and when refitted under each alternative assumption."""
    rows = _assumption_rows(None, _AS_FITTED, evidence, fits)
    for assumption, choice, alternative in data.alternatives():
        trial = evidence_of(alternative)
        rows += _assumption_rows(assumption, choice, trial, trial.refit(fits, evidence))
    return pl.DataFrame(rows, _ASSUMPTIONS_SCHEMA, orient="row")


def _assumption_rows(
    assumption: str | None, choice: str, evidence: Evidence, fits: Sequence[Estimate]
) -> list[tuple]:
    held_out, rows = evidence.held_out_errors(fits), []
    for fit, delta_aic in zip(fits, evidence.delta_aic(fits), strict=True):
        median, expectancy, _ = lives_of(fit.family, fit.parameters)[0]
        share = fit.parameters.get("never_lost")
        error = held_out.get(fit.family, {}).get("held_out_total_error")
        rows.append((assumption, choice, fit.family, median, expectancy, share, delta_aic, error))
    return rows


def assumption_warnings(rows: pl.DataFrame, family: str) -> Iterator[Clause]:
    """Warn of each assumption that notably changes a family's answers.

    If the family was the best and a choice clearly unseats it, the new best's answer counts too.
    """
    fitted = rows.filter(choice=_AS_FITTED, family=family)
    is_family, delta_aic = pl.col("family") == family, pl.col("delta_aic")
    was_best = fitted["delta_aic"][0] < AIC_TIE
    is_unseated = (delta_aic.filter(is_family).first() > AIC_TIE).over("choice") & was_best
    rows = rows.filter(is_family | (is_unseated & (delta_aic == 0)))
    for assumption in rows["assumption"].drop_nulls().unique(maintain_order=True):
        tried = pl.concat([fitted, rows.filter(assumption=assumption)])
        years = tried["life_expectancy"].to_numpy()
        errors = tried["held_out_total_error"].drop_nulls().sort()
        moves_forecast = len(errors) > 0 and errors[-1] - errors[0] > _NOTABLE_CHANGE
        if years.max() > (1 + _NOTABLE_CHANGE) * years.min() or moves_forecast:
            subject, advice = _ASSUMPTION_WORDING[assumption]
            if_lost = " of those that are lost" if fitted["never_lost"].count() else ""
            ends = tried[[int(i) for i in (years.argmin(), years.argmax()) if i]].to_dicts()
            changes = " and ".join(
                f"{end['life_expectancy']:.0f} with {end['choice']}"
                + ("" if end["family"] == family else f" (where the {end['family']} fits best)")
                for end in ends
            )
            if moves_forecast:
                changes += f"; the held-out total is {errors[0]:+.0%} to {errors[-1]:+.0%} off"
            clause = (
                f"the answer depends on {subject}: life expectancy{if_lost} is {years[0]:.0f} "
                f"years as fitted, but {changes}. {advice}"
            )
            yield f"depends-on-{assumption.replace('_', '-')}", clause
