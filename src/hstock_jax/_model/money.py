"""Money through time: discounting, inflation and payback."""

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from hstock_jax._model.arrays import ByYear, Scalar


def compounded(rate: ByYear) -> Float[Array, " year_and_one"]:
    """What 1 has grown to at the start of each year, and at the end of the last."""
    return jnp.append(1, jnp.cumprod(1 + rate))


def discounted(amounts: ByYear, at_start: ByYear | float, rate: ByYear) -> ByYear:
    """Each year's amount as at the start of the first year.

    The part `at_start` is discounted from its year's start, and the rest from its year's end.
    """
    factors = 1 / compounded(rate)
    return at_start * factors[:-1] + (amounts - at_start) * factors[1:]


def payback(to_date: ByYear, baseline: ByYear) -> Scalar:
    """The first year, from 0, from which a running total stays at or below the baseline's.

    Nothing pays back before it differs from the baseline. The year is NaN if there is none.
    """
    rounding = 64 * jnp.finfo(to_date.dtype).eps * jnp.abs(baseline)
    above, differs = to_date > baseline + rounding, jnp.abs(to_date - baseline) > rounding
    year = jnp.maximum(jnp.max(above * jnp.arange(1, len(above) + 1)), jnp.argmax(differs))
    return jnp.where(above[-1] | ~differs.any(), jnp.nan, year)
