"""Running a scenario's arrays through the model, place by place."""

import functools
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hstock_jax._dwelling.traced import quick_jit
from hstock_jax._model.accounts import accounts, compounded
from hstock_jax._model.arrays import ratio_or
from hstock_jax._model.cohorts import CohortAxis
from hstock_jax._model.dates import Ageing
from hstock_jax._model.demand import Demand, with_growth
from hstock_jax._model.events import Action, EventArrays
from hstock_jax._model.rates import TypeRates
from hstock_jax._model.stock import Contents, PlaceModel, Projected
from hstock_jax._model.valuation import net_value_factor
from hstock_jax._stock.arrays import PlaceArrays, StockArrays
from hstock_jax._stock.columns import COSTS, yearly_columns
from hstock_jax._stock.ledger import Ledger

T = TypeVar("T")
_BATCH = 2**17
"""The footprint of the places that run side by side."""
_WORTH_OPTIMISING = 2e7
"""The footprint of a whole run, over all places and years, from which optimising pays."""
_jitted = functools.cache(quick_jit)


class PlaceResults(NamedTuple):
    ledger: Ledger
    """By year and local type, and by cohort if that was asked for."""
    projected: Projected
    series: Mapping[str, Array]
    place: PlaceArrays
    model: PlaceModel


def each_place(
    arrays: StockArrays, select: Callable[[PlaceResults], T], by_cohort: bool = False
) -> T:
    """Simulate every place, and stack the outputs that `select` picks. Nothing else is computed."""
    arrays = jax.tree.map(jnp.asarray, arrays)
    static, count = arrays.static, len(arrays.places.opening)
    rates = arrays.types.rates(static.ages, jnp.array(static.since))
    series = arrays.prices.by_year(static.years)
    touched = jnp.zeros((len(arrays.events.action), static.years))
    if static.has_shared_events:
        # Only here do places affect each other. So a first pass, side by side and without the
        # components' dates, finds how many dwellings each event touches in all.
        def first_pass(place: PlaceArrays) -> Array:
            return _projected(arrays, rates, place._replace(dates=None), None, False)[1].touched

        touched = jax.vmap(first_pass, axis_name="place")(arrays.places).sum(axis=0).T

    def one_place(position: Array | int) -> T:
        place = jax.tree.map(lambda array: array[position], arrays.places)
        model, projected = _projected(arrays, rates, place, touched, by_cohort)
        of_place = dict(zip(static.series, series[place.series_rows], strict=True))
        ledger = _ledger(arrays, place, model, projected, of_place)
        return select(PlaceResults(ledger, projected, of_place, place, model))

    if count == 1:
        return jax.tree.map(lambda array: array[None], one_place(0))
    batches = -(-count * arrays.footprint // _BATCH)
    size = -(-count // batches)
    positions = np.minimum(np.arange(-(-count // size) * size), count - 1).reshape(-1, size)
    return jax.tree.map(
        lambda array: jax.lax.slice_in_dim(
            array.reshape(positions.size, *array.shape[2:]), 0, count
        ),
        jax.lax.map(jax.vmap(one_place), positions),
    )


def limited_amounts(arrays: StockArrays, results: PlaceResults) -> Array:
    """A place's part of each amount that the study limits, by [limit, year]."""
    ledger, counts = results.ledger, jnp.asarray(arrays.numbers["limited_types"])
    zeros = jnp.zeros_like(ledger["stock"])
    sums = [sum(ledger.amounts.get(name, zeros) for name in of) for of in arrays.static.limits]
    by_type = jnp.array(sums).reshape(len(sums), *zeros.shape)
    return (by_type * counts[:, None, results.place.type]).sum(axis=2)


def price_index(arrays: StockArrays) -> Array | None:
    """Each year's prices over the first year's, if the study has `inflation`."""
    if "inflation" not in arrays.static.series:
        return None
    row = arrays.places.series_rows[0, arrays.static.series.index("inflation")]
    return compounded(arrays.prices.by_year(arrays.static.years)[row])[:-1]


def run_jitted(function: Callable[..., T], arrays: StockArrays, runs: int = 1) -> T:
    """Compile a function of one scenario, run it, and give its results as NumPy arrays.

    The code is optimised only if the study is large or will have many `runs`. Otherwise that would
    take far longer than running it.
    """
    work = arrays.footprint * arrays.static.years * len(arrays.places.opening) * runs
    return jax.device_get(_jitted(function, 0 if work < _WORTH_OPTIMISING else 1)(arrays))


def _projected(
    arrays: StockArrays,
    rates: TypeRates,
    place: PlaceArrays,
    touched: Array | None,
    by_cohort: bool,
) -> tuple[PlaceModel, Projected]:
    static, numbers, driver = arrays.static, arrays.numbers, arrays.driver
    types = jax.tree.map(lambda array: array[place.row], rates)
    delay = numbers["delay"]
    if place.start is not None:
        moved_by = place.start - arrays.events.earliest(numbers["first_year"], delay)
        delay += jnp.where(place.start < 0, 0, moved_by)
    happens, amounts = arrays.events.timing(numbers["first_year"], delay, static.years)
    rehabilitates = (happens & (arrays.events.action == Action.REHABILITATE)[:, None]).any(axis=0)
    # A layer that is not needed gets the year after the last.
    is_before = jnp.cumsum(rehabilitates)[None] <= jnp.arange(static.layers)[:, None]
    layer_years = is_before.sum(axis=1)
    cohorts = CohortAxis(
        place.built,
        layer_years,
        place.rehabilitated_built,
        static.consecutive,
        static.years,
        by_cohort,
    )
    mix = jnp.broadcast_to(place.mix, (static.years, len(place.type)))
    opening = place.opening
    if static.is_stable:
        opening = cohorts.stable(types.by_age.stable_stock, mix[0])
    opening *= numbers["opening_factor"]
    level = place.driver * driver.amount.prod() / driver.household_size.prod()
    demand = Demand(
        with_growth(level / (1 - driver.vacancy_rate), driver.growth_rate + driver.drift),
        static.has_target,
        mix,
        static.like_for_like,
        static.demolish_surplus,
        driver.vacancy_rate,
    )
    events = _events(arrays, place, happens, amounts, opening, touched)
    ends = np.cumsum([0, *static.stages])
    moves, removals, spending = (
        jax.tree.map(lambda array, i=i: array[ends[i] : ends[i + 1]], events) for i in range(3)
    )
    ageing, dates = None, None
    if place.dates is not None:
        ageing = Ageing(types.components, jnp.array(static.since), numbers["backlog_years"])
        ages = jnp.maximum(cohorts.effective_ages(0), 0)
        dates = ageing.opening(place.dates, ages, arrays.types.owners_rule, static.oldest_date)
    model = PlaceModel(
        types=types._replace(by_age=cohorts.padded(types.by_age)),
        contents=_contents(arrays, place, types),
        cohorts=cohorts,
        demand=demand,
        moves=moves,
        removals=removals,
        spending=spending,
        actions=static.actions,
        ageing=ageing,
        part_of_spending=place.part_in_events[ends[2] :],
    )
    return model, model.project(opening, dates)


def _events(
    arrays: StockArrays,
    place: PlaceArrays,
    happens: Array,
    amounts: Array,
    opening: Array,
    touched: Array | None,
) -> EventArrays:
    """The study's events, on the place's own types."""
    table = arrays.events
    of_types = (table.share_of_types[:, place.type] * opening.sum(axis=1)[None]).sum(axis=1)
    base = jnp.where(table.share_of_types.any(axis=1), of_types, 1)
    leads_to = table.to[:, place.type, None] == place.type[None, None]
    return EventArrays(
        action=table.action,
        happens=happens,
        built=table.built,
        types=table.types[:, place.type] & (place.part_in_events > 0)[:, None],
        amount=amounts * base[:, None],
        by_number=table.by_number,
        is_shared=table.is_shared,
        touched_everywhere=touched,
        cost=table.cost,
        has_cost=table.has_cost,
        into=(leads_to & (place.origin[:, None] == place.origin[None])[None]).astype(opening.dtype),
        renews=table.renews,
    )


def _contents(arrays: StockArrays, place: PlaceArrays, types: TypeRates) -> Contents:
    """What a dwelling has by its type and year of building, unless its place states its own."""
    table, static = arrays.types, arrays.static
    built = arrays.numbers["first_year"] + place.built
    period = (built[:, None] >= table.periods[None]).sum(axis=1)

    def amount(key: str) -> Array:
        rows = table.amount(key)[place.row]
        of_type = rows if rows.shape[1] == 1 else rows[:, period]
        of_place = place.own_amounts.get(key)
        return of_type if of_place is None else jnp.where(jnp.isnan(of_place), of_type, of_place)

    area = amount("floor_area")
    use = {
        name: area * amount(f"use.{name}") * (1 - amount(f"use_saved.{name}"))
        for name in static.uses
    }
    for name in use:
        if (metered := place.own_amounts.get(f"use.{name}.metered")) is not None:
            # The factor of metered over modelled use is that of the type before any retrofit.
            factor = ratio_or(jnp.nan_to_num(metered), use[name][place.origin], 1)
            use[name] *= jnp.where(jnp.isnan(metered), 1, factor)
    in_components = types.components.contents.sum(axis=2)
    quantities = {
        name: area * amount(f"intensities.per_m2.{name}") + in_components[:, i, None]
        for i, name in enumerate(static.quantities)
    }
    per_m2 = types.components.costs.shape[1] > 1
    sizes = (
        jnp.stack([jnp.ones_like(area), area], axis=1) if per_m2 else jnp.ones((len(area), 1, 1))
    )
    return Contents(sizes, use, quantities, None if static.tenants_pay is None else amount("rent"))


def _ledger(
    arrays: StockArrays,
    place: PlaceArrays,
    model: PlaceModel,
    projected: Projected,
    series: Mapping[str, Array],
) -> Ledger:
    static = arrays.static
    recycled = {
        name: arrays.types.amounts[f"intensities.recycled.{name}"][place.row, 0]
        for name in static.quantities
    }
    amounts = accounts(model, projected.amounts, series, recycled, static.tenants_pay)
    undeclared = amounts.keys() - yearly_columns(static.uses, static.quantities)
    assert not undeclared, f"_stock/columns.py does not declare {undeclared}"
    costs = [amounts[cost.name] for cost in COSTS if cost.name in amounts]
    amounts["total_cost"] = sum(costs[1:], costs[0])
    amounts["yearly_cost"] = amounts["total_cost"]  # This one is shown in money, and never in cu.
    if place.dates is None:
        del amounts["backlog_cost"]
    ledger = Ledger(amounts, ("year", "type", "cohort"))
    if model.cohorts.by_cohort:
        return ledger
    ledger = ledger.by("year", "type")
    return Ledger(
        {**ledger.amounts, "worksheet_value": _worksheet_value(ledger, place, model.types)},
        ledger.axes,
    )


def _worksheet_value(ledger: Ledger, place: PlaceArrays, types: TypeRates) -> Array:
    """The worksheet's value of each type, from its service life and that year's growth."""
    # A type stands twice in a place if its dwellings have two origins.
    is_same = place.type[:, None] == place.type[None]
    added = ledger["new_build"] + ledger["replacement"] - ledger["demolition"]
    added, stock = (
        (amount[:, None] * is_same[None]).sum(axis=2) for amount in (added, ledger["stock"])
    )
    growth = jnp.clip(ratio_or(added, stock, 0), -0.5, 1)
    factor = net_value_factor(jnp.maximum(types.service_life, 1)[None], growth, jnp)
    return ledger["stock"] * types.prices.construction[None] * factor
