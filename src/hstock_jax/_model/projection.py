"""A real stock, year by year: one scan that ages it, and what each year's stock gives and takes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float

from hstock_jax._model.arrays import ByYear, Scalar, ratio_or
from hstock_jax._model.rates import Rates

ByTypeAndAge = Float[Array, "type age"]


class Demand(NamedTuple):
    """Each year either `targets` or `completions` decides what is built; the other is None."""

    targets: Float[Array, " year_and_one"] | None
    completions: ByYear | None
    mix: Float[Array, "year type"]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Event:
    """Years count from the projection's first."""

    action: str = field(metadata={"static": True})
    """"remove_share", "remove_number" or "rehabilitate"."""
    years: Any
    """The first and last, as are those in which it was `built`."""
    built: Any
    types: Any
    """Whether it touches each."""
    amount: Scalar | float = 0.0
    cost: ByTypeAndAge | None = None
    """Of rehabilitating one dwelling, in cu."""

    def touches(self, year: Scalar, ages: int) -> Bool[Array, "type age"]:
        built = year - 1 - jnp.arange(ages)
        now = (self.years[0] <= year) & (year <= self.years[1])
        return (
            self.types[:, None] & (now & (self.built[0] <= built) & (built <= self.built[1]))[None]
        )


class Year(NamedTuple):
    """One year's accounts, by type and, last, by age (or over all ages, as an axis of one)."""

    stock: Array
    vacant: Array
    lived: Array
    age: Array
    """Summed over the years lived."""
    losses: Array
    event_losses: Array
    surplus_losses: Array
    rehabilitated: Array
    rehabilitation_cost: Array
    services: Array
    maintenance_cost: Array
    refurbishment_cost: Array
    component_costs: Float[Array, "type component"]
    renewed_quantities: Array
    net_value: Array
    new_build: Float[Array, " type"]
    replacement: Float[Array, " type"]


def project(
    opening: ByTypeAndAge,
    rates: Rates,
    demand: Demand,
    events: Sequence[Event] = (),
    rehabilitation_years: Array | None = None,
    *,
    demolish_surplus: bool = False,
    by_age: bool = False,
) -> Year:
    """Each year's accounts. The last age is open: dwellings that reach it stay there.

    The state is dwellings by [layer, type, age]. Layer 0 has never been rehabilitated, and there
    is one more layer for each year of rehabilitation, whose dwellings share one effective age.
    """
    ages = opening.shape[1]
    renewed_in = jnp.zeros(0, int) if rehabilitation_years is None else rehabilitation_years

    def summed(dwellings: Array, each: Array | None = None, by_age: bool = by_age) -> Array:
        """Dwellings by [layer, type, age], weighed by what `each` has or does."""
        if each is not None:
            dwellings = jnp.expand_dims(dwellings, range(2, each.ndim - 1)) * each
        return dwellings.sum(axis=0) if by_age else dwellings.sum(axis=(0, -1))[..., None]

    def one_year(state: tuple, plan: tuple) -> tuple[tuple, Year]:
        (n, vacant), (year, target, completions, mix) = state, plan

        def at_effective_age(by_age: Array) -> Array:
            if not len(renewed_in):
                return by_age[None]
            since = jnp.moveaxis(by_age[..., jnp.clip(year - renewed_in, 0, ages - 1)], -1, 0)
            layers = jnp.broadcast_to(since[..., None], (len(renewed_in), *by_age.shape))
            return jnp.concatenate([by_age[None], layers])

        now = jax.tree.map(at_effective_age, rates)
        n, rehabilitated, rehabilitation_cost = _rehabilitated(n, events, year, renewed_in)
        losses = n * now.loss_probability
        event_losses = _removed(n - losses, events, year)
        losses += event_losses
        lived, left = n - losses / 2, n - losses
        stock, lost = summed(n), summed(losses)
        remaining = stock.sum() - lost.sum()
        shortfall = completions if target is None else target - remaining
        entries, surplus = jnp.maximum(shortfall, 0), _excess(-shortfall, stock.sum())
        clearing = ratio_or(surplus, remaining, 0) if demolish_surplus else 0.0
        cleared = (stock - lost) * clearing
        new_build = _excess(entries - lost.sum(), stock.sum())
        empty = ratio_or(vacant, stock.sum(), 0)
        accounts = Year(
            stock=stock,
            vacant=stock * empty,
            lived=stock - lost / 2,
            age=summed(lived, jnp.broadcast_to(jnp.arange(ages) + 0.5, n.shape)),
            losses=lost + cleared,
            event_losses=summed(event_losses),
            surplus_losses=cleared,
            rehabilitated=summed(rehabilitated[None]),
            rehabilitation_cost=summed(rehabilitation_cost[None]),
            services=summed(lived, now.services) * (1 - empty),
            maintenance_cost=summed(lived, now.maintenance_cost),
            refurbishment_cost=summed(n, now.refurbishment_cost),
            component_costs=summed(n, now.component_costs, by_age=False)[..., 0],
            renewed_quantities=summed(n, now.renewed_quantities),
            net_value=summed(n, now.net_value),
            new_build=new_build * mix,
            replacement=(entries - new_build) * mix,
        )
        vacant = jnp.zeros(()) if demolish_surplus else surplus
        return (_a_year_older(left * (1 - clearing), entries * mix), vacant), accounts

    layers = jnp.concatenate([opening[None], jnp.zeros((len(renewed_in), *opening.shape))])
    vacant, next_targets = jnp.zeros(()), None
    if demand.targets is not None:
        vacant = _excess(opening.sum() - demand.targets[0], opening.sum())
        next_targets = demand.targets[1:]
    plans = jnp.arange(len(demand.mix)), next_targets, demand.completions, demand.mix
    return jax.lax.scan(one_year, (layers, vacant), plans)[1]


def _excess(difference: Scalar, stock: Scalar) -> Scalar:
    """A difference in dwellings where it is positive, and more than the stock's rounding error."""
    return jnp.where(difference > 16 * jnp.finfo(stock.dtype).eps * stock, difference, 0)


def _rehabilitated(
    n: Array, events: Sequence[Event], year: Scalar, renewed_in: Array
) -> tuple[Array, ByTypeAndAge, ByTypeAndAge]:
    moved = cost = jnp.zeros(n.shape[1:])
    if not len(renewed_in):
        return n, moved, cost
    for event in events:
        if event.cost is not None:
            chosen = (n[0] - moved) * event.amount * event.touches(year, n.shape[-1])
            moved, cost = moved + chosen, cost + chosen * event.cost
    direction = jnp.append(-1.0, renewed_in == year)
    return n + direction[:, None, None] * moved[None], moved, cost


def _removed(survivors: Array, events: Sequence[Event], year: Scalar) -> Array:
    removed = jnp.zeros_like(survivors)
    for event in events:
        if event.action != "rehabilitate":
            exposed = (survivors - removed) * event.touches(year, survivors.shape[-1])[None]
            by_number = event.action == "remove_number"
            share = ratio_or(event.amount, exposed.sum(), 0) if by_number else event.amount
            removed += exposed * jnp.minimum(share, 1)
    return removed


def _a_year_older(left: Array, entries: Float[Array, " type"]) -> Array:
    youngest = jnp.zeros((*left.shape[:2], 1)).at[0, :, 0].set(entries)
    return jnp.concatenate([youngest, left[..., :-2], left[..., -2:-1] + left[..., -1:]], axis=-1)
