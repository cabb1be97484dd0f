"""What one dwelling gives, takes and is worth in a year, at each effective age."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from hstock_jax._model.arrays import ByAge, Scalar
from hstock_jax._model.dwelling import Dwelling, Schedules
from hstock_jax._model.life_table import life_table
from hstock_jax._model.renewal import Parts, Renewals, on_cycle, value_on_cycle


class Rates(NamedTuple):
    """Costs and values are in cu. In a projection each array has a leading axis of types."""

    loss_probability: ByAge
    services: ByAge
    maintenance_cost: ByAge
    renewals: Renewals
    net_value: ByAge
    structure_value: ByAge
    component_value: ByAge


def service_life(dwelling: Dwelling) -> Scalar:
    return life_table(dwelling.lifelong_mortality()).life_expectancy[0]


def rates(schedules: Schedules, parts: Parts, cu: Scalar, count: int) -> Rates:
    """The first `count` ages, from lifelong mortality, services and upkeep in the type's own cu.

    `cu` is this type's construction cost in the stock's common cu.
    """
    ages, (q, services, upkeep) = jnp.arange(count), schedules
    expectancy = life_table(q).life_expectancy[:count]
    return Rates(
        loss_probability=q[:count],
        services=services[:count],
        maintenance_cost=cu * upkeep[:count],
        renewals=on_cycle(parts, ages),
        # The worksheet's straight line, whose ages count from 1.
        net_value=cu * jnp.maximum(0, 1 - (ages + 1) / expectancy[0]),
        structure_value=jnp.maximum(0, cu - parts.costs.sum()) * expectancy / (ages + expectancy),
        component_value=value_on_cycle(parts, ages),
    )


def weighed(dwellings: Float[Array, "layer type cohort"], each: Array) -> Array:
    """Dwellings times what each has or does, which may have more axes after that of types."""
    return jnp.expand_dims(dwellings, range(2, each.ndim - 1)) * each
