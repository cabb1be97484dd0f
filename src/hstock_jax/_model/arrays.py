"""Array types named for the domain, and a few operations on them."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

Scalar = Float[Array, ""]
ByAge = Float[Array, " age"]
ByComponent = Float[Array, " component"]
ByYear = Float[Array, " year"]


def ages_to(count: int) -> ByAge:
    return jnp.arange(count, dtype=float)


def ratio_or(numerator: Array | float, denominator: Array, otherwise: float) -> Array:
    """A quotient, which is `otherwise` (with a finite gradient) where the denominator is 0."""
    defined = denominator != 0
    return jnp.where(defined, numerator / jnp.where(defined, denominator, 1), otherwise)


def interpolation_weights(points: Array, knots: Array) -> Float[Array, "point knot"]:
    """Each knot's weight at each point, on straight lines between knots and level beyond them.

    The knots are in order. A knot that repeats the one before it has no weight.
    """
    widths = jnp.diff(knots)[None]
    passed = jnp.clip(ratio_or(points[:, None] - knots[None, :-1], widths, 0), 0, 1)
    return -jnp.diff(passed, axis=1, prepend=1, append=0)


def where_all(condition: Array, chosen: Any, otherwise: Any) -> Any:
    """`jnp.where` on each array of two trees."""

    def pick(new: Array, old: Array) -> Array:
        # In a loop, one `where` compiles to a masked store, which is slow on AMD's AVX2 processors.
        return jnp.where(condition, new, 0) + jnp.where(condition, 0, old)

    return jax.tree.map(pick, chosen, otherwise)
