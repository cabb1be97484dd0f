"""Mortality families: the chance q that a dwelling of each age is lost within the year."""

import functools
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import log_ndtr, ndtr

from hstock_jax._model import hazards
from hstock_jax._model.arrays import ByAge, Scalar, ages_to
from hstock_jax._model.schedule import AGE, Schedule, tabulated


def weibull_log_survival(age: Array, shape: Scalar, scale: Scalar) -> Array:
    # Age 0 is kept out of the logarithm, whose gradient there would be NaN.
    power = shape * (jnp.log(jnp.where(age > 0, age, 1)) - jnp.log(scale))
    return jnp.where(age > 0, -jnp.exp(jnp.minimum(power, hazards.LOG_NOTHING)), 0)


def _log_below(z: Array) -> Array:
    """The logarithm of the normal distribution function, precise even where that is nearly 1."""
    return jnp.where(z > 0, jnp.log1p(-ndtr(-jnp.where(z > 0, z, 0))), log_ndtr(z))


def lognormal_log_survival(age: Array, mean: Scalar, std: Scalar) -> Array:
    variance = jnp.log1p((std / mean) ** 2)
    distance = jnp.log(jnp.where(age > 0, age, 1)) - jnp.log(mean) + variance / 2
    return jnp.where(age > 0, _log_below(-distance / jnp.sqrt(variance)), 0)


def normal_log_survival(age: Array, mean: Scalar, std: Scalar) -> Array:
    return _log_below((mean - age) / std) - _log_below(mean / std)


def loglogistic_log_survival(age: Array, shape: Scalar, median: Scalar) -> Array:
    log_odds = shape * (jnp.log(jnp.where(age > 0, age, 1)) - jnp.log(median))
    return jnp.where(age > 0, -jnp.logaddexp(0, log_odds), 0)


def _with_survivors(family: Callable[..., Array]) -> Callable[..., Array]:
    """A family of which a share may be `never_lost`: S = share + (1 - share) S."""

    def log_survival(age: Array, never_lost: Scalar | None = None, **parameters: Scalar) -> Array:
        logs = family(age, **parameters)
        if never_lost is None:
            return logs
        # Each form is precise where the other is not: near 1, and in the tail.
        lost = (never_lost - 1) * jnp.expm1(logs)
        left = never_lost + (1 - never_lost) * jnp.exp(logs)
        tail = jnp.where(left > 1e-30, jnp.log(jnp.maximum(left, 1e-30)), logs)
        return jnp.where(lost < 0.5, jnp.log1p(-jnp.minimum(lost, 0.5)), tail)

    return log_survival


LOG_SURVIVAL: dict[str, Callable[..., Array]] = {
    "weibull": _with_survivors(weibull_log_survival),
    "lognormal": _with_survivors(lognormal_log_survival),
    "normal": _with_survivors(normal_log_survival),
    "loglogistic": _with_survivors(loglogistic_log_survival),
}


def continuous(log_survival: Callable[..., Array], count: int, **parameters: Scalar) -> ByAge:
    """q[x] = 1 - S(x + 1) / S(x), in logarithms so that it lasts far into the tail."""
    logs = jnp.maximum(log_survival(ages_to(count + 1), **parameters), -1e30)
    return jnp.where(logs[1:] > -1e30, -jnp.expm1(jnp.diff(logs)), 1)


@functools.cache
def _new_zealand_stationary() -> np.ndarray:
    """Whole-number losses out of 100,000 that follow a normal curve, as q."""
    cohort, mean, deviation = 100_000, 130, 31.08
    distance = (np.arange(2 * mean + 1) + 0.5 - mean) / deviation
    expected = cohort * np.exp(-(distance**2) / 2) / (deviation * np.sqrt(2 * np.pi))
    # Flooring drops some losses: bisect for the least inflation that restores the cohort.
    low, high = 1.0, 1.01
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (low, middle) if np.floor(middle * expected).sum() >= cohort else (middle, high)
    losses = np.floor(high * expected)
    survivors = cohort - np.cumsum(losses) + losses
    return np.where(survivors > 0, losses / np.maximum(survivors, 1), 1)


def new_zealand() -> Schedule:
    # A copy, since JAX remembers the precision at which it first saw an array.
    return tabulated(jnp.asarray(_new_zealand_stationary().copy()))


FAMILIES: dict[str, Callable[..., Schedule]] = {
    "new_zealand": new_zealand,
    "none": lambda: AGE.then(jnp.zeros_like),
    "table": tabulated,
    **{name: hazards.with_survivors(getattr(hazards, name)) for name in LOG_SURVIVAL},
}


def raised_by_growth(loss_probability: Schedule, growth_rate: Scalar) -> Schedule:
    """New Zealand's finding that a growing stock loses its dwellings sooner."""
    # The slope of r^0.7 is infinite at 0, so r <= 0 is kept out of the power.
    growing = growth_rate > 0
    factor = jnp.where(growing, 1 + 78.62 * jnp.where(growing, growth_rate, 1) ** 0.70, 1)
    return loss_probability.then(lambda q: jnp.minimum(1, q * factor))
