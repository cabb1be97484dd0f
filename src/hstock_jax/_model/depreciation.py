"""Depreciation families: the share of a new dwelling's services that is given at each age."""

from collections.abc import Callable

import jax.numpy as jnp

from hstock_jax._model.arrays import Scalar
from hstock_jax._model.schedule import AGE, LEVEL, Schedule, growing, held


def logistic(threshold: Scalar, halfway_age: Scalar) -> Schedule:
    # From a threshold of 0.998 up the formula no longer falls, and services stay at 1.
    falls = threshold < 1 - 20 / 10010
    fall = 10010 * (1 - jnp.where(falls, threshold, 0))
    spread = fall / 10 - 1
    top, drop = jnp.where(falls, 1.001, 1), jnp.where(falls, fall / 10000, 0)
    rate = jnp.log(spread) / halfway_age
    return growing(-rate).then(lambda decay: top - drop / (1 + spread * decay))


def diminishing_value(rate: Scalar) -> Schedule:
    first = 1 / (1 + rate)
    return growing(-jnp.log1p(rate)).then(lambda decay: first * decay)


def straight_line(rate: Scalar, offset: Scalar) -> Schedule:
    return AGE.then(lambda age: jnp.maximum(0, 1 - rate * (age + offset)))


FAMILIES: dict[str, Callable[..., Schedule]] = {
    "logistic": logistic,
    "diminishing_value": diminishing_value,
    "straight_line": straight_line,
    "none": lambda: LEVEL,
    "table": held,
}
