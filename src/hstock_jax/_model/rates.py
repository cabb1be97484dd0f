"""What one dwelling of a type gives, takes and is worth in a year, at each effective age."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Int

from hstock_jax._model.arrays import ByAge, Scalar, ratio_or
from hstock_jax._model.dwelling import Dwelling, scaled_cycles, upkeep
from hstock_jax._model.life_table import life_table, survival
from hstock_jax._model.rehabilitation import budget_ratio
from hstock_jax._model.renewal import ComponentLives, ComponentRates, Renewals, renewals


class AgeRates(NamedTuple):
    """The last axis of each array is effective age. Costs and values are in money."""

    loss_probability: ByAge
    at_structural_life: ByAge
    """1 at the ages at which the structural life takes every dwelling."""
    stable_stock: ByAge
    services: ByAge
    maintenance: ByAge
    escalation: ByAge
    """The factor on the cost of renewals, which is 0 past the structural life."""
    rehabilitation_budget: ByAge
    net_value: ByAge
    structure_left: ByAge
    """The share of its cost that the structure is still worth."""
    renewals: Renewals | None = None


class TypePrices(NamedTuple):
    """What one dwelling costs to build or clear, in money."""

    construction: Scalar
    new_build: Scalar
    replacement: Scalar
    demolition: Scalar


class TypeRates(NamedTuple):
    """All that a projection knows of dwelling types. Each array has a leading axis of types."""

    by_age: AgeRates
    prices: TypePrices
    service_life: Scalar
    components: ComponentRates


def age_rates(
    dwelling: Dwelling, construction: Scalar, discount_rate: Scalar, count: int
) -> tuple[AgeRates, TypePrices, Scalar]:
    """One type's rates at the first `count` ages, its prices, and its average service life."""
    q, costs = dwelling.lifelong_mortality(), dwelling.costs
    ages, expectancy = jnp.arange(len(q)), life_table(q).life_expectancy
    by_age = AgeRates(
        loss_probability=q,
        at_structural_life=(ages >= dwelling.structural_life - 1).astype(q.dtype),
        stable_stock=survival(q[:count], dwelling.growth_rate),
        services=dwelling.schedules.services,
        maintenance=construction * upkeep(dwelling),
        escalation=jnp.exp(costs.escalation * ages) * (ages < dwelling.structural_life),
        rehabilitation_budget=construction * jnp.clip(budget_ratio(dwelling, discount_rate), 0, 1),
        # This is the worksheet's straight line, whose ages count from 1.
        net_value=construction * jnp.maximum(0, 1 - (ages + 1) / expectancy[0]),
        structure_left=expectancy / (ages + expectancy),
    )
    prices = TypePrices(
        construction=construction,
        new_build=construction * costs.new_build,
        replacement=construction * costs.replacement,
        demolition=construction * costs.demolition,
    )
    return jax.tree.map(lambda rate: rate[:count], by_age), prices, expectancy[0]


def component_rates(
    parameters: Mapping[str, Array],
    survival: ByAge,
    structural_life: Scalar,
    ages: int,
    since: Int[Array, " since"],
    longest_life: int | None,
    owners_rule: bool,
) -> ComponentRates:
    """One type's components. With no `longest_life`, each lasts exactly its cycle."""
    cycles = scaled_cycles(parameters["cycles"], parameters["scale.cycles"])
    lives = ComponentLives.exact(cycles)
    if longest_life:
        lives = ComponentLives.spread(cycles, parameters["spreads"], longest_life)
    renewing = jnp.ones((len(cycles), ages))
    if owners_rule:
        outlasted = lives.outlasted(survival, structural_life, ages)
        renewing = jnp.where(parameters["when_due"], 1, outlasted)
    lasting = lives.lasting(since)
    return ComponentRates(
        present=parameters["present"],
        cycles=cycles,
        costs=parameters["costs"] * parameters["scale.refurbishment"],
        contents=parameters["contents"],
        lasting=lasting,
        hazard=1 - ratio_or(lives.lasting(since + 1), lasting, 0),
        worth=jnp.clip(1 - since[None] / cycles[:, None], 0, 1),
        falling_due=lives.falling_due(ages),
        renewing=renewing,
    )


def undated_renewals(
    components: ComponentRates, escalation: Float[Array, " age"], since: Int[Array, " since"]
) -> Renewals:
    """The renewals at each age, in a dwelling whose components date from when it was new."""
    ages = jnp.arange(len(escalation))
    due = components.falling_due * (ages > 0)[None]
    worth = (components.undated(ages, since)[1] * components.worth[:, None]).sum(axis=-1)
    return renewals(components, due, jnp.zeros_like(due), worth, components.renewing, escalation)
