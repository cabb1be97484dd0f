"""What a real stock gives, takes and is worth in each year."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Int

from hstock_jax._model.arrays import Scalar
from hstock_jax._model.dates import Dates, Trail, dated
from hstock_jax._model.events import Event
from hstock_jax._model.rates import Rates, weighed
from hstock_jax._model.renewal import Renewals, Work
from hstock_jax._model.stock import (
    ByType,
    ByTypeAndAge,
    Demand,
    Flows,
    Followed,
    Groups,
    at_ages,
    at_effective_age,
    through_the_years,
)


class Year(NamedTuple):
    """One year's accounts, by type and, last, by age (or over all ages, as an axis of one)."""

    stock: Array
    lived: Array
    age: Array
    """Summed over the years lived."""
    losses: Array
    event_losses: Array
    surplus_losses: Array
    rehabilitated: Array
    rehabilitation_cost: Array
    retrofitted: list[Array]
    """By each retrofit, out of each type."""
    services: Array
    """Had every dwelling been occupied."""
    maintenance_cost: Array
    renewals: Renewals
    """Those by component are never by age."""
    net_value: Array
    remaining_value: Array
    """Before the year's work."""
    new_build: ByType
    replacement: ByType
    empty: Scalar
    touched: dict[int, Scalar]


def project(
    opening: ByTypeAndAge,
    rates: Rates,
    demand: Demand,
    events: Sequence[Event],
    followed: Followed,
    dates: Dates | None,
    by_age: bool,
) -> Year:
    """Each year's accounts.

    Components follow effective age, except that with `dates` those of the followed cohorts do not.
    """
    count = opening.shape[1]
    costs = [event.cost for event in events if event.action == "rehabilitate"]

    def account(flows: Flows) -> tuple[Year, Trail | None]:
        ages = followed.ages + flows.year

        def summed(dwellings: Groups, rate: Array | None = None, by_age: bool = by_age) -> Array:
            """Dwellings by type, weighed by what each has or does at its effective age."""
            each = [None] * 2 if rate is None else at_effective_age(rate, flows.effective)
            first, *rest = (
                _summed(n, one, by_age) for n, one in zip(dwellings, each, strict=False)
            )
            return first + sum(_by_age(one, ages, count) if by_age else one for one in rest)

        def undated(dwellings: Groups) -> Groups:
            is_followed = (flows.ages[0][:, None] == ages[None]).any(axis=1)
            return [dwellings[0] * ~is_followed[None, None]] if dates else dwellings

        standing, lost = summed(flows.standing), summed(flows.losses)
        lived = [n - losses / 2 for n, losses in zip(flows.standing, flows.losses, strict=True)]
        cleared, nothing = (standing - lost) * flows.cleared, jnp.zeros_like(opening)
        renewing = undated(flows.standing)
        year = Year(
            stock=summed(flows.opening) if flows.retrofits else standing,
            lived=standing - lost / 2,
            age=summed([n * (x + 0.5)[None, None] for n, x in zip(lived, flows.ages, strict=True)]),
            losses=lost + cleared,
            event_losses=summed(flows.event_losses),
            surplus_losses=cleared,
            rehabilitated=summed([sum(flows.rehabilitations, nothing)[None]]),
            rehabilitation_cost=summed(
                [sum(map(jnp.multiply, flows.rehabilitations, costs), nothing)[None]]
            ),
            retrofitted=[summed(moved) for moved, _ in flows.retrofits],
            services=summed(lived, rates.services),
            maintenance_cost=summed(lived, rates.maintenance_cost),
            renewals=_totalled(rates.renewals, partial(summed, renewing), by_age),
            net_value=summed(flows.standing, rates.net_value),
            remaining_value=summed(flows.opening, rates.structure_value)
            + summed(undated(flows.opening), rates.component_value),
            new_build=flows.new_build,
            replacement=flows.replacement,
            empty=flows.empty,
            touched=flows.touched,
        )
        return year, _trail(flows, ages) if dates else None

    years, trail = through_the_years(
        account, opening, rates.loss_probability, demand, events, followed
    )
    if dates and trail:
        retrofits = [event for event in events if event.action == "retrofit"]
        years = _with_dated(years, *dated(dates, retrofits, trail), trail.ages[:, 0], by_age)
    return years


def _summed(dwellings: Array, each: Array | None, by_age: bool) -> Array:
    """Over the layers, and unless `by_age` over the cohorts: first, if they have one rate."""
    if not by_age and (each is None or each.shape[-1] == 1):
        dwellings = dwellings.sum(axis=-1, keepdims=True)
    amounts = dwellings if each is None else weighed(dwellings, each)
    return (amounts if by_age else amounts.sum(axis=-1, keepdims=True)).sum(axis=0)


def _by_age(by_cohort: Array, ages: Int[Array, " cohort"], count: int) -> Array:
    spread = jnp.zeros((*by_cohort.shape[:-1], count))
    return spread.at[..., jnp.clip(ages, 0, count - 1)].add(by_cohort)


def _totalled(renewals: Renewals, total: Callable[[Array, bool], Array], by_age: bool) -> Renewals:
    """`total` of each array, and of whether it stays by age."""
    work, by_component, quantities = renewals
    return Renewals(
        Work(*(total(cost, by_age) for cost in work)),
        Work(*(total(cost, False) for cost in by_component)),
        total(quantities, by_age),
    )


def _trail(flows: Flows, ages: Int[Array, " cohort"]) -> Trail:
    def in_layers(dwellings: Groups) -> Array:
        return jnp.concatenate([at_ages(dwellings[0], ages), *dwellings[1:]])

    shared = jnp.broadcast_to(flows.effective[:, None], (len(flows.effective), len(ages)))
    return Trail(
        jnp.concatenate([ages[None], shared]),
        in_layers(flows.opening),
        [(in_layers(moved), in_layers(after)) for moved, after in flows.retrofits],
        in_layers(flows.standing),
    )


def _with_dated(years: Year, renewals: Renewals, value: Array, ages: Array, by_age: bool) -> Year:
    def total(by_cohort: Array, by_age: bool) -> Array:
        if not by_age:
            return by_cohort.sum(axis=-1, keepdims=True)
        return jax.vmap(_by_age, (0, 0, None))(by_cohort, ages, years.stock.shape[-1])

    return years._replace(
        renewals=jax.tree.map(jnp.add, years.renewals, _totalled(renewals, total, by_age)),
        remaining_value=years.remaining_value + total(value, by_age),
    )
