"""What the simulators know of a dwelling type, and the costs that they share."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from hstock_jax._model.arrays import ByAge, ByComponent, Scalar, ages_to
from hstock_jax._model.life_table import cut_at
from hstock_jax._model.schedule import Schedule

_DRIFT = 2048
"""About how far past 2^32 the strides of one whole `Cycle` reach."""


class Schedules(NamedTuple):
    loss_probability: ByAge
    services: ByAge
    """In sye a year."""
    maintenance: ByAge
    """Relative to a new dwelling's, before escalation."""


class CostsInCu(NamedTuple):
    """A dwelling's costs as multiples of its construction cost, and their yearly escalation."""

    new_build: Scalar
    replacement: Scalar
    demolition: Scalar
    maintenance: Scalar
    escalation: Scalar
    refurbishment: ByComponent


class Dwelling(NamedTuple):
    schedules: Schedules
    yearly: Schedule
    """The same schedules, a year at a time."""
    costs: CostsInCu
    cycles: ByComponent
    growth_rate: Scalar
    structural_life: Scalar
    when_due: bool
    """Whether every dwelling renews what falls due, or only those that will outlast the work."""
    spreads: ByComponent | None = None
    """Each life's coefficient of variation. None if every component lasts exactly its cycle."""

    def lifelong_mortality(self) -> ByAge:
        """Mortality with no span imposed but the structural life."""
        return cut_at(self.schedules.loss_probability, self.structural_life)


class QuantitiesHeld(NamedTuple):
    """How much of each named quantity a dwelling holds."""

    total: Float[Array, " quantity"]
    components: Float[Array, "quantity component"]
    """The part of the total that is renewed with each component."""
    recycled: Float[Array, " quantity"]


def upkeep(dwelling: Dwelling) -> ByAge:
    """Yearly maintenance in cu at each effective age."""
    costs, relative = dwelling.costs, dwelling.schedules.maintenance
    return costs.maintenance * relative * jnp.exp(costs.escalation * ages_to(len(relative)))


def scaled_cycles(cycles: ByComponent, scale: Scalar) -> ByComponent:
    """Cycles in whole years, a tie going toward the unscaled cycle."""
    # The nudge settles ties even where binary noise hides them: 25 * 1.1 is 27.500000000000004.
    nudge = 1 + jnp.sign(1 - scale) * 4 * jnp.finfo(cycles.dtype).eps
    return jnp.maximum(1, jnp.round(cycles * scale * nudge))


class Cycle(NamedTuple):
    """A whole number of years, held so that testing for its multiples is one multiplication.

    A remainder does not vectorise. But with a stride of a little over 2^32 / years, k whole cycles
    wrap round to about k x `_DRIFT`, and other ages land far from 0 (after Lemire, Kaser and Kurz,
    2019). This holds for ages up to 1,000.
    """

    stride: Array

    @classmethod
    def of(cls, years: Array) -> "Cycle":
        years = jnp.minimum(years, 1001)
        surplus = (_DRIFT / years).astype(jnp.uint32) + 2
        return cls(jnp.uint32(2**32 - 1) // years.astype(jnp.uint32) + surplus)

    def divides(self, age: Array, min_cycles: int = 1) -> Array:
        """Whether `age` is a whole number of cycles, and at least `min_cycles` (1 or 2) of them."""
        return age.astype(jnp.uint32) * self.stride - min_cycles * _DRIFT < 1024 * _DRIFT


def losses(growth_rate: Scalar, standing: Array) -> Array:
    """A stable stock's yearly losses, per dwelling of age 0: its entries less its growth."""
    return jnp.maximum(0, jnp.exp(growth_rate) - jnp.expm1(growth_rate) * standing)


def entries(growth_rate: Scalar, standing: Array, lost: Array) -> tuple[Array, Array]:
    """A stable stock's yearly new build and replacement, per dwelling of age 0.

    They add up to exp(r). A shrinking stock has no new build, and replaces only part of its losses.
    """
    new_build = jnp.maximum(0, jnp.expm1(growth_rate)) * standing
    return new_build, jnp.where(growth_rate < 0, jnp.exp(growth_rate), lost)
