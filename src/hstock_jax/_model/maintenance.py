"""Maintenance families: the yearly cost at each age over that of a new dwelling."""

from collections.abc import Callable

import jax.numpy as jnp

from hstock_jax._model.arrays import ByAge, Scalar, by_power, held


def constant(count: int) -> ByAge:
    return jnp.ones(count)


def exponential(count: int, factor: Scalar, age: Scalar) -> ByAge:
    return by_power(lambda level: level, jnp.log(factor) / age, count)


FAMILIES: dict[str, Callable[..., ByAge]] = {
    "constant": constant,
    "exponential": exponential,
    "table": held,
}
