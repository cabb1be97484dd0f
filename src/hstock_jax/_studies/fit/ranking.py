"""The families fitted to one type's data, the best first."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hstock_jax._dwelling.fit_file import FamilyFit
from hstock_jax._dwelling.lifetimes import Lifetime
from hstock_jax._studies.fit.data.base import Data
from hstock_jax._studies.fit.data.censuses import Censuses
from hstock_jax._studies.fit.data.counts import Exposure
from hstock_jax._studies.fit.data.register import Register
from hstock_jax._studies.fit.data.series import Series
from hstock_jax._studies.fit.estimation import Estimate
from hstock_jax._studies.fit.evidence.base import Evidence
from hstock_jax._studies.fit.evidence.censuses import CensusEvidence
from hstock_jax._studies.fit.evidence.groups import GroupEvidence, RegisterEvidence
from hstock_jax._studies.fit.evidence.series import SeriesEvidence
from hstock_jax._studies.fit.lives import Interval, intervals, lives

_EVIDENCE: dict[type[Data], Callable[[Any], Evidence]] = {
    Register: RegisterEvidence,
    Exposure: GroupEvidence,
    Censuses: CensusEvidence,
    Series: SeriesEvidence,
}


def evidence_of(data: Data) -> Evidence:
    return _EVIDENCE[type(data)](data)


TIE = 2
"""Families this close in AIC cannot be told apart."""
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
    doubts_of_errors: Mapping[str, str]

    @property
    def score(self) -> float:
        """What it is ranked by. The log-logistic's tail adds unseen years, so it wins no tie."""
        return self.delta_aic + (TIE if self.fit.family == "loglogistic" else 0)


def ranked(evidence: Evidence, families: Sequence[Lifetime], never_lost: bool) -> list[Candidate]:
    estimates = evidence.estimates(families, never_lost)
    pairs = zip(estimates, evidence.delta_aic(estimates), strict=True)
    return sorted((_candidate(evidence, *pair) for pair in pairs), key=lambda one: one.score)


def _candidate(evidence: Evidence, estimate: Estimate, delta_aic: float) -> Candidate:
    covariance, doubts = evidence.uncertainty(estimate)
    fit = FamilyFit(
        family=estimate.family,
        parameters=estimate.parameters,
        log_covariance=None if estimate.at_bound else _if_informative(covariance),
    )
    found, survival = lives(fit.family, fit.parameters)
    expectancy = found.life_expectancy
    return Candidate(estimate, fit, intervals(fit), expectancy, survival, delta_aic, doubts)


def _if_informative(covariance: np.ndarray | None) -> list[list[float]] | None:
    if covariance is None or not covariance.max() < _WIDEST_ERROR**2:
        return None
    symmetric = (covariance + covariance.T) / 2
    sizes = np.linalg.eigvalsh(symmetric)
    return symmetric.tolist() if sizes[0] > 1e-14 * sizes[-1] else None
