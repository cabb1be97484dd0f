"""The families fitted to one type's data, the best first, with the lives that each gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import ndtri

from hstock_jax import _limits
from hstock_jax._dwelling.lifetimes import PARAMETERS, FamilyFit, Lifetime
from hstock_jax._dwelling.traced import quick_jit
from hstock_jax._model.arrays import ByAge, ages_to
from hstock_jax._model.life_table import natural_span
from hstock_jax._model.mortality import LOG_SURVIVAL
from hstock_jax._studies.fit.count_evidence import (
    CensusEvidence,
    ExposureEvidence,
    RegisterEvidence,
)
from hstock_jax._studies.fit.data import Data
from hstock_jax._studies.fit.data.counts import Censuses, Exposure
from hstock_jax._studies.fit.data.register import Register
from hstock_jax._studies.fit.data.series import Series
from hstock_jax._studies.fit.estimation import Estimate, Evidence
from hstock_jax._studies.fit.series_evidence import SeriesEvidence

# A Fibonacci lattice covers the unit square evenly, with no seed.
_DRAWS = (np.outer([1, 610], np.arange(987)) % 987 + 0.5) / 987
_Z_95 = float(ndtri(0.975))


class Interval(NamedTuple):
    estimate: float | None
    lower: float | None = None
    upper: float | None = None


class Lives(NamedTuple):
    """How long dwellings last, leaving aside any share that is never lost."""

    median: Any
    life_expectancy: Any
    natural_span: Any


def lives_of(family: Lifetime, parameters: Mapping[str, float]) -> tuple[Lives, np.ndarray]:
    """A curve's median, mean and longest life, and the survival of all dwellings by age."""
    point = np.array([[parameters[name]] for name in PARAMETERS[family]])
    lives, (curve,) = _lives_of_draws(point, family)
    never_lost = parameters.get("never_lost", 0)
    return Lives._make(float(life[0]) for life in lives), never_lost + (1 - never_lost) * curve


def _intervals(fit: FamilyFit, lives: Lives) -> dict[str, Interval]:
    """The 95% interval of each parameter, and of the lives that follow from them."""
    estimates = np.array([*fit.parameters.values(), *lives]).tolist()
    ends = [[None, None]] * len(estimates)
    if fit.log_covariance:
        covariance = np.array(fit.log_covariance)
        parameter_ends = fit.moved(np.outer(np.sqrt(covariance.diagonal()), [-_Z_95, _Z_95]))
        steps = np.zeros((len(covariance), _DRAWS.shape[1]))
        steps[:2] = np.linalg.cholesky(covariance[:2, :2]) @ ndtri(_DRAWS)
        drawn_lives = np.array(_lives_of_draws(fit.moved(steps)[:2], fit.family)[0])
        life_ends = np.quantile(drawn_lives, [0.025, 0.975], axis=1).T
        ends = np.vstack([parameter_ends, life_ends]).tolist()
    suffix = "_if_lost" if "never_lost" in fit.parameters else ""
    names = [*fit.parameters, *(name + suffix for name in Lives._fields)]
    intervals: dict[str, Interval] = {}
    for name, estimate, end in zip(names, estimates, ends, strict=True):
        intervals.setdefault(name, Interval(estimate, *end))
    return intervals


def _lives_of_draws(parameters: np.ndarray, family: Lifetime) -> tuple[Lives, np.ndarray]:
    """Lives and survival for [parameter, draw], in two steps so that families share the second."""
    curves = _survival(parameters, family)
    return jax.device_get(_lives_of_curves(curves)), np.asarray(curves)


@partial(quick_jit, static_argnames="family")
@partial(jax.vmap, in_axes=(1, None))
def _survival(parameters: Array, family: Lifetime) -> ByAge:
    by_name = dict(zip(PARAMETERS[family], parameters, strict=True))
    return jnp.exp(LOG_SURVIVAL[family](ages_to(_limits.AGES), **by_name))


@quick_jit
@jax.vmap
def _lives_of_curves(survival: ByAge) -> Lives:
    median = jnp.interp(-0.5, -survival, ages_to(len(survival)))
    # As in the life table, a dwelling stands for half of the year in which it is lost.
    return Lives(median, survival.sum() - 0.5, natural_span(survival))


_EVIDENCE: dict[type[Data], Callable[[Any], Evidence]] = {
    Register: RegisterEvidence,
    Exposure: ExposureEvidence,
    Censuses: CensusEvidence,
    Series: SeriesEvidence,
}


def evidence_of(data: Data) -> Evidence:
    return _EVIDENCE[type(data)](data)


AIC_TIE = 2
"""Families this close in AIC cannot be told apart."""
_WIDEST_ERROR = 5
"""Past this standard error in a logarithm, an interval says nothing at all."""


@dataclass(frozen=True)
class Candidate:
    estimate: Estimate
    fit: FamilyFit
    intervals: dict[str, Interval]
    life_expectancy: float
    """The mean life of the dwellings that are lost, leaving aside any share that never is."""
    survival: np.ndarray
    delta_aic: float
    error_warnings: Mapping[str, str]

    @property
    def score(self) -> float:
        """The lowest ranks first. The log-logistic's tail adds unseen years, so it wins no tie."""
        return self.delta_aic + (AIC_TIE if self.fit.family == "loglogistic" else 0)


def rank_families(
    evidence: Evidence, families: Sequence[Lifetime], never_lost: bool
) -> list[Candidate]:
    estimates = evidence.estimates(families, never_lost)
    pairs = zip(estimates, evidence.delta_aic(estimates), strict=True)
    return sorted((_candidate(evidence, *pair) for pair in pairs), key=attrgetter("score"))


def _candidate(evidence: Evidence, estimate: Estimate, delta_aic: float) -> Candidate:
    covariance, warnings = evidence.uncertainty(estimate)
    fit = FamilyFit(
        family=estimate.family,
        parameters=estimate.parameters,
        log_covariance=None if estimate.at_bound else _if_informative(covariance),
    )
    lives, survival = lives_of(fit.family, fit.parameters)
    intervals = _intervals(fit, lives)
    return Candidate(estimate, fit, intervals, lives.life_expectancy, survival, delta_aic, warnings)


def _if_informative(covariance: np.ndarray | None) -> list[list[float]] | None:
    if covariance is None or not covariance.max() < _WIDEST_ERROR**2:
        return None
    symmetric = (covariance + covariance.T) / 2
    eigenvalues = np.linalg.eigvalsh(symmetric)
    return symmetric.tolist() if eigenvalues[0] > 1e-14 * eigenvalues[-1] else None
