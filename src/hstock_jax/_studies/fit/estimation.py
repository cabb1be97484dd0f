"""The best parameters of one family, found with JAX's gradients."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.optimize import minimize

from hstock_jax._dwelling.lifetimes import PARAMETERS, Lifetime, parameters_of
from hstock_jax._dwelling.traced import quick_jit
from hstock_jax._model.likelihood import CensusCounts, Groups, StockSeries
from hstock_jax._model.mortality import LOG_SURVIVAL

Arrays = Groups | CensusCounts | StockSeries
Parameters = Mapping[str, float]

# A series sees no ages, so it says little about how widely lifetimes spread (1 / shape, or std over
# mean). Its prior puts 95% on spreads from 1/8 to 1: dwellings wear out, but not all at once.
PRIOR_CENTRE, PRIOR_DEVIATION = np.log(1 / 8) / 2, np.log(8) / 2 / 1.96
_LEAST_SHARE = 1e-3


def spread_of(family: Lifetime, count: int) -> np.ndarray:
    """The logarithm of the spread, as weights on the logarithms of `count` parameters."""
    return np.array([-1.0, 0.0 if "shape" in PARAMETERS[family] else 1.0, 0.0])[:count]


@dataclass(frozen=True)
class Estimate:
    family: Lifetime
    parameters: dict[str, float]
    objective: float
    predicted: np.ndarray
    jacobian: np.ndarray
    """Of the predictions, with respect to the parameters' logarithms, on a last axis."""
    converged: bool
    at_bound: bool


def estimate(family: Lifetime, data: Arrays, never_lost: bool, prior_weight: float = 0) -> Estimate:
    """`prior_weight` is the objective that counts as much as one standard deviation of the prior.

    A share never lost is dropped if it comes to nothing.
    """
    starts = [
        {"shape": 1 / spread, "std": life * spread}
        | dict.fromkeys(("scale", "median", "mean"), life)
        for life, spread in itertools.product((20, 50, 100, 200, 500), (0.15, 0.35, 0.8))
    ]
    starts = [{name: start[name] for name in PARAMETERS[family]} for start in starts]
    plain = estimate_from(starts, family, data, prior_weight)
    if not never_lost:
        return plain
    spared = min(
        (
            estimate_from(
                [one | {"never_lost": share} for one in starts], family, data, prior_weight
            )
            for share in (0.05, 0.3, 0.7)
        ),
        key=lambda one: one.objective,
    )
    is_found = spared.parameters["never_lost"] > _LEAST_SHARE and spared.objective < plain.objective
    return spared if is_found else plain


def estimate_from(
    starts: Sequence[Parameters], family: Lifetime, data: Arrays, prior_weight: float
) -> Estimate:
    """The better of the minima reached from the two best starts."""
    bounds = parameters_of(family, "never_lost" in starts[0])
    ends = np.array([(one.low, one.high) for one in bounds.values()])
    limits = np.column_stack([_logs(end) for end in ends.T])

    def scaled_objective(logs: np.ndarray) -> tuple[float, np.ndarray]:
        (objective, _), (gradient, _) = jax.device_get(
            _objective_and_jacobian(logs, data, family, weight)
        )
        # The logarithm has the same minimum, and puts any size of data on one scale.
        usable = np.isfinite(objective) and np.isfinite(gradient).all()
        return (np.log1p(objective), gradient / (1 + objective)) if usable else (1e3, 0 * logs)

    weight, options = float(prior_weight), {"ftol": 1e-15, "gtol": 1e-9, "maxiter": 300}
    points = [_logs(np.array(list(start.values()), float)) for start in starts]
    attempts = [
        minimize(
            scaled_objective, point, jac=True, method="L-BFGS-B", bounds=limits, options=options
        )
        for point in sorted(points, key=lambda point: scaled_objective(point)[0])[:2]
    ]
    best = min(attempts, key=lambda attempt: attempt.fun)
    (objective, predicted), (_, jacobian) = jax.device_get(
        _objective_and_jacobian(best.x, data, family, weight)
    )
    at_bound = bool(np.isclose(best.x[:, None], limits, atol=1e-3).any())
    values = np.clip(_values(np.exp(best.x)), *ends.T).tolist()
    converged = bool(best.fun < 1e3 and np.abs(best.jac).max() < 1e-3)
    parameters = dict(zip(bounds, values, strict=True))
    return Estimate(family, parameters, float(objective), predicted, jacobian, converged, at_bound)


def _logs(values: np.ndarray) -> np.ndarray:
    """The scale on which parameters are fitted: logarithms, and log odds for the share."""
    return np.log([*values[:2], *(share / (1 - share) for share in values[2:])])


def _values(exponentials: Any) -> list[Any]:
    return [*exponentials[:2], *(odds / (1 + odds) for odds in exponentials[2:])]


@partial(quick_jit, level=1, static_argnames="family")
def _objective_and_jacobian(
    logs: Array, data: Arrays, family: Lifetime, prior_weight: float
) -> Any:
    """The objective and the predictions, and the derivatives of both."""
    names = parameters_of(family, never_lost=len(logs) > 2)

    def outcome(logs: Array) -> Any:
        parameters = dict(zip(names, _values(jnp.exp(logs)), strict=True))
        predicted = data.predicted(partial(LOG_SURVIVAL[family], **parameters))
        distance = (logs @ spread_of(family, len(logs)) - PRIOR_CENTRE) / PRIOR_DEVIATION
        return ((data.objective(predicted) + prior_weight * distance**2, predicted),) * 2

    derivatives, values = jax.jacfwd(outcome, has_aux=True)(logs)
    return values, derivatives
