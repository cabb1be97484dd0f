"""The best parameters of one family, found with JAX's gradients."""

import itertools
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.optimize import minimize

from hstock_jax._dwelling.lifetimes import PARAMETERS, Lifetime
from hstock_jax._model.likelihood import Groups, History
from hstock_jax._model.mortality import LOG_SURVIVAL

# A series sees no ages, so it says little about how widely lifetimes spread (1 / shape, or std over
# mean). Its prior puts 95% on spreads from 1/8 to 1: dwellings wear out, but not all at once.
PRIOR_CENTRE, PRIOR_DEVIATION = np.log(1 / 8) / 2, np.log(8) / 2 / 1.96


def spread_of(family: Lifetime) -> np.ndarray:
    """The logarithm of the spread, as weights on the logarithms of the parameters."""
    return np.array([-1.0, 0.0 if family == "weibull" else 1.0])


@dataclass(frozen=True)
class Estimate:
    family: Lifetime
    parameters: dict[str, float]
    misfit: float
    predicted: np.ndarray
    slopes: np.ndarray
    """Of the predictions, with respect to the parameters' logarithms."""
    converged: bool
    at_bound: bool


def estimate(family: Lifetime, data: Groups | History, prior_weight: float = 0.0) -> Estimate:
    """`prior_weight` is the misfit that counts as much as one standard deviation of the prior."""
    bounds = PARAMETERS[family]
    limits = np.log([(one.low, one.high) for one in bounds.values()])

    def objective(logs: np.ndarray) -> tuple[float, np.ndarray]:
        (misfit, _), (gradient, _) = jax.device_get(_evaluated(logs, data, family, prior_weight))
        # The logarithm has the same minimum, and puts any size of data on one scale.
        usable = np.isfinite(misfit) and np.isfinite(gradient).all()
        return (np.log1p(misfit), gradient / (1 + misfit)) if usable else (1e3, np.zeros(2))

    starts = np.log(
        [
            (1 / spread, life) if family == "weibull" else (life, life * spread)
            for life, spread in itertools.product((20, 50, 100, 200, 500), (0.15, 0.35, 0.8))
        ]
    )
    options = {"ftol": 1e-15, "gtol": 1e-9, "maxiter": 300}
    attempts = [
        minimize(objective, start, jac=True, method="L-BFGS-B", bounds=limits, options=options)
        for start in sorted(starts, key=lambda start: objective(start)[0])[:2]
    ]
    best = min(attempts, key=lambda attempt: attempt.fun)
    (misfit, predicted), (_, slopes) = jax.device_get(
        _evaluated(best.x, data, family, prior_weight)
    )
    at_bound = bool(np.isclose(best.x[:, None], limits, atol=1e-3).any())
    parameters = dict(
        zip(bounds, np.clip(np.exp(best.x), *np.exp(limits).T.round(9)).tolist(), strict=True)
    )
    converged = best.fun < 1e3 and np.abs(best.jac).max() < 1e-3
    return Estimate(family, parameters, float(misfit), predicted, slopes, bool(converged), at_bound)


@partial(jax.jit, static_argnames="family")
def _evaluated(logs: Array, data: Groups | History, family: Lifetime, prior_weight: float) -> Any:
    """The misfit and the predictions, and the derivatives of both."""

    def outcome(logs: Array) -> Any:
        parameters = dict(zip(PARAMETERS[family], jnp.exp(logs), strict=True))
        predicted = data.predicted(partial(LOG_SURVIVAL[family], **parameters))
        distance = (logs @ spread_of(family) - PRIOR_CENTRE) / PRIOR_DEVIATION
        return ((data.misfit(predicted) + prior_weight * distance**2, predicted),) * 2

    derivatives, values = jax.jacfwd(outcome, has_aux=True)(logs)
    return values, derivatives
