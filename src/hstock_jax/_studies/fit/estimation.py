"""Estimate a family's parameters with JAX's gradients, and what that asks of each kind of data."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import polars as pl
from jax import Array
from scipy.linalg import eigh
from scipy.optimize import minimize
from scipy.special import ndtri, stdtrit

from hstock_jax._dwelling.lifetimes import PARAMETERS, Lifetime, parameters_of
from hstock_jax._dwelling.traced import quick_jit
from hstock_jax._model.likelihood import CensusCounts, Groups, StockSeries
from hstock_jax._model.mortality import LOG_SURVIVAL

FitArrays = Groups | CensusCounts | StockSeries
Parameters = Mapping[str, float]

# A series sees no ages, so it says little about how widely lifetimes spread (1 / shape, or std over
# mean). Its prior puts 95% on spreads from 1/8 to 1: dwellings wear out, but not all at once.
PRIOR_CENTRE, PRIOR_DEVIATION = np.log(1 / 8) / 2, np.log(8) / 2 / 1.96
_LEAST_NEVER_LOST = 1e-3


def log_spread_weights(family: Lifetime, count: int) -> np.ndarray:
    """The logarithm of the spread, as weights on the logarithms of `count` parameters."""
    return np.array([-1.0, 0.0 if "shape" in PARAMETERS[family] else 1.0, 0.0])[:count]


@dataclass(frozen=True)
class Estimate:
    family: Lifetime
    parameters: dict[str, float]
    objective: float
    predicted: np.ndarray
    jacobian: np.ndarray
    """The predictions' derivatives with respect to the parameters' logarithms, on a last axis."""
    converged: bool
    at_bound: bool


def estimate(
    family: Lifetime, data: FitArrays, never_lost: bool, prior_weight: float = 0
) -> Estimate:
    """Fit a family from a grid of starts. A share never lost is dropped if it comes to nothing.

    `prior_weight` is the objective that counts as much as one standard deviation of the prior.
    """
    starts = [
        {"shape": 1 / spread, "std": life * spread}
        | dict.fromkeys(("scale", "median", "mean"), life)
        for life, spread in itertools.product((20, 50, 100, 200, 500), (0.15, 0.35, 0.8))
    ]
    starts = [{name: start[name] for name in PARAMETERS[family]} for start in starts]
    all_lost = estimate_from(starts, family, data, prior_weight)
    if not never_lost:
        return all_lost

    def from_share(share: float) -> Estimate:
        with_share = [start | {"never_lost": share} for start in starts]
        return estimate_from(with_share, family, data, prior_weight)

    best = min(map(from_share, (0.05, 0.3, 0.7)), key=lambda fit: fit.objective)
    has_share = best.parameters["never_lost"] > _LEAST_NEVER_LOST
    return best if has_share and best.objective < all_lost.objective else all_lost


def estimate_from(
    starts: Sequence[Parameters], family: Lifetime, data: FitArrays, prior_weight: float
) -> Estimate:
    """The better of the minima reached from the two best starts."""
    bounds = parameters_of(family, "never_lost" in starts[0])
    ends = np.array([(bound.low, bound.high) for bound in bounds.values()])
    log_ends = np.column_stack([_to_logs(end) for end in ends.T])

    def scaled_objective(logs: np.ndarray) -> tuple[float, np.ndarray]:
        (objective, _), (gradient, _) = jax.device_get(
            _objective_and_jacobian(logs, data, family, weight)
        )
        # The logarithm has the same minimum, and puts any size of data on one scale.
        usable = np.isfinite(objective) and np.isfinite(gradient).all()
        return (np.log1p(objective), gradient / (1 + objective)) if usable else (1e3, 0 * logs)

    weight, options = float(prior_weight), {"ftol": 1e-15, "gtol": 1e-9, "maxiter": 300}
    points = [_to_logs(np.array(list(start.values()), float)) for start in starts]
    attempts = [
        minimize(
            scaled_objective, point, jac=True, method="L-BFGS-B", bounds=log_ends, options=options
        )
        for point in sorted(points, key=lambda point: scaled_objective(point)[0])[:2]
    ]
    best = min(attempts, key=lambda attempt: attempt.fun)
    (objective, predicted), (_, jacobian) = jax.device_get(
        _objective_and_jacobian(best.x, data, family, weight)
    )
    at_bound = bool(np.isclose(best.x[:, None], log_ends, atol=1e-3).any())
    values = np.clip(_from_exponentials(np.exp(best.x)), *ends.T).tolist()
    converged = bool(best.fun < 1e3 and np.abs(best.jac).max() < 1e-3)
    parameters = dict(zip(bounds, values, strict=True))
    return Estimate(family, parameters, float(objective), predicted, jacobian, converged, at_bound)


def _to_logs(values: np.ndarray) -> np.ndarray:
    """The scale on which parameters are fitted: logarithms, and log odds for the share."""
    return np.log([*values[:2], *(share / (1 - share) for share in values[2:])])


def _from_exponentials(exponentials: Any) -> list[Any]:
    return [*exponentials[:2], *(odds / (1 + odds) for odds in exponentials[2:])]


@partial(quick_jit, level=1, static_argnames="family")
def _objective_and_jacobian(
    logs: Array, data: FitArrays, family: Lifetime, prior_weight: float
) -> Any:
    """The objective and the predictions, and the derivatives of both."""
    names = parameters_of(family, never_lost=len(logs) > 2)

    def outcome(logs: Array) -> Any:
        parameters = dict(zip(names, _from_exponentials(jnp.exp(logs)), strict=True))
        predicted = data.predicted(partial(LOG_SURVIVAL[family], **parameters))
        distance = (logs @ log_spread_weights(family, len(logs)) - PRIOR_CENTRE) / PRIOR_DEVIATION
        return ((data.objective(predicted) + prior_weight * distance**2, predicted),) * 2

    derivatives, values = jax.jacfwd(outcome, has_aux=True)(logs)
    return values, derivatives


class Uncertainty(NamedTuple):
    log_covariance: np.ndarray | None
    warnings: Mapping[str, str] = {}
    """Clauses that qualify the covariance, by the code of their note."""


def covariance_from(information: np.ndarray) -> np.ndarray | None:
    """The inverse of an information matrix, or None if it is singular."""
    usable = (
        np.isfinite(information).all()
        and np.linalg.eigvalsh(information)[0] > 1e-10 * information.trace()
    )
    return np.linalg.inv(information) if usable else None


def student_widening(freedom: float) -> float:
    """The widening of a variance that turns a normal 95% interval into Student's."""
    return (stdtrit(freedom, 0.975) / ndtri(0.975)) ** 2


def jackknife_shifts(remainders: Iterable[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """How far the parameters would move without each part of the data, by [part, parameter].

    Each is one Newton step, from the information and the score of what remains.
    """
    return np.array([np.linalg.pinv(information) @ score for information, score in remainders])


def widest_covariance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A covariance that is as wide as either in every direction."""
    ratios, directions = eigh(second, first)
    axes = first @ directions
    return axes * np.maximum(ratios, 1) @ axes.T


HeldOutErrors = dict[str, dict[str, float | None]]
"""Errors in the held-out data, by forecast (a family, or "naive") and column name."""


class Hazards(NamedTuple):
    """Yearly hazards in bands of age, the youngest first."""

    start: np.ndarray
    width: np.ndarray
    observed: np.ndarray
    predicted: np.ndarray
    beyond_chance: np.ndarray | bool = True
    """Whether observed and predicted, summed up to each band, differ by more than chance."""

    def ages(self) -> np.ndarray:
        return np.append(self.start[0], self.start + self.width)

    def survival(self, hazards: np.ndarray) -> np.ndarray:
        """Survival from the first of `ages`. A cohort's growth is set against later losses."""
        return np.exp(-np.maximum.accumulate(np.append(0, np.cumsum(hazards * self.width))))


class Evidence(ABC):
    """One type's data as arrays to fit, with the way that their errors are judged."""

    arrays: FitArrays
    oldest: float
    """The greatest age of which the data say anything."""
    oldest_wording = "the oldest age seen, {:.0f}"
    prior_weight = 0.0

    def estimates(self, families: Sequence[Lifetime], never_lost: bool) -> list[Estimate]:
        return [estimate(family, self.arrays, never_lost, self.prior_weight) for family in families]

    def refit(self, fits: Sequence[Estimate], earlier: "Evidence") -> list[Estimate]:
        """Fit again, starting from the fits to similar data and weighing the prior as they did."""
        self.prior_weight = earlier.prior_weight
        return [
            estimate_from([fit.parameters], fit.family, self.arrays, self.prior_weight)
            for fit in fits
        ]

    def delta_aic(self, fits: Sequence[Estimate]) -> list[float]:
        dispersion = self.dispersion(min(fits, key=lambda fit: fit.objective))
        scores = [fit.objective / dispersion + 2 * len(fit.parameters) for fit in fits]
        return [score - min(scores) for score in scores]

    @abstractmethod
    def uncertainty(self, fit: Estimate) -> Uncertainty: ...

    @abstractmethod
    def dispersion(self, best: Estimate) -> float:
        """How much of the objective one independent error accounts for."""

    @abstractmethod
    def observed(self, fits: Sequence[Estimate]) -> pl.DataFrame:
        """The data beside what each family predicts."""

    def hazards(self, fit: Estimate) -> Hazards | None:
        return None

    def held_out_errors(self, fits: Sequence[Estimate]) -> HeldOutErrors:
        return {}


def padded(values: pl.Series | np.ndarray, *multiples: int) -> Array:
    """Pad each axis with zeros to a multiple, so that data of similar size compile only once."""
    array = np.asarray(values)
    padding = [(0, -size % multiple) for size, multiple in zip(array.shape, multiples, strict=True)]
    return jnp.asarray(np.pad(array, padding))
