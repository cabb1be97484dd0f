"""What one dwelling gives and takes in a year, at each effective age."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from hstock_jax._model.arrays import ByAge, Scalar, ages_to, ratio_or
from hstock_jax._model.dwelling import Contents, Cycle, Dwelling, upkeep
from hstock_jax._model.life_table import life_table, survival


class Rates(NamedTuple):
    """Costs and values are in cu. In a projection each array has a leading axis of types."""

    loss_probability: ByAge
    services: ByAge
    maintenance_cost: ByAge
    refurbishment_cost: ByAge
    component_costs: Float[Array, "component age"]
    renewed_quantities: Float[Array, "quantity age"]
    net_value: ByAge


def service_life(dwelling: Dwelling) -> Scalar:
    return life_table(dwelling.lifelong_mortality()).life_expectancy[0]


def renewals(dwelling: Dwelling, count: int) -> Float[Array, "component age"]:
    """The share of standing dwellings that renew each component: s[y + z] / s[y] when it is due."""
    s = jnp.append(survival(dwelling.schedules.loss_probability), 0)
    ages, cycles = ages_to(count)[None], dwelling.cycles[:, None]
    end = ages + cycles
    due = Cycle.of(cycles).divides(ages) & (ages > 0) & (end <= dwelling.structural_life)
    lasting = ratio_or(s[jnp.minimum(end, len(s) - 1).astype(int)], s[None, :count], 0)
    return jnp.where(due, lasting, 0)


def rates(dwelling: Dwelling, contents: Contents, cu: Scalar, count: int) -> Rates:
    """The first `count` ages. `cu` is this type's construction cost in the stock's common cu."""
    schedules, costs, ages = dwelling.schedules, dwelling.costs, ages_to(count)
    renewed = renewals(dwelling, count)
    component_costs = (
        cu * costs.refurbishment[:, None] * renewed * jnp.exp(costs.escalation * ages)[None]
    )
    return Rates(
        loss_probability=dwelling.lifelong_mortality()[:count],
        services=schedules.services[:count],
        maintenance_cost=cu * upkeep(dwelling)[:count],
        refurbishment_cost=component_costs.sum(axis=0),
        component_costs=component_costs,
        renewed_quantities=contents.components @ renewed,
        # The worksheet's straight line, whose ages count from 1.
        net_value=cu * jnp.maximum(0, 1 - (ages + 1) / service_life(dwelling)),
    )
