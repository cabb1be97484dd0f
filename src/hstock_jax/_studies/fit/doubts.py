"""Reasons not to trust a fitted family, each as a clause."""

from collections.abc import Iterator, Sequence

import numpy as np

from hstock_jax import _limits
from hstock_jax._studies.fit.assumptions import MATTERS, TIE
from hstock_jax._studies.fit.estimation import Estimate
from hstock_jax._studies.fit.evidence.base import Evidence, HeldOut
from hstock_jax._studies.fit.ranking import Candidate

_WIDE_INTERVAL, _FAR_PAST, _CLEAR_GAIN = 4, 1.5, 0.9
_WIDE_GAP, _LONG_TAIL = 0.1, 0.01
"""As shares of a cohort."""
_NAIVE = {
    "yearly": ("a held-out year's losses", "the last ten years' loss rate"),
    "count": ("a held-out count", "each cohort's own past loss rate"),
}


def failures(fit: Estimate) -> Iterator[str]:
    if fit.at_bound:
        yield "the fit did not converge; it ran off to the limit of a parameter"
    elif not fit.converged:
        yield "the fit did not converge"


def doubts(one: Candidate, evidence: Evidence, never_lost: bool) -> Iterator[str]:
    parameters = one.fit.parameters
    if never_lost and "never_lost" not in parameters:
        yield "the data show no share that is never lost, so it has none"
    loose = [
        name
        for name, (_, lower, upper) in one.intervals.items()
        if name in parameters and not (lower and upper and upper <= _WIDE_INTERVAL * lower)
    ]
    if loose:
        *others, last = loose
        yield f"the data cannot pin down its {', '.join(others)}{' and ' * bool(others)}{last}"
    if one.life_expectancy > _FAR_PAST * evidence.oldest:
        yield (
            f"its life expectancy, {one.life_expectancy:.0f} years, lies far past "
            f"{evidence.reach.format(evidence.oldest)}, so it rests on the family's shape more "
            "than on the data"
        )
    if (left := one.survival[-1] - parameters.get("never_lost", 0)) > _LONG_TAIL:
        yield (
            f"its tail is so long that {left:.0%} reach the life table's end at "
            f"{_limits.AGES:,} years, which cuts its life expectancy short; quote the median"
        )
    yield from _straying(one.estimate, evidence, never_lost)
    yield from one.doubts_of_errors


def _straying(fit: Estimate, evidence: Evidence, never_lost: bool) -> Iterator[str]:
    if (hazards := evidence.hazards(fit)) is None:
        return
    observed, predicted = hazards.survival(hazards.observed), hazards.survival(hazards.predicted)
    gaps = np.append(0, np.abs(observed - predicted)[1:] * hazards.beyond_chance)
    if gaps[worst := gaps.argmax()] > _WIDE_GAP:
        may_be_core = (observed - predicted)[worst:].max() > _WIDE_GAP / 2 and not never_lost
        yield (
            f"it does not follow the nonparametric curve: at age {hazards.ages()[worst]:.0f} it "
            f"leaves {predicted[worst]:.0%} standing, where the data leave {observed[worst]:.0%}"
            + ". --never-lost allows for an old core that never goes"
            * bool(may_be_core)
        )


def ties(candidates: Sequence[Candidate]) -> Iterator[str]:
    """Of the best, when families that fit as well give another answer."""
    tied = [one for one in candidates if one.delta_aic < TIE and not one.estimate.at_bound]
    tied.sort(key=lambda one: one.life_expectancy)
    if tied and tied[-1].life_expectancy > (1 + MATTERS) * tied[0].life_expectancy:
        low, high = (f"{one.life_expectancy:.0f} ({one.fit.family})" for one in (tied[0], tied[-1]))
        yield f"families that fit about as well give life expectancies from {low} to {high}"


def no_gain(family: str, held_out: HeldOut) -> Iterator[str]:
    for measure, (what, naive) in _NAIVE.items():
        own, plain = (held_out.get(name, {}).get(measure) for name in (family, "naive"))
        if own is not None and plain is not None and own > _CLEAR_GAIN * plain:
            yield (
                f"it misses {what} by {own:.1%} on average, which is no clear gain on holding "
                f"{naive} ({plain:.1%})"
            )
