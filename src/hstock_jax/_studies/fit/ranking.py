"""The families fitted to one type's data, the best first."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hstock_jax._dwelling.fit_file import FamilyFit
from hstock_jax._dwelling.lifetimes import Lifetime
from hstock_jax._studies.fit.assumptions import TIE
from hstock_jax._studies.fit.estimation import Estimate
from hstock_jax._studies.fit.evidence.base import Evidence
from hstock_jax._studies.fit.lives import Interval, intervals, lives

_WIDEST_ERROR = 5
"""Past this standard error in a logarithm, an interval says nothing at all."""


@dataclass(frozen=True)
class Candidate:
    estimate: Estimate
    fit: FamilyFit
    intervals: dict[str, Interval]
    life_expectancy: float
    """Of the dwellings that the curve does not spare."""
    survival: np.ndarray
    delta_aic: float
    doubts_of_errors: tuple[str, ...]


def ranked(evidence: Evidence, families: Sequence[Lifetime], never_lost: bool) -> list[Candidate]:
    estimates = evidence.estimates(families, never_lost)
    pairs = zip(estimates, evidence.delta_aic(estimates), strict=True)
    return sorted((_candidate(evidence, *pair) for pair in pairs), key=_place)


def _place(one: Candidate) -> float:
    """The log-logistic's long tail adds years that the data never saw, so it wins no tie."""
    return one.delta_aic + TIE * (one.fit.family == "loglogistic")


def _candidate(evidence: Evidence, estimate: Estimate, delta_aic: float) -> Candidate:
    covariance, doubts = evidence.errors(estimate)
    fit = FamilyFit(
        family=estimate.family,
        parameters=estimate.parameters,
        log_covariance=None if estimate.at_bound else _if_pinned(covariance),
    )
    found, survival = lives(fit.family, fit.parameters)
    expectancy = found.life_expectancy
    return Candidate(estimate, fit, intervals(fit), expectancy, survival, delta_aic, doubts)


def _if_pinned(covariance: np.ndarray | None) -> list[list[float]] | None:
    if covariance is None or not covariance.max() < _WIDEST_ERROR**2:
        return None
    symmetric = (covariance + covariance.T) / 2
    sizes = np.linalg.eigvalsh(symmetric)
    return symmetric.tolist() if sizes[0] > 1e-14 * sizes[-1] else None
