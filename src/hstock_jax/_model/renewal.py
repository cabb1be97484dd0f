"""When a dwelling's components fall due, who renews them, and what that costs.

A component has a life table of its own. With an exact cycle it has one possible life, and with a
spread it has many. Every function here is for one dwelling type.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import digamma, gammaln
from jaxtyping import Bool, Float, Int

from hstock_jax._model.arrays import ByAge, ByComponent, Scalar, ages_to, ratio_or
from hstock_jax._model.dwelling import Dwelling
from hstock_jax._model.mortality import weibull_log_survival

ByComponentAndAge = Float[Array, "component age"]
_LEAST_SPREAD = 1e-4
_LEAST_SURVIVAL = 1e-12
"""A component's life table ends where this share is left. One that is any older is overdue."""


class ComponentLives(NamedTuple):
    """The whole numbers of years that each component may last, and the chance of each."""

    years: Int[Array, "component life"]
    chances: Float[Array, "component life"]

    @classmethod
    def exact(cls, cycles: ByComponent) -> "ComponentLives":
        return cls(cycles.astype(int)[:, None], jnp.ones_like(cycles)[:, None])

    @classmethod
    def spread(cls, cycles: ByComponent, spreads: ByComponent, longest: int) -> "ComponentLives":
        """Every life from 1 year to the `longest`, which stands for all longer ones too.

        Lives follow a Weibull whose mean is the cycle and whose coefficient of variation is the
        spread. They are rounded to the nearest year. With no spread, the life is the cycle.
        """
        years = jnp.arange(1, longest + 1)

        def chances(cycle: Scalar, spread: Scalar) -> Array:
            shape = _weibull_shape(jnp.maximum(spread, _LEAST_SPREAD))
            scale = cycle / jnp.exp(gammaln(1 + 1 / shape))
            edges = jnp.where(years > 1, ages_to(longest) + 0.5, 0)
            lasting = jnp.exp(weibull_log_survival(edges, shape, scale))
            lasting = jnp.where(spread > 0, lasting * (lasting > _LEAST_SURVIVAL), years <= cycle)
            return lasting - jnp.append(lasting[1:], 0)

        by_component = jnp.broadcast_to(years[None], (len(cycles), longest))
        return cls(by_component, jax.vmap(chances)(cycles, spreads))

    def lasting(self, since: Int[Array, " since"]) -> Float[Array, "component since"]:
        """The chance that a component has not fallen due before so many years have passed."""
        return (self.chances[..., None] * (self.years[..., None] >= since[None, None])).sum(axis=1)

    def falling_due(self, count: int) -> ByComponentAndAge:
        """The share of dwellings whose component starts a new life at each of `count` ages."""
        if self.years.shape[1] == 1:
            return (jnp.arange(count)[None] % self.years == 0).astype(self.chances.dtype)
        ending = self.ending(count - 1, self.chances)
        return jnp.pad(ending, [(0, 0), (1, 0)], constant_values=1)

    def ending(self, count: int, weights: Float[Array, "component life"]) -> ByComponentAndAge:
        """The lives that end with each year of age, where each life counts for its weight.

        This solves the renewal equation, u[y] = sum of f[k] u[y - k], for lives with a spread.
        """

        def next_age(fitted: Array, _: None) -> tuple[Array, ByComponent]:
            """`fitted` is the chance that a new component was fitted each year, latest first."""
            due = (self.chances * fitted).sum(axis=1, keepdims=True)
            return jnp.concatenate([due, fitted[:, :-1]], axis=1), (weights * fitted).sum(axis=1)

        as_built = jnp.zeros_like(self.chances).at[:, 0].set(1)
        return jax.lax.scan(next_age, as_built, length=count)[1].T

    def outlasted(self, survival: ByAge, structural_life: Scalar, count: int) -> ByComponentAndAge:
        """The papers' s[y + z] / s[y]: the share of dwellings that will outlast work at age y.

        `survival` runs on for `count` ages past any structural life.
        """
        later = jax.vmap(jax.vmap(lambda z: jax.lax.dynamic_slice(survival, [z], [count])))
        ends = self.years[..., None] + jnp.arange(count)[None, None]
        served = jnp.where(ends <= structural_life, later(self.years), 0)
        standing = (self.chances[..., None] * served).sum(axis=1)
        return ratio_or(standing, survival[None, :count], 0)


def _weibull_shape(variation: Scalar) -> Scalar:
    """Solve log(1 + cv^2) = lgamma(1 + 2t) - 2 lgamma(1 + t) for t = 1 / shape."""

    def step(_: int, t: Scalar) -> Scalar:
        error = gammaln(1 + 2 * t) - 2 * gammaln(1 + t) - jnp.log1p(variation**2)
        return t - error / (2 * digamma(1 + 2 * t) - 2 * digamma(1 + t))

    return 1 / jax.lax.fori_loop(0, 5, step, variation)


def renewals_by_age(dwelling: Dwelling, rate: Scalar | float = 0) -> ByComponentAndAge:
    """With a spread, the expected renewals that a span lets in by reaching through each age.

    Under `when_due` these are the renewals that fall due at that age. Under the owners' rule they
    are those whose own life ends with that year, each grown at `rate` over that life. The first of
    each component is part of the building, and is no renewal.
    """
    assert dwelling.spreads is not None
    count = len(dwelling.schedules.services)
    lives = ComponentLives.spread(dwelling.cycles, dwelling.spreads, count + 1)
    if dwelling.when_due:
        return lives.falling_due(count).at[:, 0].set(0)
    grown = lives.chances * jnp.exp(rate * (ages_to(count + 1) + 1))[None]
    return lives.ending(count, grown) - grown[:, :count]


def renewals_within(dwelling: Dwelling) -> Float[Array, "component span"]:
    """How often each component is renewed in a dwelling that stands for each span, on average."""
    if dwelling.spreads is not None:
        return renewals_by_age(dwelling).cumsum(axis=1)
    spans, cycles = ages_to(len(dwelling.schedules.services))[None] + 1, dwelling.cycles[:, None]
    # The age by which a renewal must fall due, if it is to be made within the span.
    latest = spans - (1 if dwelling.when_due else cycles)
    return jnp.maximum(0, latest // cycles).astype(int)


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
    """The share of its cost that a component is still worth so many years after a renewal."""
    falling_due: ByComponentAndAge
    """The share that falls due at each age where no date is known. At age 0 it is 1: all new."""
    renewing: ByComponentAndAge
    """The share of owners who renew a component that falls due at each effective age."""

    def undated(
        self, ages: Int[Array, " cohort"], since: Int[Array, " since"]
    ) -> Float[Array, "2 component cohort since"]:
        """Where no date is known, the share of a cohort whose component fell due so long ago.

        The second half is the part of that share which was in fact renewed then. Both are before
        the year's work, so a component that is due now has stood for its whole life.
        """
        due_at = ages[:, None] - since[None]
        happened = (due_at >= 0) & ((since > 0)[None] | ((ages == 0)[:, None] & (due_at == 0)))
        due, renewing = (
            jnp.take(by_age, due_at, axis=1, mode="clip")
            for by_age in (self.falling_due, self.renewing.at[:, 0].set(1))
        )
        shares = due * happened[None] * self.lasting[:, None]
        return jnp.stack([shares, shares * renewing])


class Renewals(NamedTuple):
    """The year's renewals in one dwelling of each age or cohort, which is the last axis."""

    carried_out: Float[Array, "basis cohort"]
    skipped: Float[Array, "basis cohort"]
    backlog: Float[Array, "basis cohort"]
    """The costs of the work that is carried out, that owners skip, and that was overdue."""
    by_component: tuple[Float[Array, "basis component cohort"], ...]
    """The costs `carried_out`, `skipped` and `backlog`, for each component."""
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
    carried_out, skipped, backlog = (costs * (share * escalation[None])[None] for share in shares)
    renewed = shares[0] * (escalation > 0)[None]
    return Renewals(
        carried_out=carried_out.sum(axis=1),
        skipped=skipped.sum(axis=1),
        backlog=backlog.sum(axis=1),
        by_component=(carried_out, skipped, backlog),
        quantities=(components.contents[..., None] * renewed[None]).sum(axis=1),
        value=(costs * worth[None]).sum(axis=1),
    )
