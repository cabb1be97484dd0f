"""Depreciation families: the share of a new dwelling's services that is given at each age."""

from collections.abc import Callable

import jax.numpy as jnp

from hstock_jax._model.arrays import ByAge, Scalar, ages_to, by_age, by_power, held


def logistic(count: int, threshold: Scalar, halfway_age: Scalar) -> ByAge:
    # From a threshold of 0.998 up the formula no longer falls, and services stay at 1.
    falls = threshold < 1 - 20 / 10010
    fall = 10010 * (1 - jnp.where(falls, threshold, 0))
    spread = fall / 10 - 1
    top, drop = jnp.where(falls, 1.001, 1), jnp.where(falls, fall / 10000, 0)
    rate = jnp.log(spread) / halfway_age
    return by_power(lambda decay: top - drop / (1 + spread * decay), -rate, count)


def diminishing_value(count: int, rate: Scalar) -> ByAge:
    return by_power(lambda decay: decay / (1 + rate), -jnp.log1p(rate), count)


def straight_line(count: int, rate: Scalar, offset: Scalar) -> ByAge:
    return by_age(lambda age: jnp.maximum(0, 1 - rate * (age + offset)), ages_to(count))


def none(count: int) -> ByAge:
    return jnp.ones(count)


FAMILIES: dict[str, Callable[..., ByAge]] = {
    "logistic": logistic,
    "diminishing_value": diminishing_value,
    "straight_line": straight_line,
    "none": none,
    "table": held,
}
