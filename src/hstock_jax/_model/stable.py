"""A stable stock with periodic refurbishment (Johnstone 2004), at every span in one pass."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from hstock_jax._model import NATURAL_END
from hstock_jax._model.arrays import Scalar, ages_to, where_all
from hstock_jax._model.dwelling import Cycle, Dwelling, QuantitiesHeld, entries, losses
from hstock_jax._model.renewal import renewals_by_age

_MAX_UNROLLED_TERMS = 128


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


class Quantity(NamedTuple):
    """A quantity's inflow, less its recycled outflow, per sye."""

    at_best: Scalar
    by_span: Array
    best_span: Scalar
    """The span at which the net inflow is least."""


class Simulation(NamedTuple):
    best: Outcome
    by_span: Outcome
    scores: Array
    """The BCR at each span from `first` to `last`, which costs less to keep than `by_span`."""
    first: Scalar
    last: Scalar
    """The ends of the spans that were searched."""
    quantities: list[Quantity]


class _Sums(NamedTuple):
    """Sums over the ages within a span, per dwelling of age 0."""

    standing: Array
    age: Array
    survival: Array
    services: Array
    maintenance: Array
    refurbishment: Array


class _Cohort(NamedTuple):
    survival: Scalar
    standing: Scalar
    escalated: Scalar


def simulate(
    dwelling: Dwelling,
    contents: QuantitiesHeld,
    shortest: Scalar,
    longest: Scalar,
    unroll: int = 0,
    holders: Sequence[Sequence[int]] = (),
) -> Simulation:
    """Every span up to the schedules' length, and the best from `shortest` to `longest`.

    Whatever a caller leaves unused is never computed, so a sweep that wants only the best span
    stores no curves. With `unroll`, components and quantities are taken term by term, and so many
    ages in each turn of the loop: much faster to run, but slower to compile. That needs the
    `holders` of each quantity: the indices of the components that have any of it.
    """
    costs, growth = dwelling.costs, dwelling.growth_rate
    shrink, escalate = jnp.exp(-growth), jnp.exp(costs.escalation)
    longest = jnp.minimum(longest, dwelling.structural_life)
    shortest = jnp.minimum(shortest, longest)
    terms = len(dwelling.cycles) + sum(1 + len(indices) for indices in holders)
    by_term = unroll > 0 and dwelling.spreads is None and terms <= _MAX_UNROLLED_TERMS
    money = _Account.of_costs(dwelling, range(len(dwelling.cycles)) if by_term else None)
    if by_term or not len(contents.total):
        by_quantity = map(QuantitiesHeld, *contents)
        quantity_accounts = list(map(partial(_Account.of_contents, dwelling), by_quantity, holders))
    else:
        quantity_accounts = [_Account.of_contents(dwelling, contents, None)]

    def next_age(state: tuple, age: Scalar) -> tuple[tuple, tuple]:
        schedule_state, (s, l, escalated), sums, renewed, best, least, last = state
        schedule_state, (q, services, maintenance) = dwelling.yearly.step(schedule_state, age)
        span = age + 1
        older = _Cohort(s * (1 - q), l * (1 - q) * shrink, escalated * escalate)
        # Under the owners' rule a renewal enters the accounts when its cycle ends.
        renewing = _Cohort(s, l, escalated) if dwelling.when_due else older
        renewal_cost = money.renewals(age) * renewing.standing * renewing.escalated
        refurbishment = sums.refurbishment + renewal_cost
        renewed = [
            so_far + account.renewals(age) * renewing.standing
            for so_far, account in zip(renewed, quantity_accounts, strict=True)
        ]

        def with_this_age(q: Scalar | float) -> _Sums:
            lived = l * (1 - q / 2)
            return _Sums(
                standing=sums.standing + l,
                age=sums.age + l * age,
                survival=sums.survival + s,
                services=sums.services + lived * services,
                maintenance=sums.maintenance + lived * maintenance * escalated,
                refurbishment=refurbishment,
            )

        cut = with_this_age(1.0)
        # A stock that dies out before the shortest span still has one: its natural span.
        long_enough = (span >= shortest) | (older.survival < NATURAL_END)
        searched = long_enough & (span <= longest) & (s >= NATURAL_END)
        total = money.turnover(cut) + costs.maintenance * cut.maintenance + refurbishment
        # XLA repeats cheap steps for each of their users, but not a division: so mask before it.
        bcr = jnp.where(searched, cut.services, -jnp.inf) / total
        per_sye = [
            jnp.where(cut.services > 0, account.turnover(cut) + in_renewals, 0)
            / jnp.where(cut.services > 0, cut.services, 1)
            for account, in_renewals in zip(quantity_accounts, renewed, strict=True)
        ]
        best = where_all(bcr > best[0], (bcr, span, cut, per_sye), best)
        least = [
            where_all(searched & (amount < old[0]), (amount, span), old)
            for amount, old in zip(per_sye, least, strict=True)
        ]
        last = where_all(searched, span, last)
        state = schedule_state, older, with_this_age(q), renewed, best, least, last
        return state, (cut, bcr, per_sye)

    ages = ages_to(len(dwelling.schedules.services))
    zero, unity = jnp.zeros(()), jnp.ones(())
    zero_sums = _Sums(*[zero] * len(_Sums._fields))
    zero_quantities = [jnp.zeros_like(account.fixed) for account in quantity_accounts]
    best = -unity, zero, zero_sums, zero_quantities
    least = [(zeros + jnp.inf, zeros) for zeros in zero_quantities]
    new_cohort = _Cohort(unity, unity, unity)
    start = dwelling.yearly.start, new_cohort, zero_sums, zero_quantities, best, least, zero
    end, (sums_by_span, scores, per_sye) = jax.lax.scan(next_age, start, ages, unroll=unroll or 1)
    *_, (_, span, sums, at_best), least, last = end
    quantities = list(map(Quantity, at_best, per_sye, (span for _, span in least)))
    if quantity_accounts and not by_term:
        quantities = list(map(Quantity, at_best[0], per_sye[0].T, least[0][1]))
    by_span = jax.vmap(partial(_outcome, dwelling))(ages + 1, sums_by_span)
    first = jnp.minimum(shortest, last)
    return Simulation(_outcome(dwelling, span, sums), by_span, scores, first, last, quantities)


class _Account(NamedTuple):
    """What a stock takes of one thing: of money in cu, of a quantity, or of each of several."""

    fixed: Array
    per_standing: Array
    """Building and clearing take `fixed + per_standing * standing`, so both are found once."""
    renewals: Callable[[Scalar], Any]
    """The weight of the renewals that a span lets in by reaching through an age."""

    @classmethod
    def of_costs(cls, dwelling: Dwelling, indices: Sequence[int] | None) -> "_Account":
        costs = dwelling.costs
        fixed, at_one = (sum(_turnover(dwelling, n).values(), jnp.zeros(())) for n in jnp.arange(2))
        renewals = _renewal_weights(dwelling, costs.refurbishment, costs.escalation, indices)
        return cls(fixed, at_one - fixed, renewals)

    @classmethod
    def of_contents(
        cls, dwelling: Dwelling, contents: QuantitiesHeld, indices: Sequence[int] | None
    ) -> "_Account":
        """The account of quantities: an entry takes all, and a loss gives back what is recycled."""
        growth, kept = dwelling.growth_rate, 1 - contents.recycled
        fixed = contents.total * kept * jnp.exp(growth)
        per_standing = contents.total * contents.recycled * jnp.expm1(growth)
        renewals = _renewal_weights(dwelling, contents.components * kept[..., None], 0.0, indices)
        return cls(fixed, per_standing, renewals)

    def turnover(self, sums: _Sums) -> Array:
        return self.fixed + self.per_standing * sums.standing


def _renewal_weights(
    dwelling: Dwelling, amounts: Array, escalation: Scalar | float, indices: Sequence[int] | None
) -> Callable[[Scalar], Any]:
    """The weight of renewals by age: of the components at `indices` one by one, or all at once."""
    if dwelling.spreads is not None:
        by_age = renewals_by_age(dwelling, dwelling.growth_rate - escalation)
        weights = jnp.matmul(amounts, by_age, precision="highest")
        return lambda age: weights[..., age.astype(int)]

    def cycle_and_weight(cycle: Array, amount: Array) -> tuple[Cycle, Array]:
        if not dwelling.when_due:
            # The renewal at age y counts from span n = y + z on, and there it is
            # l[y] (s[n] / s[y]) exp(g y) = l[n] exp(g n) exp((r - g) z).
            earlier = jnp.exp((dwelling.growth_rate - escalation) * cycle)
            amount *= jnp.broadcast_to(earlier, amount.shape)
        return Cycle.of(cycle), amount

    def term(age: Scalar, cycle: Cycle, amounts: Array) -> Array:
        due = cycle.divides(age) if dwelling.when_due else cycle.divides(age + 1, min_cycles=2)
        counted = jnp.where(jnp.broadcast_to(due, amounts.shape), amounts, 0)
        return counted.sum(axis=-1) if due.ndim else counted

    if indices is None:
        parts = [cycle_and_weight(dwelling.cycles, amounts)]
    else:
        parts = [cycle_and_weight(dwelling.cycles[i], amounts[i]) for i in indices]
    return lambda age: sum(term(age, *renewal) for renewal in parts)


def _turnover(dwelling: Dwelling, standing: Array) -> dict[str, Array]:
    costs, lost = dwelling.costs, losses(dwelling.growth_rate, standing)
    new_build, replacement = entries(dwelling.growth_rate, standing, lost)
    return {
        "new_build_cost": costs.new_build * new_build,
        "demolition_cost": costs.demolition * lost,
        "replacement_cost": costs.replacement * replacement,
    }


def _outcome(dwelling: Dwelling, span: Scalar, sums: _Sums) -> Outcome:
    costs = _turnover(dwelling, sums.standing) | {
        "maintenance_cost": dwelling.costs.maintenance * sums.maintenance,
        "refurbishment_cost": sums.refurbishment,
    }
    total = sum(costs.values(), jnp.zeros(()))
    stock = sums.standing - losses(dwelling.growth_rate, sums.standing) / 2
    # The years lived at age x are the mean of l[x] and exp(r) l[x + 1].
    opening, closing = sums.age + sums.standing / 2, sums.age - (sums.standing - 1) / 2
    return Outcome(
        span=span.astype(int),
        bcr=sums.services / total,
        service_loss_index=sums.services / stock,
        **{name: cost / stock for name, cost in costs.items()},
        total_cost=total / stock,
        average_service_life=sums.survival - 1 / 2,
        mean_age=(opening + jnp.exp(dwelling.growth_rate) * closing) / 2 / stock,
    )


def by_component(dwelling: Dwelling, contents: QuantitiesHeld) -> tuple[Array, Array]:
    """What each component accounts for, at each span.

    Gives its refurbishment cost by [component, span], and what it takes of each quantity per sye,
    the first installation included, by [component, quantity, span].
    """
    span, count = jnp.ones(()), len(dwelling.schedules.services)

    def alone(cost: Array, cycle: Array, spread: Array | None, held: Array) -> tuple[Array, Array]:
        costs = dwelling.costs._replace(refurbishment=cost)
        part = dwelling._replace(costs=costs, cycles=cycle, spreads=spread)
        simulation = simulate(part, QuantitiesHeld(held[0], held.T, contents.recycled), span, span)
        taken = jnp.array([quantity.by_span for quantity in simulation.quantities])
        return simulation.by_span.refurbishment_cost, taken.reshape(-1, count)

    arrays = dwelling.costs.refurbishment, dwelling.cycles, dwelling.spreads, contents.components.T
    return jax.vmap(alone)(*jax.tree.map(lambda array: array[:, None], arrays))
