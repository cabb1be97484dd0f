"""Money through time: discounting, inflation and payback."""

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from hstock_jax._model.arrays import ByYear, Scalar


def compounded(rate: ByYear) -> Float[Array, " year_and_one"]:
    """What 1 has grown to at the start of each year, and at the end of the last."""
    return jnp.append(1, jnp.cumprod(1 + rate))


def payback(to_date: ByYear, baseline: ByYear) -> Scalar:
    """The first year, from 0, from which a running total stays at or below the baseline's.

    It is NaN if there is none.
    """
    rounding = 64 * jnp.finfo(to_date.dtype).eps * jnp.abs(baseline)
    above = to_date > baseline + rounding
    year = jnp.max(above * jnp.arange(1, len(above) + 1))
    return jnp.where(above[-1], jnp.nan, year)
