"""Maintenance families: the yearly cost at each age over that of a new dwelling."""

from collections.abc import Callable

import jax.numpy as jnp

from hstock_jax._model.arrays import Scalar
from hstock_jax._model.schedule import LEVEL, Schedule, growing, held


def exponential(factor: Scalar, age: Scalar) -> Schedule:
    return growing(jnp.log(factor) / age)


FAMILIES: dict[str, Callable[..., Schedule]] = {
    "constant": lambda: LEVEL,
    "exponential": exponential,
    "table": held,
}
