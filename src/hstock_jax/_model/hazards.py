"""The continuous families' q[x] = 1 - S(x + 1) / S(x), from one year's state to the next.

None divides by S itself, so each stays right far into the tail, where S underflows.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np

from hstock_jax._model.arrays import Scalar, ratio_or
from hstock_jax._model.schedule import Schedule

LOG_NOTHING = 70
"""A cap on the logarithm of a cumulative hazard, which keeps it and its gradient finite."""
_PIVOT = 5.0


def weibull(shape: Scalar, scale: Scalar) -> Schedule:
    log_scale = jnp.log(scale)

    def step(hazard: Scalar, age: Scalar) -> tuple[Scalar, Scalar]:
        power = shape * (jnp.log(age + 1) - log_scale)
        later = jnp.exp(jnp.minimum(power, LOG_NOTHING))
        return later, jnp.where(power < LOG_NOTHING, _chance(later - hazard), 1)

    return Schedule(jnp.zeros_like(shape * scale), step)


def _chance(hazard: Scalar) -> Scalar:
    """1 - exp(-hazard), with a series where that cancels. XLA's `expm1` does not vectorise."""
    x = jnp.minimum(hazard, 1e-2)
    series = x * (1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x / 720)))))
    return jnp.where(hazard < 1e-2, series, 1 - jnp.exp(-hazard))


def loglogistic(shape: Scalar, median: Scalar) -> Schedule:
    log_median = jnp.log(median)

    def step(_: None, age: Scalar) -> tuple[None, Scalar]:
        # The odds of loss grow by a factor that does not depend on the median.
        log_odds = shape * (jnp.log(age + 1) - log_median)
        added = jnp.where(age > 0, _chance(shape * jnp.log1p(1 / jnp.maximum(age, 1))), 1)
        return None, added / (1 + jnp.exp(jnp.minimum(-log_odds, LOG_NOTHING)))

    return Schedule(None, step)


def normal(mean: Scalar, std: Scalar) -> Schedule:
    per_year = 1 / std
    return _bell(-mean * per_year, lambda age: (age - mean) * per_year)


def lognormal(mean: Scalar, std: Scalar) -> Schedule:
    variance = jnp.log1p((std / mean) ** 2)
    centre, per_log = jnp.log(mean) - variance / 2, variance**-0.5
    return _bell(jnp.full_like(centre, -40), lambda age: (jnp.log(age) - centre) * per_log)


def _bell(at_birth: Scalar, score: Callable[[Scalar], Scalar]) -> Schedule:
    """Lifetimes whose `score` is standard normal.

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
    for term in _tail_terms():
        polynomial = polynomial * t + term
    return polynomial / (z + _PIVOT)


@functools.cache
def _tail_terms() -> list[float]:
    from scipy.special import erfcx

    def smooth(t: Any) -> Any:
        z = _PIVOT * (1 + t) / (1 - t)
        return (z + _PIVOT) * erfcx(z / np.sqrt(2)) / 2

    chebyshev = np.polynomial.chebyshev
    return chebyshev.cheb2poly(chebyshev.chebinterpolate(smooth, 21))[::-1].tolist()


def with_survivors(family: Callable[..., Schedule]) -> Callable[..., Schedule]:
    """A family of which a share may be `never_lost`."""

    def schedule(never_lost: Scalar | None = None, **parameters: Scalar) -> Schedule:
        mortal = family(**parameters)
        if never_lost is None:
            return mortal

        def step(state: tuple, age: Scalar) -> tuple[tuple, Scalar]:
            (inner, q), at_risk = mortal.step(state[0], age), state[1]
            return (inner, at_risk * (1 - q)), q * ratio_or(at_risk, never_lost + at_risk, 1)

        return Schedule((mortal.start, 1 - never_lost), step)

    return schedule
