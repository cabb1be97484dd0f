"""Mortality families: the chance q[x] = 1 - S(x + 1) / S(x) that a dwelling is lost within a year.

A continuous family's schedule steps from one year's state to the next. None divides by S itself,
so each stays right far into the tail, where S underflows.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import log_ndtr, ndtr

from hstock_jax._model.arrays import ByAge, Scalar, ages_to, ratio_or
from hstock_jax._model.schedule import AGE, Schedule, tabulated

_MAX_LOG_HAZARD = 70
"""A cap on the logarithm of a cumulative hazard, which keeps it and its gradient finite."""
_PIVOT = 5.0


def weibull(shape: Scalar, scale: Scalar) -> Schedule:
    log_scale = jnp.log(scale)

    def step(hazard: Scalar, age: Scalar) -> tuple[Scalar, Scalar]:
        power = shape * (jnp.log(age + 1) - log_scale)
        later = jnp.exp(jnp.minimum(power, _MAX_LOG_HAZARD))
        return later, jnp.where(power < _MAX_LOG_HAZARD, _chance_of_loss(later - hazard), 1)

    return Schedule(jnp.zeros_like(shape * scale), step)


def _chance_of_loss(hazard: Scalar) -> Scalar:
    """1 - exp(-hazard), with a series where that cancels. XLA's `expm1` does not vectorise."""
    x = jnp.minimum(hazard, 1e-2)
    series = x * (1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x / 720)))))
    return jnp.where(hazard < 1e-2, series, 1 - jnp.exp(-hazard))


def loglogistic(shape: Scalar, median: Scalar) -> Schedule:
    log_median = jnp.log(median)

    def step(_: None, age: Scalar) -> tuple[None, Scalar]:
        # The odds of loss grow by a factor that does not depend on the median.
        log_odds = shape * (jnp.log(age + 1) - log_median)
        added = jnp.where(age > 0, _chance_of_loss(shape * jnp.log1p(1 / jnp.maximum(age, 1))), 1)
        return None, added / (1 + jnp.exp(jnp.minimum(-log_odds, _MAX_LOG_HAZARD)))

    return Schedule(None, step)


def normal(mean: Scalar, std: Scalar) -> Schedule:
    per_year = 1 / std
    return _normal_score(-mean * per_year, lambda age: (age - mean) * per_year)


def lognormal(mean: Scalar, std: Scalar) -> Schedule:
    variance = jnp.log1p((std / mean) ** 2)
    centre, per_log = jnp.log(mean) - variance / 2, variance**-0.5
    return _normal_score(jnp.full_like(centre, -40), lambda age: (jnp.log(age) - centre) * per_log)


def _normal_score(at_birth: Scalar, score: Callable[[Scalar], Scalar]) -> Schedule:
    """The schedule of lifetimes whose `score` is standard normal.

    The state is the score z, and the mass of the nearer tail: the share lost while z <= 0, and
    after that the share standing, over exp(-z^2 / 2).
    """

    def step(state: tuple[Scalar, Scalar], age: Scalar) -> tuple[tuple[Scalar, Scalar], Scalar]:
        (before, tail), z = state, score(age + 1)
        past, scaled = jnp.maximum(before, 0), _scaled_tail(jnp.where(z > 0, z, -z))
        beyond = scaled * jnp.exp((past - z) * (past + z) / 2)
        standing = jnp.where(before > 0, tail, 1 - tail)
        lost = jnp.where(z > 0, standing - beyond, beyond - tail)
        return (z, jnp.where(z > 0, scaled, beyond)), lost / standing

    return Schedule((at_birth, _scaled_tail(-at_birth) * jnp.exp(-(at_birth**2) / 2)), step)


def _scaled_tail(z: Scalar) -> Scalar:
    """The normal mass beyond z >= 0, over exp(-z^2 / 2), to 14 digits.

    One polynomial with no branches, after Shepherd and Laframboise (1981).
    """
    t = (z - _PIVOT) / (z + _PIVOT)
    polynomial = jnp.zeros_like(t)
    for term in _tail_coefficients():
        polynomial = polynomial * t + term
    return polynomial / (z + _PIVOT)


@functools.cache
def _tail_coefficients() -> list[float]:
    from scipy.special import erfcx

    def smooth(t: Any) -> Any:
        z = _PIVOT * (1 + t) / (1 - t)
        return (z + _PIVOT) * erfcx(z / np.sqrt(2)) / 2

    chebyshev = np.polynomial.chebyshev
    return chebyshev.cheb2poly(chebyshev.chebinterpolate(smooth, 21))[::-1].tolist()


def _schedule_with_survivors(family: Callable[..., Schedule]) -> Callable[..., Schedule]:
    """Extend a family's schedule, so that a share of dwellings may be `never_lost`."""

    def schedule(never_lost: Scalar | None = None, **parameters: Scalar) -> Schedule:
        mortal = family(**parameters)
        if never_lost is None:
            return mortal

        def step(state: tuple, age: Scalar) -> tuple[tuple, Scalar]:
            (inner, q), at_risk = mortal.step(state[0], age), state[1]
            return (inner, at_risk * (1 - q)), q * ratio_or(at_risk, never_lost + at_risk, 1)

        return Schedule((mortal.start, 1 - never_lost), step)

    return schedule


def weibull_log_survival(age: Array, shape: Scalar, scale: Scalar) -> Array:
    # Age 0 is kept out of the logarithm, whose gradient there would be NaN.
    power = shape * (jnp.log(jnp.where(age > 0, age, 1)) - jnp.log(scale))
    return jnp.where(age > 0, -jnp.exp(jnp.minimum(power, _MAX_LOG_HAZARD)), 0)


def _log_normal_cdf(z: Array) -> Array:
    """The logarithm of the normal distribution function, precise even where that is nearly 1."""
    return jnp.where(z > 0, jnp.log1p(-ndtr(-jnp.where(z > 0, z, 0))), log_ndtr(z))


def lognormal_log_survival(age: Array, mean: Scalar, std: Scalar) -> Array:
    variance = jnp.log1p((std / mean) ** 2)
    distance = jnp.log(jnp.where(age > 0, age, 1)) - jnp.log(mean) + variance / 2
    return jnp.where(age > 0, _log_normal_cdf(-distance / jnp.sqrt(variance)), 0)


def normal_log_survival(age: Array, mean: Scalar, std: Scalar) -> Array:
    return _log_normal_cdf((mean - age) / std) - _log_normal_cdf(mean / std)


def loglogistic_log_survival(age: Array, shape: Scalar, median: Scalar) -> Array:
    log_odds = shape * (jnp.log(jnp.where(age > 0, age, 1)) - jnp.log(median))
    return jnp.where(age > 0, -jnp.logaddexp(0, log_odds), 0)


def _log_survival_with_survivors(family: Callable[..., Array]) -> Callable[..., Array]:
    """Extend a family, so that a share may be `never_lost`: S = share + (1 - share) S."""

    def log_survival(age: Array, never_lost: Scalar | None = None, **parameters: Scalar) -> Array:
        logs = family(age, **parameters)
        if never_lost is None:
            return logs
        # Each form is precise where the other is not: near 1, and in the tail.
        lost = (never_lost - 1) * jnp.expm1(logs)
        standing = never_lost + (1 - never_lost) * jnp.exp(logs)
        tail = jnp.where(standing > 1e-30, jnp.log(jnp.maximum(standing, 1e-30)), logs)
        return jnp.where(lost < 0.5, jnp.log1p(-jnp.minimum(lost, 0.5)), tail)

    return log_survival


LOG_SURVIVAL: dict[str, Callable[..., Array]] = {
    "weibull": _log_survival_with_survivors(weibull_log_survival),
    "lognormal": _log_survival_with_survivors(lognormal_log_survival),
    "normal": _log_survival_with_survivors(normal_log_survival),
    "loglogistic": _log_survival_with_survivors(loglogistic_log_survival),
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
    **{
        family.__name__: _schedule_with_survivors(family)
        for family in (weibull, lognormal, normal, loglogistic)
    },
}


def raised_by_growth(loss_probability: Schedule, growth_rate: Scalar) -> Schedule:
    """New Zealand's finding that a growing stock loses its dwellings sooner."""
    # The slope of r^0.7 is infinite at 0, so r <= 0 is kept out of the power.
    growing = growth_rate > 0
    factor = jnp.where(growing, 1 + 78.62 * jnp.where(growing, growth_rate, 1) ** 0.70, 1)
    return loss_probability.then(lambda q: jnp.minimum(1, q * factor))
