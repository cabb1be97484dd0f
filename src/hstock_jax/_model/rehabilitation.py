"""A stable stock whose dwellings are made as new once in their lives (Johnstone 1998)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from hstock_jax._model.arrays import ByAge, Scalar, ratio_or
from hstock_jax._model.dwelling import Dwelling, entries, upkeep
from hstock_jax._model.life_table import present_value, survival


class Outcome(NamedTuple):
    """The stock under each rehabilitation age. Costs are in cu per dwelling per year."""

    rehabilitation_age: Array
    services_ratio: Array
    replacement_cost: Array
    rehabilitation_cost: Array
    total_cost: Array
    bcr_lower: Array
    bcr_maximum: Array
    max_cost_ratio: Array
    new_build_cost: Array
    maintenance_cost: Array


def budget_ratio(dwelling: Dwelling, discount_rate: Scalar) -> ByAge:
    """The most that it is worth spending, in cu, to make a dwelling of each age as new."""
    q = dwelling.lifelong_mortality()
    benefits = present_value(q, dwelling.schedules.services, discount_rate)
    outlay = present_value(q, upkeep(dwelling), discount_rate)
    budget = (1 + outlay[0]) * (1 - ratio_or(benefits, benefits[0], 1)) - (outlay[0] - outlay)
    return budget.at[0].set(0)  # As it is, but for rounding.


def simulate(
    dwelling: Dwelling, discount_rate: Scalar, share: Scalar, count: int, share_of_stock: bool
) -> Outcome:
    """Rehabilitation at each age below `count`. Age 0 means none.

    `share` is of each cohort, or else of the standing stock, where longer lives weigh more.
    """
    schedules, costs = dwelling.schedules, dwelling.costs
    q = dwelling.lifelong_mortality()
    l = survival(q, dwelling.growth_rate)

    def add(before: tuple, year: tuple) -> tuple[tuple, tuple]:
        standing, q, services, maintenance = year
        lived = standing * (1 - q / 2)
        terms = standing, standing * q, lived * services, lived * maintenance
        return jax.tree.map(jnp.add, before, terms), before

    years = l, q, schedules.services, upkeep(dwelling)
    whole_life, before = jax.lax.scan(add, (jnp.zeros(()),) * 4, years)

    def at_age(age: Array, before: tuple, reached: Scalar, budget: Scalar) -> Outcome:
        # Those that reach the age start a whole life again.
        two_lives = jax.tree.map(lambda first, whole: first + reached * whole, before, whole_life)
        chosen = share
        if share_of_stock:
            longer = (two_lives[0] - two_lives[1] / 2) / (whole_life[0] - whole_life[1] / 2)
            chosen = share / (share + (1 - share) * longer)
        standing, lost, services, maintenance = jax.tree.map(
            lambda two, one: chosen * two + (1 - chosen) * one, two_lives, whole_life
        )
        stock = standing - lost / 2
        built, replaced = entries(dwelling.growth_rate, standing, lost)
        new_build, replacement = costs.new_build * built, costs.replacement * replaced
        rehabilitation = chosen * reached * jnp.clip(budget, 0, 1)
        if_free = new_build + replacement + maintenance
        return Outcome(
            rehabilitation_age=age,
            services_ratio=services / stock,
            replacement_cost=replacement / stock,
            rehabilitation_cost=rehabilitation / stock,
            total_cost=(if_free + rehabilitation) / stock,
            bcr_lower=services / (if_free + rehabilitation),
            bcr_maximum=services / if_free,
            max_cost_ratio=budget,
            new_build_cost=new_build / stock,
            maintenance_cost=maintenance / stock,
        )

    tried = jax.tree.map(lambda x: x[:count], (before, l, budget_ratio(dwelling, discount_rate)))
    return jax.vmap(at_age)(jnp.arange(count), *tried)
