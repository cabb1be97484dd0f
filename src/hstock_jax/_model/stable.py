"""A stable stock with periodic refurbishment (Johnstone 2004), at every span in one pass."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from hstock_jax._model import NATURAL_END
from hstock_jax._model.arrays import ByComponent, Scalar, ages_to, ratio_or
from hstock_jax._model.dwelling import Contents, Costs, Cycle, Dwelling, entries

_MOST_UNROLLED = 32


class Outcome(NamedTuple):
    """A stock under one span, or under each. Flows are per dwelling per year, costs in cu."""

    span: Array
    bcr: Array
    service_loss_index: Array
    new_build_cost: Array
    maintenance_cost: Array
    refurbishment_cost: Array
    demolition_cost: Array
    replacement_cost: Array
    total_cost: Array
    average_service_life: Array
    mean_age: Array


class Simulation(NamedTuple):
    best: Outcome
    by_span: Outcome
    searched: Array
    """Whether each span was a candidate for the best."""


class _Sums(NamedTuple):
    """Sums over the ages so far, per dwelling of age 0."""

    standing: Array
    lost: Array
    services: Array
    maintenance: Array
    refurbishment: Array
    age: Array
    life: Array


class _Cohort(NamedTuple):
    survival: Scalar
    standing: Scalar
    escalated: Scalar


def simulate(
    dwelling: Dwelling, shortest: Scalar, longest: Scalar, unroll: bool = False
) -> Simulation:
    """Every span up to the schedules' length, and the best from `shortest` to `longest`.

    Whatever a caller leaves unused is never computed, so a sweep that wants only the best span
    stores no curves. With `unroll`, components are summed term by term, which fuses into the pass
    over age: much faster to run, but slower to compile.
    """
    costs, growth = dwelling.costs, dwelling.growth_rate
    shrink, escalate = jnp.exp(-growth), jnp.exp(costs.escalation)
    longest = jnp.minimum(longest, dwelling.structural_life)
    shortest = jnp.minimum(shortest, longest)
    weights = costs.refurbishment
    if not dwelling.when_due:
        # The refurbishment at age y counts from span n = y + z on, and there it is
        # l[y] (s[n] / s[y]) exp(g y) = l[n] exp(g n) exp((r - g) z).
        weights *= jnp.exp((growth - costs.escalation) * dwelling.cycles)
    parts = [(Cycle.of(dwelling.cycles), weights)]
    if unroll and len(weights) <= _MOST_UNROLLED:
        parts = list(zip(map(Cycle, *parts[0][0]), weights, strict=True))

    def counts(cycle: Cycle, age: Scalar) -> Array:
        """Whether a renewal enters the accounts of the spans that include this age."""
        return cycle.divides(age) & (age > 0) if dwelling.when_due else cycle.repeats_at(age + 1)

    def next_age(state: tuple, year: tuple) -> tuple[tuple, tuple[_Sums, Array]]:
        (s, l, escalated), sums, best = state
        age, (q, services, maintenance) = year
        span = age + 1
        older = _Cohort(s * (1 - q), l * (1 - q) * shrink, escalated * escalate)
        renewing = l * escalated if dwelling.when_due else older.standing * older.escalated
        due = sum(jnp.sum(jnp.where(counts(cycle, age), weight, 0)) for cycle, weight in parts)
        refurbishment = sums.refurbishment + due * renewing

        def with_this_age(q: Scalar | float) -> _Sums:
            lived = 1 - q / 2
            return _Sums(
                standing=sums.standing + l,
                lost=sums.lost + l * q,
                services=sums.services + l * lived * services,
                maintenance=sums.maintenance + l * lived * maintenance * escalated,
                refurbishment=refurbishment,
                age=sums.age + l * lived * (age + 0.5),
                life=sums.life + s * lived,
            )

        cut = with_this_age(1.0)
        # A stock that dies out before the shortest span still has one: its natural span.
        long_enough = (span >= shortest) | (older.survival < NATURAL_END)
        searched = long_enough & (span <= longest) & (s >= NATURAL_END)
        # XLA repeats cheap steps for each of their users, but not a division: so mask before it.
        bcr = jnp.where(searched, cut.services, -jnp.inf) / sum(_costs(dwelling, cut).values())
        better = bcr > best[0]
        best = jax.tree.map(lambda new, old: jnp.where(better, new, old), (bcr, span, cut), best)
        return (older, with_this_age(q), best), (cut, searched)

    ages = ages_to(len(dwelling.schedules.services))
    zero, one = jnp.zeros(()), jnp.ones(())
    nothing = _Sums(*[zero] * len(_Sums._fields))
    start = _Cohort(one, one, one), nothing, (-one, zero, nothing)
    (*_, (_, span, best)), (sums, searched) = jax.lax.scan(
        next_age, start, (ages, dwelling.schedules)
    )
    by_span = jax.vmap(_outcome, (None, 0, 0))(dwelling, ages + 1, sums)
    return Simulation(_outcome(dwelling, span, best), by_span, searched)


def _costs(dwelling: Dwelling, sums: _Sums) -> dict[str, Array]:
    costs = dwelling.costs
    new_build, replacement = entries(dwelling.growth_rate, sums.standing, sums.lost)
    return {
        "new_build_cost": costs.new_build * new_build,
        "maintenance_cost": costs.maintenance * sums.maintenance,
        "refurbishment_cost": sums.refurbishment,
        "demolition_cost": costs.demolition * sums.lost,
        "replacement_cost": costs.replacement * replacement,
    }


def _outcome(dwelling: Dwelling, span: Scalar, sums: _Sums) -> Outcome:
    costs = _costs(dwelling, sums)
    total = sum(costs.values(), jnp.zeros(()))
    stock = sums.standing - sums.lost / 2
    return Outcome(
        span=span.astype(int),
        bcr=sums.services / total,
        service_loss_index=sums.services / stock,
        **{name: cost / stock for name, cost in costs.items()},
        total_cost=total / stock,
        average_service_life=sums.life,
        mean_age=sums.age / stock,
    )


def refurbishment_by_component(dwelling: Dwelling) -> Array:
    """Each component's part of the refurbishment cost at each span: [component, span]."""

    def alone(cost: Scalar, cycle: Scalar) -> Array:
        costs = dwelling.costs._replace(refurbishment=cost[None])
        return _by_span(dwelling._replace(costs=costs, cycles=cycle[None])).refurbishment_cost

    return jax.vmap(alone)(dwelling.costs.refurbishment, dwelling.cycles)


def quantities_per_sye(dwelling: Dwelling, contents: Contents, unroll: bool) -> Array:
    """Each quantity's inflow, less its recycled outflow, per sye: [quantity, span].

    A quantity is a cost in another currency, so the same pass over age accounts for it.
    """

    def alone(whole: Scalar, components: ByComponent, recycled: Scalar) -> Array:
        none = jnp.zeros(())
        costs = Costs(whole, whole, -recycled * whole, none, none, (1 - recycled) * components)
        flows = _by_span(dwelling._replace(costs=costs), unroll)
        return ratio_or(flows.total_cost, flows.service_loss_index, 0)

    return jax.vmap(alone)(*contents)


def _by_span(dwelling: Dwelling, unroll: bool = False) -> Outcome:
    return simulate(dwelling, jnp.ones(()), jnp.ones(()), unroll).by_span
