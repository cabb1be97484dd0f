"""A real stock's dwellings, year by year: the one scan that moves, removes, builds and ages."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Int

from hstock_jax._model.arrays import ByYear, Scalar, ratio_or
from hstock_jax._model.events import Event

T = TypeVar("T")
ByType = Float[Array, " type"]
ByTypeAndAge = Float[Array, "type age"]
Groups = list[Array]
"""Dwellings by [layer, type, cohort], in one group or two.

The first has never been rehabilitated: it has one layer, and a cohort for every age. The second
holds only the followed cohorts, in a layer for each year of rehabilitation.
"""


class Demand(NamedTuple):
    """Each year either `targets` or `completions` decides what is built; the other is None."""

    targets: Float[Array, " year_and_one"] | None
    completions: ByYear | None
    mix: Float[Array, "year type"]
    """Each type's share of what is built."""
    demolish_surplus: bool = False
    like_for_like: bool = False
    """Whether replacement follows the year's losses instead, and new build its stock."""

    def held_for(self, years: int) -> "Demand":
        """With so many years more, each like the last."""
        targets, completions, mix = jax.tree.map(
            lambda plan: jnp.concatenate([plan, *[plan[-1:]] * years]), self[:3]
        )
        return self._replace(targets=targets, completions=completions, mix=mix)


class Followed(NamedTuple):
    """The cohorts of which more than their age must be known."""

    ages: Int[Array, " cohort"]
    """In the first year: below 0 for those not yet built."""
    layers: int
    """At least the number of years in which a rehabilitation happens."""


class Flows(NamedTuple):
    """What happens to the dwellings in one year."""

    year: Array
    ages: list[Int[Array, " cohort"]]
    """Of each group's cohorts."""
    effective: Int[Array, " layer"]
    """The effective age that each rehabilitated layer shares."""
    opening: Groups
    rehabilitations: list[ByTypeAndAge]
    retrofits: list[tuple[Groups, Groups]]
    """For each, the dwellings that it moved, and those that stood after it."""
    standing: Groups
    """After those moves, which happen at the year's start."""
    losses: Groups
    event_losses: Groups
    """Their part that events cause."""
    cleared: Scalar | float
    """The share of the survivors that is then demolished as surplus."""
    empty: Scalar
    """The share of the stock that is above its target."""
    new_build: ByType
    replacement: ByType
    touched: dict[int, Scalar]
    """The dwellings that each event could take, by its place in the list."""


def through_the_years(
    account: Callable[[Flows], T],
    opening: ByTypeAndAge,
    loss_probability: ByTypeAndAge,
    demand: Demand,
    events: Sequence[Event] = (),
    followed: Followed | None = None,
) -> T:
    """An account of each year's flows. The last age is open: dwellings that reach it stay there."""
    (types, count), years = opening.shape, jnp.arange(len(demand.mix))
    first_ages, layers = followed or (jnp.zeros(0, int), 0)
    rehabilitated_in = _rehabilitation_years(events, years, layers)

    def one_year(state: tuple, plan: tuple) -> tuple[tuple, T]:
        (start, vacant), (year, target, completions, mix) = state, plan
        ages = [jnp.arange(count), first_ages + year][: len(start)]
        effective = jnp.clip(year - rehabilitated_in, 0, count - 1)
        q = at_effective_age(loss_probability, effective)
        n, rehabilitations, retrofits, touched = start, [], [], {}
        for i, event in enumerate(events):
            if event.action == "rehabilitate":
                (moved,), touched[i] = _taken(event, n[:1], ages, year)
                arriving = at_ages(moved, ages[1]) * (rehabilitated_in == year)[:, None, None]
                n = [n[0] - moved, n[1] + arriving]
                rehabilitations.append(moved[0])
            elif event.action == "retrofit":
                taken, touched[i] = _taken(event, n, ages, year)
                n = _each(lambda n, m, to=event.to: (n - m).at[:, to].add(m.sum(axis=1)), n, taken)
                retrofits.append((taken, n))
        natural = _each(jnp.multiply, n, q)
        removed = _each(jnp.zeros_like, n)
        for i, event in enumerate(events):
            if event.action == "remove":
                survivors = _each(lambda n, a, b: n - a - b, n, natural, removed)
                taken, touched[i] = _taken(event, survivors, ages, year)
                removed = _each(jnp.add, removed, taken)
        losses = _each(jnp.add, natural, removed)
        stock, lost = _by_type(n), _by_type(losses)
        remaining = stock.sum() - lost.sum()
        shortfall = completions if target is None else target - remaining
        entries = completions if target is None else _excess(shortfall, stock.sum())
        surplus = _excess(-shortfall, stock.sum())
        cleared = ratio_or(surplus, remaining, 0) if demand.demolish_surplus else 0.0
        added = _excess(entries - lost.sum(), stock.sum())
        mixes = (_shares(stock, mix), _shares(lost, mix)) if demand.like_for_like else (mix, mix)
        new_build, replacement = added * mixes[0], (entries - added) * mixes[1]
        flows = Flows(
            year=year,
            ages=ages,
            effective=effective,
            opening=start,
            rehabilitations=rehabilitations,
            retrofits=retrofits,
            standing=n,
            losses=losses,
            event_losses=removed,
            cleared=cleared,
            empty=ratio_or(vacant, stock.sum(), 0),
            new_build=new_build,
            replacement=replacement,
            touched=touched,
        )
        left = _each(lambda n, lost: (n - lost) * (1 - cleared), n, losses)
        older = [_a_year_older(left[0], new_build + replacement), *left[1:]]
        return (older, jnp.zeros(()) if demand.demolish_surplus else surplus), account(flows)

    groups = [opening[None], *[jnp.zeros((layers, types, len(first_ages)))] * (layers > 0)]
    vacant, next_targets = jnp.zeros(()), None
    if demand.targets is not None:
        vacant = _excess(opening.sum() - demand.targets[0], opening.sum())
        next_targets = demand.targets[1:]
    plans = years, next_targets, demand.completions, demand.mix
    return jax.lax.scan(one_year, (groups, vacant), plans)[1]


def at_effective_age(by_age: Array, effective: Int[Array, " layer"]) -> Groups:
    """A rate by [type, ..., age], as each group has it."""
    layers = [jnp.moveaxis(by_age[..., effective], -1, 0)[..., None]] if len(effective) else []
    return [by_age[None], *layers]


def at_ages(by_age: Array, ages: Int[Array, " cohort"]) -> Array:
    """The dwellings of some ages, of which there are none outside the array."""
    inside = (ages >= 0) & (ages < by_age.shape[-1])
    found = jnp.take(by_age, ages, axis=-1, mode="clip")
    return jnp.where(jnp.broadcast_to(inside, found.shape), found, 0)


def _each(function: Callable[..., Array], *groups: Groups) -> Groups:
    return list(map(function, *groups))


def _by_type(dwellings: Groups) -> ByType:
    return reduce(jnp.add, (one.sum(axis=-1).sum(axis=0) for one in dwellings))


def _taken(event: Event, dwellings: Groups, ages: Groups, year: Array) -> tuple[Groups, Scalar]:
    """The dwellings that an event takes, and how many it touches."""
    touched = _each(lambda n, ages: n * event.touches(year, ages)[None], dwellings, ages)
    total = _by_type(touched).sum()
    return [n * event.share(total) for n in touched], total


def _rehabilitation_years(events: Sequence[Event], years: Array, layers: int) -> Array:
    """Each layer's year. One that is not needed has a year after the last."""
    happens = [event.happens(years) for event in events if event.action == "rehabilitate"]
    if not happens:
        return jnp.zeros(0, int)
    so_far = jnp.cumsum(jnp.stack(happens).any(axis=0))
    return (so_far[None] <= jnp.arange(layers)[:, None]).sum(axis=1)


def _shares(amounts: ByType, otherwise: ByType) -> ByType:
    return jnp.where(amounts.sum() > 0, ratio_or(amounts, amounts.sum(), 0), otherwise)


def _excess(difference: Scalar, stock: Scalar) -> Scalar:
    """A difference in dwellings where it is positive, and more than the stock's rounding error."""
    return jnp.where(difference > 16 * jnp.finfo(stock.dtype).eps * stock, difference, 0)


def _a_year_older(left: Array, entries: ByType) -> Array:
    youngest = entries[None, :, None]
    return jnp.concatenate([youngest, left[..., :-2], left[..., -2:-1] + left[..., -1:]], axis=-1)
