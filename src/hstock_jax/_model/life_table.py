"""The life table of a cohort of dwellings."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from hstock_jax._model import NATURAL_END
from hstock_jax._model.arrays import ByAge, Scalar, ages_to


class LifeTable(NamedTuple):
    loss_probability: ByAge
    survival: ByAge
    losses: ByAge
    years_lived: ByAge
    years_remaining: ByAge
    life_expectancy: ByAge


def cut_at(loss_probability: ByAge, span: Scalar | int) -> ByAge:
    """Mortality with every dwelling still standing lost in the span's last year."""
    return jnp.where(ages_to(len(loss_probability)) >= span - 1, 1, loss_probability)


def survival(loss_probability: ByAge, growth_rate: Scalar | float = 0.0) -> ByAge:
    """Share of a cohort still standing at the start of each year of age.

    With a growth rate, this is the stable stock by age, per dwelling of age 0.
    """
    shrink = jnp.exp(-growth_rate)
    start = jnp.ones((), loss_probability.dtype)
    return jax.lax.scan(lambda l, q: (l * (1 - q) * shrink, l), start, loss_probability)[1]


def present_value(loss_probability: ByAge, flow: ByAge, discount_rate: Scalar | float) -> ByAge:
    """What a yearly flow is worth over the rest of its life to a dwelling standing at each age.

    Worked backwards from the last age, so that it never divides by a survival of 0.
    """

    def earlier(later: Scalar, year: tuple[Scalar, Scalar]) -> tuple[Scalar, Scalar]:
        q, amount = year
        value = ((1 - q / 2) * amount + (1 - q) * later) / (1 + discount_rate)
        return value, value

    return jax.lax.scan(earlier, jnp.zeros(()), (loss_probability, flow), reverse=True)[1]


def life_table(loss_probability: ByAge) -> LifeTable:
    """A cohort's life table, which is closed at the array's last age."""
    q = cut_at(loss_probability, len(loss_probability))
    s = survival(q)
    expectancy = present_value(q, jnp.ones_like(q), 0.0)
    return LifeTable(q, s, s * q, s - s * q / 2, s * expectancy, expectancy)


def natural_span(surviving: ByAge) -> Scalar:
    return jnp.sum(surviving >= NATURAL_END)
