"""A perpetual inventory (OECD, Measuring Capital, 2009): a life table of money at constant prices.

Investment falls at mid-year, so at a year's end the money of age x is x + 0.5 years old. So is a
dwelling that is lost at age x.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from hstock_jax._model.arrays import ByAge, ByYear, Scalar, ages_to, ratio_or
from hstock_jax._model.life_table import LifeTable


class Profiles(NamedTuple):
    """What 1 of investment counts for in each stock, at each age."""

    gross: ByAge
    net: ByAge
    productive: ByAge


class CapitalAccounts(NamedTuple):
    """Each year's flows, and the stocks at its end."""

    gross_stock: ByYear
    net_stock: ByYear
    productive_stock: ByYear
    retirements: ByYear
    capital_consumption: ByYear
    from_opening: ByYear
    """The part of the net stock that was in the opening stock."""
    opening_net_stock: ByYear


def geometric(lives: LifeTable, rate: Scalar) -> Profiles:
    """Value and efficiency fall at one rate, which already allows for retirements."""
    value = (1 - rate / 2) * (1 - rate) ** ages_to(len(lives.survival))
    return Profiles(lives.years_lived, value, value)


def straight_line(lives: LifeTable, discount_rate: Scalar) -> Profiles:
    """Value is 1 - age / life. Efficiency is the rent that this implies: return plus wear."""
    age = ages_to(len(lives.survival)) + 0.5

    def over_longer_lives(amounts: ByAge) -> ByAge:
        expected = lives.losses * amounts
        return jnp.cumsum(expected[::-1])[::-1] - expected / 2

    value = lives.years_lived - age * over_longer_lives(1 / age)
    slope = over_longer_lives(discount_rate / (1 + discount_rate * age))
    return Profiles(lives.years_lived, value, lives.years_lived - age * slope)


def hyperbolic(lives: LifeTable, curvature: Scalar, discount_rate: Scalar) -> Profiles:
    """Efficiency is (life - age) / (life - curvature age). Each life is priced on its own."""
    years = ages_to(len(lives.survival))
    life, age, discount = years[None] + 0.5, years[:, None] + 0.5, 1 / (1 + discount_rate)

    def efficiency(age: Array) -> Array:
        return jnp.maximum(life - age, 0) / (life - curvature * jnp.minimum(age, life))

    # By [age, life], and discounted to when new. A year's services follow its opening efficiency.
    yearly = efficiency(age) * discount**age
    _, remaining = jax.lax.scan(
        lambda later, flow: (later + flow,) * 2, jnp.zeros_like(years), yearly, reverse=True
    )
    when_new = (efficiency(age - 0.5) * discount ** (age - 0.5)).sum(axis=0, keepdims=True)
    by_life = remaining / discount**age / when_new, efficiency(age)
    value, productive = (jnp.matmul(table, lives.losses, precision="highest") for table in by_life)
    return Profiles(lives.years_lived, value, productive)


def steady_past(growth_rate: Scalar, years: int, count: int) -> ByAge:
    """Past investment by age, had it grown steadily to 1. None passes the last age in `years`."""
    ages = ages_to(count)
    return jnp.where(ages < count - years, 1 / (1 + growth_rate) ** (ages + 1), 0)


def accounts(
    profiles: Profiles, past: ByAge, investment: ByYear, other_losses: ByYear
) -> CapitalAccounts:
    """Each year's accounts. Other losses take the same share of every age, at the year's end."""
    weights, ages = jnp.stack(profiles), ages_to(len(past))

    def stocks(by_age: ByAge) -> Array:
        return jnp.matmul(weights, by_age, precision="highest")

    def one_year(state: tuple, flows: tuple) -> tuple[tuple, CapitalAccounts]:
        (by_age, (gross_before, net_before, _)), (year, invested, lost) = state, flows
        by_age = jnp.append(invested, by_age[:-1])
        gross, net, _ = before_losses = stocks(by_age)
        kept = 1 - ratio_or(lost, net, 0)
        closing = kept * before_losses
        return (kept * by_age, closing), CapitalAccounts(
            gross_stock=closing[0],
            net_stock=closing[1],
            productive_stock=closing[2],
            retirements=gross_before + invested - gross,
            capital_consumption=net_before + invested - net,
            from_opening=kept * jnp.where(ages > year, by_age * profiles.net, 0).sum(),
            opening_net_stock=net_before,
        )

    flows = jnp.arange(len(investment)), investment, other_losses
    return jax.lax.scan(one_year, (past, stocks(past)), flows)[1]
