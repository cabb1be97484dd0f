"""One place's dwellings, year by year: the one loop that moves, removes, builds and counts them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from hstock_jax._model.arrays import Scalar, ratio_or
from hstock_jax._model.cohorts import CohortAxis, CohortRate, Dwellings
from hstock_jax._model.dates import Ageing, ComponentAges
from hstock_jax._model.demand import Building, Demand
from hstock_jax._model.events import Action, EventArrays
from hstock_jax._model.rates import AgeRates, TypeRates

Amounts = dict[str, Array]
"""Named amounts that add up. Each is by [type, cohort], after a leading axis of any years."""
PerDwelling = Float[Array, "type #cohort"]


class Contents(NamedTuple):
    """What one dwelling has. The cohort axis has a length of 1 where all cohorts are alike."""

    sizes: Float[Array, "type basis #cohort"]
    """What costs are multiplied by: 1, and then the floor area if any cost is for a m2."""
    use: Mapping[str, PerDwelling]
    quantities: Mapping[str, PerDwelling]
    """Each quantity, with what the components hold, in the order of the components' contents."""
    rent: PerDwelling | None


class Projected(NamedTuple):
    """What the yearly loop counts. Names such as "gas/use" are for `accounts` to work from."""

    amounts: Amounts
    by_component: tuple[Float[Array, "year type component"], ...]
    """The cost of renewals that are done, skipped and overdue."""
    touched: Float[Array, "year event"]
    """The dwellings that each event could have taken."""
    first_stock: Dwellings
    last_stock: Dwellings
    """The dwellings at the start of the first year, and of the last."""
    closing_value: Float[Array, "type #cohort"]


class _State(NamedTuple):
    dwellings: Dwellings
    dates: ComponentAges | None
    vacant: Scalar
    sold: Scalar


@dataclass(frozen=True)
class PlaceModel:
    """Everything that decides a place's future, but for the dwellings that it starts with."""

    types: TypeRates
    """The dwelling types, whose tables by age are padded for `cohorts`."""
    contents: Contents
    cohorts: CohortAxis
    demand: Demand
    moves: EventArrays
    removals: EventArrays
    spending: EventArrays
    actions: frozenset[Action]
    """The kinds of event that the study has, which bring amounts of their own."""
    ageing: Ageing | None
    part_of_spending: Float[Array, " event"]
    """The part of each sum that this place bears if no dwelling stands to bear it."""

    def project(self, opening: Dwellings, dates: ComponentAges | None) -> Projected:
        years = self.cohorts.years

        def step(states: tuple[_State, Dwellings], year: Array) -> tuple[Any, Any]:
            later, results = self._one_year(states[0], year)
            return (later, states[0].dwellings), results

        first = _State(opening, dates, self.demand.opening_surplus(opening.sum()), jnp.zeros(()))
        (end, last), by_year = jax.lax.scan(step, (first, opening), jnp.arange(years))
        amounts, work, touched = by_year
        rates = self.cohorts.rates_in(years, self.types.by_age)
        value = self._remaining_value(end.dwellings, end.dates, rates, years)
        return Projected(amounts, work, touched, opening, last, value)

    def _one_year(self, state: _State, year: Array) -> tuple[_State, Any]:
        """Advance a year: moves come first, then renewals, then losses, and then building."""
        cohorts, opening = self.cohorts, state.dwellings
        rates = cohorts.rates_in(year, self.types.by_age)
        standing, dates, moved, movable = self._apply_moves(opening, state.dates, rates, year)
        renewals = rates.renewals
        if self.ageing and dates is not None:
            ages = cohorts.effective_ages(year)
            ageing = self.ageing.in_year(year)
            dates, dated = ageing.one_year(dates, year, ages, rates.escalation.listed)
            renewals = jax.tree.map(lambda new, rate: rate._replace(listed=new), dated, renewals)
        natural = standing * jnp.concatenate(rates.loss_probability, axis=-1)
        removed, removable = self._apply_removals(standing - natural, year)
        lost = natural + removed
        sold = state.sold + (moved["sale"].sum() if "sale" in moved else 0)
        building = self.demand.building(year, standing.sum(axis=1), lost.sum(axis=1), sold)
        cleared = (standing - lost) * building.cleared
        entering = ((cohorts.built == year) & cohorts.is_original).astype(opening.dtype)[None]

        vacancy = jnp.minimum(ratio_or(state.vacant, standing.sum(), 0), 1)
        spent, bearing = self._apply_spending(opening, year)
        amounts = {
            **moved,
            **spent,
            **self._in_use(standing - lost / 2, vacancy, rates, year),
            **self._turnover(opening, lost + cleared, building, entering),
            "event_demolition": cohorts.total(removed),
            "surplus_demolition": cohorts.total(standing - lost) * building.cleared,
            "structural_demolition": cohorts.total(standing, rates.at_structural_life),
            "vacant": (cohorts.total(opening) - moved.get("sale", 0)) * vacancy,
            "refurbishment_cost": self._cost(standing, renewals.carried_out),
            "skipped_cost": self._cost(standing, renewals.skipped),
            "backlog_cost": self._cost(standing, renewals.backlog),
            "net_value": cohorts.total(standing, rates.net_value),
            "remaining_value": self._remaining_value(opening, state.dates, rates, year),
        }
        renewed = cohorts.total(standing[:, None], renewals.quantities)
        for i, name in enumerate(self.contents.quantities):
            amounts[f"{name}/renewed"] = renewed[:, i]
        sized = (standing[:, None] * self.contents.sizes)[:, :, None]
        work = tuple(cohorts.total(sized, cost).sum(axis=(1, 3)) for cost in renewals.by_component)

        entries = (building.new_build + building.replacement)[:, None] * entering
        later = _State(standing - lost - cleared + entries, dates, building.vacant, sold)
        return later, (amounts, work, jnp.concatenate([movable, removable, bearing]))

    def _apply_moves(
        self, opening: Dwellings, dates: ComponentAges | None, rates: AgeRates, year: Array
    ) -> tuple[Dwellings, ComponentAges | None, Amounts, Array]:
        """The dwellings and dates after the year's moves, their amounts, and what each touched."""
        if not len(self.moves.action):
            return opening, dates, {}, jnp.zeros(0)

        def move(state: tuple, event: EventArrays) -> tuple[tuple, tuple[Amounts, Scalar]]:
            return self._move(state, event, rates, year)

        one_event = jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape[1:], x.dtype), self.moves)
        # Tracing a move is slow, so this finds its shapes and the branch below reuses the trace.
        traced = jax.jit(move)
        shapes = traced.eval_shape((opening, dates), one_event)[1]
        zeros = jax.tree.map(lambda x: jnp.zeros(x.shape, x.dtype), shapes)

        def step(state: tuple, event: EventArrays) -> tuple[tuple, tuple[Amounts, Scalar]]:
            return jax.lax.cond(event.happens[year], traced, lambda s, _: (s, zeros), state, event)

        (standing, dates), (amounts, touched) = jax.lax.scan(step, (opening, dates), self.moves)
        return standing, dates, jax.tree.map(lambda amount: amount.sum(axis=0), amounts), touched

    def _move(
        self, state: tuple, event: EventArrays, rates: AgeRates, year: Array
    ) -> tuple[tuple, tuple[Amounts, Scalar]]:
        """One rehabilitation, retrofit or sale. No dwelling is rehabilitated twice."""
        dwellings, dates = state
        cohorts, total = self.cohorts, self.cohorts.total
        may_move = cohorts.is_original | (event.action != Action.REHABILITATE)
        touched = event.touching(dwellings * may_move[None], cohorts.built, year)
        taken = touched * event.share(touched.sum(), year)
        price = (self.contents.sizes * event.cost[None, :, None]).sum(axis=1)
        arrived, amounts = jnp.zeros_like(taken), {}
        if Action.REHABILITATE in self.actions:
            made_new = taken * (event.action == Action.REHABILITATE)
            arrived += cohorts.made_as_new(made_new, year)
            amounts["rehabilitation"] = total(made_new)
            amounts["rehabilitation_cost"] = jnp.where(
                event.has_cost, total(made_new, price), total(made_new, rates.rehabilitation_budget)
            )
        if Action.RETROFIT in self.actions:
            retrofitted = taken * (event.action == Action.RETROFIT)
            arrived += _by_new_type(event, retrofitted)
            amounts["retrofit_out"] = total(retrofitted)
            amounts["retrofit"] = _by_new_type(event, total(retrofitted))
            amounts["retrofit_cost"] = _by_new_type(event, total(retrofitted, price))
            amounts |= self._retrofit_quantities(event, retrofitted)
        if Action.SELL in self.actions:
            sold = taken * (event.action == Action.SELL)
            amounts |= {"sale": total(sold), "sale_receipts": total(sold, price)}
        stayed = dwellings - taken
        if self.ageing and dates is not None:
            listed = slice(cohorts.listed)
            keeps = self.types.components.present & ~event.renews[None]
            keeping = keeps[..., None] * taken[:, None, listed]
            dates = self.ageing.in_year(year).after_moves(
                dates, stayed[:, listed], arrived[:, listed], keeping, event.into
            )
        return (stayed + arrived, dates), (amounts, touched.sum())

    def _retrofit_quantities(self, event: EventArrays, retrofitted: Dwellings) -> Amounts:
        """What a retrofit renews goes out and comes in whole; of the rest, only the difference.

        If the new type holds 2 t more steel than the old, the retrofit takes in 2 t.
        """
        components, amounts = self.types.components, {}
        renews = event.renews[None] & components.present

        def of_new_type(amount: Array) -> Array:
            return (event.into[..., None] * amount[None]).sum(axis=1)

        for i, (name, quantity) in enumerate(self.contents.quantities.items()):
            held = components.contents[:, i]
            old, new = ((renews * part).sum(axis=1)[:, None] for part in (held, of_new_type(held)))
            gained = (of_new_type(quantity) - new) - (quantity - old)
            taken_in = self.cohorts.total(retrofitted, new + jnp.maximum(gained, 0))
            amounts[f"{name}/retrofit_in"] = _by_new_type(event, taken_in)
            taken_out = self.cohorts.total(retrofitted, old + jnp.maximum(-gained, 0))
            amounts[f"{name}/retrofit_out"] = taken_out
        return amounts

    def _apply_removals(self, survivors: Dwellings, year: Array) -> tuple[Dwellings, Array]:
        """The dwellings that demolitions and hazards take, and what each of them touched."""

        def remove(removed: Dwellings, event: EventArrays) -> tuple[Dwellings, Scalar]:
            touched = event.touching(survivors - removed, self.cohorts.built, year)
            return removed + touched * event.share(touched.sum(), year), touched.sum()

        return jax.lax.scan(remove, jnp.zeros_like(survivors), self.removals)

    def _apply_spending(self, opening: Dwellings, year: Array) -> tuple[Amounts, Array]:
        """One-off spending, shared equally among the dwellings that it touches."""
        events = self.spending
        if Action.SPEND not in self.actions:
            return {}, jnp.zeros(0)
        applies = events.types.any(axis=1) & events.happens[:, year]
        sums, touched = events.cost[:, 0] * applies, opening.sum() * applies
        bearing = events.pooled(touched, year)
        spent = self.cohorts.total(opening) * ratio_or(sums, bearing, 0).sum()
        unborne = (sums * self.part_of_spending * (bearing == 0)).sum()
        is_first = jnp.arange(spent.size).reshape(spent.shape) == 0
        return {"spending_cost": spent + unborne * is_first}, touched

    def _in_use(self, lived: Dwellings, vacancy: Scalar, rates: AgeRates, year: Array) -> Amounts:
        """The amounts that follow the years lived. A vacant dwelling has only maintenance."""
        total, contents = self.cohorts.total, self.contents
        occupied = (1 - vacancy) * (1 - self.demand.vacancy_rate)
        amounts = {
            "dwelling_years": total(lived),
            "age_years": total(lived, (year - self.cohorts.built - 0.5)[None]),
            "services": total(lived, rates.services) * occupied,
            "maintenance_cost": total(lived, rates.maintenance),
        }
        for name, use in contents.use.items():
            amounts[f"{name}/use"] = total(lived, use) * occupied
        if contents.rent is not None:
            amounts["rent"] = total(lived, contents.rent) * occupied
        return amounts

    def _turnover(
        self, opening: Dwellings, lost: Dwellings, building: Building, entering: Array
    ) -> Amounts:
        """The dwellings that stand, are lost and are built, and the quantities in them."""
        total = self.cohorts.total
        new_build, replacement = building.new_build[:, None], building.replacement[:, None]
        amounts = {
            "stock": total(opening),
            "demolition": total(lost),
            "new_build": new_build * total(entering),
            "replacement": replacement * total(entering),
        }
        for name, quantity in self.contents.quantities.items():
            amounts[f"{name}/stock"] = total(opening, quantity)
            amounts[f"{name}/demolished"] = total(lost, quantity)
            amounts[f"{name}/built"] = (new_build + replacement) * total(entering, quantity)
        return amounts

    def _cost(self, dwellings: Dwellings, rate: CohortRate) -> Array:
        """A cost that is stated for each dwelling, and perhaps for each m2."""
        return self.cohorts.total(dwellings[:, None] * self.contents.sizes, rate).sum(axis=1)

    def _remaining_value(
        self, dwellings: Dwellings, dates: ComponentAges | None, rates: Any, year: Array | int
    ) -> Array:
        """What remains of the structures and their components."""
        costs, component_value = self.types.components.costs, rates.renewals.value
        if self.ageing and dates is not None:
            dated = (costs[..., None] * self.ageing.in_year(year).worth(dates)[:, None]).sum(axis=2)
            component_value = component_value._replace(listed=dated)
        component_cost = (costs.sum(axis=2)[..., None] * self.contents.sizes).sum(axis=1)
        structure = jnp.maximum(0, self.types.prices.construction[:, None] - component_cost)
        structure_value = self.cohorts.total(dwellings * structure, rates.structure_left)
        return structure_value + self._cost(dwellings, component_value)


def _by_new_type(event: EventArrays, amounts: Array) -> Array:
    """Amounts by the type that a retrofit leads to, from those by the type that it left."""
    return (event.into[..., None] * amounts[:, None]).sum(axis=0)
