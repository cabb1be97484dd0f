"""Array types named for the domain, and the loops that make arrays over age."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

Scalar = Float[Array, ""]
ByAge = Float[Array, " age"]
ByComponent = Float[Array, " component"]
ByYear = Float[Array, " year"]


def ages_to(count: int) -> ByAge:
    return jnp.arange(count, dtype=float)


def by_age(formula: Callable[[Scalar], Scalar], values: ByAge) -> ByAge:
    """`formula` at each age's value.

    A loop, not a broadcast: under vmap it leaves scenarios as the inner axis, which is how the
    simulators' passes over age read them. A broadcast would need a transpose.
    """
    return jax.lax.map(formula, values)


def by_power(formula: Callable[[Scalar], Scalar], rate: Scalar, count: int) -> ByAge:
    """`formula` of exp(rate x) at each age x, with one `exp` in all."""
    ratio = jnp.exp(rate)
    start = jnp.ones_like(ratio)
    return jax.lax.scan(lambda power, _: (power * ratio, formula(power)), start, length=count)[1]


def held(count: int, values: ByAge) -> ByAge:
    """A table's values over `count` ages, its last holding from then on."""
    return values[jnp.minimum(jnp.arange(count), len(values) - 1)]


def ratio_or(numerator: Array | float, denominator: Array, otherwise: float) -> Array:
    """A quotient, with a stated value (and a finite gradient) where the denominator is 0."""
    defined = denominator != 0
    return jnp.where(defined, numerator / jnp.where(defined, denominator, 1), otherwise)
