"""When components fall due, who renews them, and what they are still worth."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, Int

from hstock_jax._model.arrays import ByComponent, Scalar, ratio_or
from hstock_jax._model.dwelling import Cycle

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
    when_due: Bool[Array, ""]
    survival: Float[Array, " age"]
    """It ends in a 0, which stands for every later age."""

    def renewing(self, ages: Array) -> Shares:
        """The share that renews a component which falls due at some ages.

        That is everyone, or else the papers' s[y + z] / s[y]: the owners whom the work will serve
        for a whole cycle.
        """
        end = ages + self.cycles[:, None].astype(int)
        then, now = (self.survival.at[age].get(mode="clip") for age in (end, ages))
        lasting = ratio_or(then, now, 0)
        return jnp.where(self.when_due, 1, jnp.where(end <= self.structural_life, lasting, 0))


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


def renewals(parts: Parts, ages: Ages, due: Shares, overdue: Shares) -> Renewals:
    """Of one dwelling at each effective age."""
    renewing = parts.renewing(ages[None])
    standing = (ages < parts.structural_life)[None]
    due, overdue = due * standing, overdue * standing
    price = parts.costs[:, None] * jnp.exp(parts.escalation * ages)[None]
    work = Work(price * due * renewing, price * due * (1 - renewing), price * overdue * renewing)
    quantities = jnp.matmul(parts.contents, due * renewing, precision="highest")
    return Renewals(Work(*(cost.sum(axis=0) for cost in work)), work, quantities)


def on_cycle(parts: Parts, ages: Ages) -> Renewals:
    """With no date known, a component falls due at ages z, 2z and so on."""
    due = Cycle.of(parts.cycles[:, None]).divides(ages[None]) & (ages[None] > 0)
    return renewals(parts, ages, due, jnp.zeros_like(due))


def last_due(parts: Parts, ages: Ages) -> tuple[Int[Array, "component cohort"], Shares]:
    """With no date known: the years since a component last fell due, and the share that skipped it.

    This is before the year's work, so one that is due now has stood for its whole cycle.
    """
    cycles = parts.cycles[:, None].astype(int)
    then = jnp.maximum(ages[None] - 1, 0) // cycles * cycles
    return ages[None] - then, jnp.where(then > 0, 1 - parts.renewing(then), 0)


def value_on_cycle(parts: Parts, ages: Ages) -> Float[Array, " cohort"]:
    since, skipped = last_due(parts, ages)
    return (parts.costs[:, None] * (1 - skipped) * (1 - since / parts.cycles[:, None])).sum(axis=0)
