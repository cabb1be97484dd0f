"""When a dwelling's components fall due, who renews them, and what that costs.

A component has a life table of its own. With an exact cycle it has one possible life, and with a
spread it has many. Every function here is for one dwelling type.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, Int

from hstock_jax._model.arrays import ByAge, ByComponent, Scalar, ratio_or
from hstock_jax._model.cycles import ByComponentAndAge, life_chances


class ComponentLives(NamedTuple):
    """The whole numbers of years that each component may last, and the chance of each."""

    years: Int[Array, "component life"]
    chances: Float[Array, "component life"]

    @classmethod
    def exact(cls, cycles: ByComponent) -> "ComponentLives":
        return cls(cycles.astype(int)[:, None], jnp.ones_like(cycles)[:, None])

    @classmethod
    def spread(cls, cycles: ByComponent, spreads: ByComponent, longest: int) -> "ComponentLives":
        """Every life from 1 year to the `longest`, which stands for all longer ones too."""
        chances = life_chances(cycles, spreads, longest)[:, 1:]
        rest = 1 - chances.sum(axis=1, keepdims=True)
        rest = jnp.where(rest > 1e3 * jnp.finfo(rest.dtype).eps, rest, 0)  # Or it is rounding.
        years = jnp.broadcast_to(jnp.arange(1, longest + 1)[None], (len(cycles), longest))
        return cls(years, jnp.concatenate([chances, rest], axis=1))

    def lasting(self, since: Int[Array, " since"]) -> Float[Array, "component since"]:
        """The chance that a component has not fallen due before so many years have passed."""
        return (self.chances[..., None] * (self.years[..., None] >= since[None, None])).sum(axis=1)

    def falling_due(self, count: int) -> ByComponentAndAge:
        """The share of dwellings whose component starts a new life at each of `count` ages."""
        if self.years.shape[1] == 1:
            return (jnp.arange(count)[None] % self.years == 0).astype(self.chances.dtype)

        def next_age(earlier: Array, _: None) -> tuple[Array, Array]:
            due = (earlier * self.chances).sum(axis=1, keepdims=True)
            return jnp.concatenate([due, earlier[:, :-1]], axis=1), earlier[:, 0]

        new = jnp.zeros_like(self.chances).at[:, 0].set(1)
        return jax.lax.scan(next_age, new, length=count)[1].T

    def outlasted(self, survival: ByAge, structural_life: Scalar, count: int) -> ByComponentAndAge:
        """The papers' s[y + z] / s[y]: the share of dwellings that will outlast work at age y.

        `survival` runs on for `count` ages past any structural life.
        """
        later = jax.vmap(jax.vmap(lambda z: jax.lax.dynamic_slice(survival, [z], [count])))
        ends = self.years[..., None] + jnp.arange(count)[None, None]
        served = jnp.where(ends <= structural_life, later(self.years), 0)
        standing = (self.chances[..., None] * served).sum(axis=1)
        return ratio_or(standing, survival[None, :count], 0)


class ComponentRates(NamedTuple):
    """A dwelling type's components. One that the type lacks costs nothing and holds nothing."""

    present: Bool[Array, " component"]
    cycles: ByComponent
    costs: Float[Array, "basis component"]
    """The cost of one renewal for each dwelling and then, if any is stated so, for each m2."""
    contents: Float[Array, "quantity component"]
    lasting: Float[Array, "component since"]
    hazard: Float[Array, "component since"]
    """The chance of having lasted so many years since a renewal, and of then falling due."""
    worth: Float[Array, "component since"]
    """The share of its cost that a component is then still worth."""
    falling_due: ByComponentAndAge
    """For dwellings whose dates are not known. It is 1 at age 0, when every component is new."""
    renewing: ByComponentAndAge
    """The share of owners who renew a component that falls due at each effective age."""

    def undated(
        self, ages: Int[Array, " cohort"], since: Int[Array, " since"]
    ) -> Float[Array, "2 component cohort since"]:
        """Where no date is known, the share of a cohort whose component fell due so long ago.

        The second half is the part of that share which was in fact renewed then. Both are before
        the year's work, so a component that is due now has stood for its whole life.
        """
        then = ages[:, None] - since[None]
        happened = (then >= 0) & ((since > 0)[None] | ((ages == 0)[:, None] & (then == 0)))
        due, renewing = (
            jnp.take(by_age, then, axis=1, mode="clip")
            for by_age in (self.falling_due, self.renewing.at[:, 0].set(1))
        )
        shares = due * happened[None] * self.lasting[:, None]
        return jnp.stack([shares, shares * renewing])


class Renewals(NamedTuple):
    """The year's renewals in one dwelling of each age or cohort, which is the last axis."""

    done: Float[Array, "basis cohort"]
    skipped: Float[Array, "basis cohort"]
    backlog: Float[Array, "basis cohort"]
    """The cost of the work that is done, of that which owners skip, and of what was overdue."""
    by_component: tuple[Float[Array, "basis component cohort"], ...]
    """The same three costs, for each component."""
    quantities: Float[Array, "quantity cohort"]
    value: Float[Array, "basis cohort"]
    """What the components are worth before the work."""


def renewals(
    components: ComponentRates,
    due: Float[Array, "component cohort"],
    overdue: Float[Array, "component cohort"],
    worth: Float[Array, "component cohort"],
    renewing: Float[Array, "component cohort"],
    escalation: Float[Array, " cohort"],
) -> Renewals:
    """Cost the components that fall due. The escalation is 0 past the structural life."""
    costs = components.costs[..., None]
    shares = due * renewing, due * (1 - renewing), overdue * renewing
    done, skipped, backlog = (costs * (share * escalation[None])[None] for share in shares)
    renewed = shares[0] * (escalation > 0)[None]
    return Renewals(
        done=done.sum(axis=1),
        skipped=skipped.sum(axis=1),
        backlog=backlog.sum(axis=1),
        by_component=(done, skipped, backlog),
        quantities=(components.contents[..., None] * renewed[None]).sum(axis=1),
        value=(costs * worth[None]).sum(axis=1),
    )
