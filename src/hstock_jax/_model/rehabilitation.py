"""A stable stock whose dwellings are made as new once in their lives (Johnstone 1998)."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from hstock_jax._model.arrays import ByAge, Scalar, ratio_or
from hstock_jax._model.dwelling import Dwelling, entries, losses, upkeep
from hstock_jax._model.life_table import present_value
from hstock_jax._model.schedule import AGE, Schedule, combine, growing


class RehabilitatedStock(NamedTuple):
    """The stock under each rehabilitation age. Costs are in cu per dwelling per year."""

    rehabilitation_age: Array
    services_ratio: Array
    replacement_cost: Array
    rehabilitation_cost: Array
    total_cost: Array
    bcr_lower: Array
    bcr_maximum: Array
    max_cost_ratio: Array
    new_build_cost: Array
    maintenance_cost: Array


class AgeSearch(NamedTuple):
    by_age: RehabilitatedStock
    at: Callable[[Scalar], RehabilitatedStock]
    """One age's outcome, for a caller that would otherwise keep every column at every age."""


class _Ahead(NamedTuple):
    """What lies ahead of one dwelling that stands at some age."""

    standing: Array
    services: Array
    maintenance: Array
    """`standing`, `services` and `maintenance` are its part in the stable stock, where each later
    year is a smaller cohort's."""
    benefits: Array
    outlay: Array
    """`benefits` and `outlay` are its services and its upkeep, discounted."""


def _budget(benefits: Array, outlay: Array, when_new: tuple[Scalar, Scalar]) -> Array:
    all_benefits, all_outlay = when_new
    lost = (all_benefits - benefits) * ratio_or(1, all_benefits, 0)
    return (1 + all_outlay) * lost - (all_outlay - outlay)


def budget_ratio(dwelling: Dwelling, discount_rate: Scalar) -> ByAge:
    """The most that it is worth spending, in cu, to make a dwelling of each age as new."""
    q = dwelling.lifelong_mortality()
    benefits = present_value(q, dwelling.schedules.services, discount_rate)
    outlay = present_value(q, upkeep(dwelling), discount_rate)
    return _budget(benefits, outlay, (benefits[0], outlay[0]))


def _life_schedule(dwelling: Dwelling) -> Schedule:
    """At each age: the stable stock, its chance of loss, and a dwelling's services and upkeep."""
    shrink = jnp.exp(-dwelling.growth_rate)
    last = jnp.minimum(dwelling.structural_life, len(dwelling.schedules.services)) - 1

    def year(age: Scalar, schedules: tuple, escalated: Scalar) -> tuple:
        q, services, maintenance = schedules
        cost = dwelling.costs.maintenance * maintenance * escalated
        return jnp.where(age >= last, 1, q), services, cost

    years = combine(year, AGE, dwelling.yearly, growing(dwelling.costs.escalation))

    def step(state: tuple, age: Scalar) -> tuple[tuple, tuple]:
        (schedule_state, (q, *flows)), l = years.step(state[0], age), state[1]
        return (schedule_state, l * (1 - q) * shrink), (l, q, *flows)

    return Schedule((years.start, jnp.ones(())), step)


def simulate(
    dwelling: Dwelling,
    discount_rate: Scalar,
    share: Scalar,
    count: int,
    share_of_stock: bool,
    unroll: int = 1,
) -> AgeSearch:
    """Rehabilitation at each age below `count`. Age 0 means none.

    `share` is of each cohort, or else of the standing stock, where longer lives weigh more.
    """
    costs, growth = dwelling.costs, dwelling.growth_rate
    shrink, discount = jnp.exp(-growth), 1 / (1 + discount_rate)
    l, *years = _life_schedule(dwelling).over(len(dwelling.schedules.services), unroll)

    def earlier(later: _Ahead, year: list) -> tuple[_Ahead, _Ahead]:
        q, services, maintenance = year
        lived, surviving = 1 - q / 2, 1 - q
        ahead = _Ahead(
            standing=1 + surviving * shrink * later.standing,
            services=lived * services + surviving * shrink * later.services,
            maintenance=lived * maintenance + surviving * shrink * later.maintenance,
            benefits=(lived * services + surviving * later.benefits) * discount,
            outlay=(lived * maintenance + surviving * later.outlay) * discount,
        )
        return ahead, ahead

    def backwards(end: _Ahead, ages: slice) -> tuple[_Ahead, _Ahead]:
        within = [by_age[ages] for by_age in years]
        return jax.lax.scan(earlier, end, within, reverse=True, unroll=unroll)

    past_the_last_tried, _ = backwards(_Ahead(*jnp.zeros(5)), slice(count, None))
    when_new, ahead = backwards(past_the_last_tried, slice(count))

    def years_lived(standing: Array) -> Array:
        return standing - losses(growth, standing) / 2

    def outcome(age: Scalar, reached: Scalar, ahead: _Ahead) -> RehabilitatedStock:
        # Those that reach the age exchange the rest of a life for a whole one.
        gain = jax.tree.map(lambda life, rest: reached * (life - rest), when_new, ahead)
        cohort_share = share
        if share_of_stock:
            longer = years_lived(when_new.standing + gain.standing) / years_lived(when_new.standing)
            cohort_share = share / (share + (1 - share) * longer)
        mixed = jax.tree.map(lambda one_life, more: one_life + cohort_share * more, when_new, gain)
        stock, budget = years_lived(mixed.standing), _budget(*ahead[3:], when_new[3:])
        new_build, replacement = entries(growth, mixed.standing, losses(growth, mixed.standing))
        new_build, replacement = costs.new_build * new_build, costs.replacement * replacement
        rehabilitation = cohort_share * reached * jnp.clip(budget, 0, 1)
        other_costs = new_build + replacement + mixed.maintenance
        return RehabilitatedStock(
            rehabilitation_age=age,
            services_ratio=mixed.services / stock,
            replacement_cost=replacement / stock,
            rehabilitation_cost=rehabilitation / stock,
            total_cost=(other_costs + rehabilitation) / stock,
            bcr_lower=mixed.services / (other_costs + rehabilitation),
            bcr_maximum=mixed.services / other_costs,
            max_cost_ratio=budget,
            new_build_cost=new_build / stock,
            maintenance_cost=mixed.maintenance / stock,
        )

    tried = jnp.arange(count), l[:count], ahead
    return AgeSearch(
        jax.lax.scan(lambda _, trial: (None, outcome(*trial)), None, tried, unroll=unroll)[1],
        lambda age: outcome(*jax.tree.map(lambda values: values[age], tried)),
    )
