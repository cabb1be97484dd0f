"""Reasons not to trust a fitted family. Each is a note's code, and a clause to go in it."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from hstock_jax import _limits
from hstock_jax._studies.fit.data import Data
from hstock_jax._studies.fit.estimation import Estimate, Evidence, HeldOut
from hstock_jax._studies.fit.ranking import TIE, Candidate, evidence_of, lives

Doubt = tuple[str, str]
_WIDE_INTERVAL, _FAR_PAST, _CLEAR_GAIN = 4, 1.5, 0.9
_WIDE_GAP, _LONG_TAIL = 0.1, 0.01
"""As shares of a cohort."""
_NAIVE = {
    "yearly": ("a held-out year's losses", "the last ten years' loss rate"),
    "count": ("a held-out count", "each cohort's own past loss rate"),
}
MATTERS = 0.1
"""A change of this share in life expectancy, or of the held-out total, is worth a warning."""
_AS_FITTED = "as fitted"
_SCHEMA = {
    **dict.fromkeys(("assumption", "choice", "family"), pl.String),
    **dict.fromkeys(
        ("median", "life_expectancy", "never_lost", "delta_aic", "held_out_total_error"), pl.Float64
    ),
}
_ADVICE = {
    "earliest_year": ("where the open oldest period starts", '"earliest_year" states it'),
    "opening_growth": ("the first year's ages", '"opening_stock" gives real ones'),
    "old_core": ("the oldest buildings", '"earliest_year" leaves them out'),
}


def failures(fit: Estimate) -> Iterator[Doubt]:
    if fit.at_bound:
        yield "not-converged", "the fit did not converge; it ran off to the limit of a parameter"
    elif not fit.converged:
        yield "not-converged", "the fit did not converge"


def doubts(one: Candidate, evidence: Evidence, never_lost: bool) -> Iterator[Doubt]:
    parameters = one.fit.parameters
    if never_lost and "never_lost" not in parameters:
        yield "no-share-never-lost", "the data show no share that is never lost, so it has none"
    loose = [
        name
        for name, (_, lower, upper) in one.intervals.items()
        if name in parameters and not (lower and upper and upper <= _WIDE_INTERVAL * lower)
    ]
    if loose:
        *others, last = loose
        yield (
            "wide-interval",
            f"the data cannot pin down its {', '.join(others)}{' and ' * bool(others)}{last}",
        )
    if one.life_expectancy > _FAR_PAST * evidence.oldest:
        yield (
            "extrapolated",
            (
                f"its life expectancy, {one.life_expectancy:.0f} years, lies far past "
                f"{evidence.reach.format(evidence.oldest)}, so it rests on the family's shape more "
                "than on the data"
            ),
        )
    if (left := one.survival[-1] - parameters.get("never_lost", 0)) > _LONG_TAIL:
        yield (
            "long-tail",
            (
                f"its tail is so long that {left:.0%} reach the life table's end at "
                f"{_limits.AGES:,} years, which cuts its life expectancy short; quote the median"
            ),
        )
    yield from _departures(one.estimate, evidence, never_lost)
    yield from one.doubts_of_errors.items()


def _departures(fit: Estimate, evidence: Evidence, never_lost: bool) -> Iterator[Doubt]:
    if (hazards := evidence.hazards(fit)) is None:
        return
    observed, predicted = hazards.survival(hazards.observed), hazards.survival(hazards.predicted)
    gaps = np.append(0, np.abs(observed - predicted)[1:] * hazards.beyond_chance)
    if gaps[worst := gaps.argmax()] > _WIDE_GAP:
        may_be_core = (observed - predicted)[worst:].max() > _WIDE_GAP / 2 and not never_lost
        yield (
            "curve-missed",
            (
                f"it does not follow the nonparametric curve: at age {hazards.ages()[worst]:.0f} "
                f"it leaves {predicted[worst]:.0%} standing, and the data {observed[worst]:.0%}"
                + ". --never-lost allows for an old core that never goes"
                * bool(may_be_core)
            ),
        )


def ties(candidates: Sequence[Candidate]) -> Iterator[Doubt]:
    """A doubt about the best family, when others that tie with it give another answer."""
    tied = [one for one in candidates if one.score < TIE and not one.estimate.at_bound]
    tied.sort(key=lambda one: one.life_expectancy)
    if tied and tied[-1].life_expectancy > (1 + MATTERS) * tied[0].life_expectancy:
        low, high = (f"{one.life_expectancy:.0f} ({one.fit.family})" for one in (tied[0], tied[-1]))
        yield (
            "families-tie",
            f"families that fit about as well give life expectancies from {low} to {high}",
        )


def no_gain(family: str, held_out: HeldOut) -> Iterator[Doubt]:
    for measure, (what, naive) in _NAIVE.items():
        own, plain = (held_out.get(name, {}).get(measure) for name in (family, "naive"))
        if own is not None and plain is not None and own > _CLEAR_GAIN * plain:
            yield (
                "no-gain-on-naive",
                (
                    f"it misses {what} by {own:.1%} on average, which is no clear gain on holding "
                    f"{naive} ({plain:.1%})"
                ),
            )


def refitted(data: Data, evidence: Evidence, fits: Sequence[Estimate]) -> pl.DataFrame:
    """A row for each family as fitted, and under each other choice."""
    rows = _rows(None, _AS_FITTED, evidence, fits)
    for assumption, choice, changed in data.alternatives():
        other = evidence_of(changed)
        rows += _rows(assumption, choice, other, other.refit(fits, evidence))
    return pl.DataFrame(rows, _SCHEMA, orient="row")


def _rows(
    assumption: str | None, choice: str, evidence: Evidence, fits: Sequence[Estimate]
) -> list[tuple]:
    held_out, rows = evidence.held_out(fits), []
    for fit, behind in zip(fits, evidence.delta_aic(fits), strict=True):
        median, expectancy, _ = lives(fit.family, fit.parameters)[0]
        share, error = fit.parameters.get("never_lost"), held_out.get(fit.family, {}).get("total")
        rows.append((assumption, choice, fit.family, median, expectancy, share, behind, error))
    return rows


def decisive(rows: pl.DataFrame, family: str) -> Iterator[Doubt]:
    """What each assumption does to a family's answers, where that matters.

    Where it was the best and a choice clearly unseats it, the new best's answer counts too.
    """
    fitted = rows.filter(choice=_AS_FITTED, family=family)
    is_own, behind = pl.col("family") == family, pl.col("delta_aic")
    unseated = (behind.filter(is_own).first() > TIE).over("choice") & (fitted["delta_aic"][0] < TIE)
    rows = rows.filter(is_own | (unseated & (behind == 0)))
    for assumption in rows["assumption"].drop_nulls().unique(maintain_order=True):
        tried = pl.concat([fitted, rows.filter(assumption=assumption)])
        years = tried["life_expectancy"].to_numpy()
        errors = tried["held_out_total_error"].drop_nulls().sort()
        moves_forecast = len(errors) > 0 and errors[-1] - errors[0] > MATTERS
        if years.max() > (1 + MATTERS) * years.min() or moves_forecast:
            subject, advice = _ADVICE[assumption]
            of = " of those that are lost" if fitted["never_lost"].count() else ""
            ends = tried[[int(i) for i in (years.argmin(), years.argmax()) if i]].to_dicts()
            spread = " and ".join(
                f"{end['life_expectancy']:.0f} with {end['choice']}"
                + ("" if end["family"] == family else f" (where the {end['family']} fits best)")
                for end in ends
            )
            if moves_forecast:
                spread += f"; the held-out total is {errors[0]:+.0%} to {errors[-1]:+.0%} off"
            yield (
                f"depends-on-{assumption.replace('_', '-')}",
                (
                    f"the answer depends on {subject}: life expectancy{of} is {years[0]:.0f} "
                    f"years as fitted, but {spread}. {advice}"
                ),
            )
