"""When components fall due, who renews them, and what they are still worth."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, Int

from hstock_jax._model.arrays import ByAge, ByComponent, Scalar, ages_to, ratio_or
from hstock_jax._model.dwelling import Cycle, Dwelling
from hstock_jax._model.life_table import survival

Ages = Int[Array, " cohort"]
Shares = Float[Array, "component cohort"]


class Parts(NamedTuple):
    """A dwelling type's components, and its rule for renewing them."""

    present: Bool[Array, " component"]
    """Types share one axis of components. One that a type lacks costs and holds nothing."""
    cycles: ByComponent
    costs: ByComponent
    contents: Float[Array, "quantity component"]
    escalation: Scalar
    structural_life: Scalar
    renewing: Float[Array, "component age"]
    """The share that renews a component if it falls due at each effective age."""

    def renewing_at(self, ages: Int[Array, "#component cohort"]) -> Shares:
        return jnp.take_along_axis(self.renewing, jnp.maximum(ages, 0), axis=1, mode="clip")


def renewing(dwelling: Dwelling, cycles: ByComponent, count: int) -> Float[Array, "component age"]:
    """Everyone, or else the papers' s[y + z] / s[y]: those whom the work will serve in full."""
    if dwelling.when_due:
        return jnp.ones((len(cycles), count))
    s = jnp.append(survival(dwelling.schedules.loss_probability), jnp.zeros(count))

    def of_cycle(cycle: Scalar) -> ByAge:
        lasting = ratio_or(jax.lax.dynamic_slice(s, [cycle.astype(int)], [count]), s[:count], 0)
        return jnp.where(ages_to(count) + cycle <= dwelling.structural_life, lasting, 0)

    return jax.vmap(of_cycle)(cycles)


class Work(NamedTuple):
    """The cost in cu of the renewals that fall due."""

    done: Array
    skipped: Array
    backlog: Array
    """The part of what is done that was overdue."""


class Renewals(NamedTuple):
    """A year's renewals. The last axis of each array is that of ages or cohorts."""

    work: Work
    by_component: Work
    quantities: Array


def renewals(parts: Parts, ages: Ages, renewing: Shares, due: Shares, overdue: Shares) -> Renewals:
    """Of one dwelling at each effective age."""
    standing = (ages < parts.structural_life)[None]
    due, overdue = due * standing, overdue * standing
    price = parts.costs[:, None] * jnp.exp(parts.escalation * ages)[None]
    work = Work(price * due * renewing, price * due * (1 - renewing), price * overdue * renewing)
    quantities = jnp.matmul(parts.contents, due * renewing, precision="highest")
    return Renewals(Work(*(cost.sum(axis=0) for cost in work)), work, quantities)


def on_cycle(parts: Parts, ages: Ages) -> Renewals:
    """With no date known, a component falls due at ages z, 2z and so on. `ages` run from 0."""
    due = Cycle.of(parts.cycles[:, None]).divides(ages[None]) & (ages[None] > 0)
    return renewals(parts, ages, parts.renewing, due, jnp.zeros_like(due))


def last_due(parts: Parts, ages: Ages) -> tuple[Int[Array, "component cohort"], Shares]:
    """With no date known: the years since a component last fell due, and the share that skipped it.

    This is before the year's work, so one that is due now has stood for its whole cycle.
    """
    cycles = parts.cycles[:, None].astype(int)
    then = jnp.maximum(ages[None] - 1, 0) // cycles * cycles
    return ages[None] - then, jnp.where(then > 0, 1 - parts.renewing_at(then), 0)


def value_on_cycle(parts: Parts, ages: Ages) -> Float[Array, " cohort"]:
    since, skipped = last_due(parts, ages)
    return (parts.costs[:, None] * (1 - skipped) * (1 - since / parts.cycles[:, None])).sum(axis=0)
