"""What a study states by year, as arrays: prices and factors, events, and the driver."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hstock_jax._errors import note
from hstock_jax._model.arrays import interpolation_weights
from hstock_jax._model.events import Action
from hstock_jax._stock.arrays.parameters import Keyed, ParameterMaker, keyed
from hstock_jax._stock.inputs import Scenario, ScheduledEvent
from hstock_jax._stock.series import YearlySeries, interpolated

_NEVER = 1e6
Knots = Mapping[int, Keyed | float]


class SeriesArrays(NamedTuple):
    """Values that are joined by straight lines, by [series, knot]. Years count from the first."""

    years: Any
    values: Any

    @classmethod
    def of(cls, series: Sequence[Knots], first_year: int, make: ParameterMaker) -> Self:
        shape = len(series), max(map(len, series), default=1)
        unpadded = [list(knots.items()) for knots in series]
        padded = [knots + knots[-1:] * (shape[1] - len(knots)) for knots in unpadded]
        years = np.array([[year - first_year for year, _ in knots] for knots in padded], float)
        return cls(
            years.reshape(shape), make([[value for _, value in knots] for knots in padded], shape)
        )

    def at(self, years: Array) -> Array:
        """The value of each series in each of its own years, which are by [series, year]."""
        weights = jax.vmap(interpolation_weights)(years, self.years)
        return (weights * self.values[:, None]).sum(axis=-1)


def _knots(series: YearlySeries, key: str) -> Knots:
    numbers = keyed(series.numbers_under(key))
    return {year: numbers[knot] for year, knot in series.knots(key).items()}


class PriceTable(NamedTuple):
    """Every price, emission factor and rate, with a row for each form that it takes by place."""

    series: SeriesArrays
    scale: Any
    drift: Any

    @classmethod
    def of(cls, scenario: Scenario, make: ParameterMaker) -> tuple[Self, np.ndarray]:
        """The table, and the row of each [place, key of the scenario's series]."""
        rows: list[tuple[str, YearlySeries]] = []
        positions = np.zeros((len(scenario.places), len(scenario.series)), int)
        for i, (key, forms) in enumerate(scenario.series.items()):
            positions[:, i] = len(rows) + np.array(forms.positions(scenario.places))
            rows += [(key, series) for series in forms.forms]
        scale, drift = (
            make([Keyed(f"{key}.{name}", getattr(series, name, usual)) for key, series in rows])
            for name, usual in (("scale", 1), ("drift", 0))
        )
        knots = [_knots(series, key) for key, series in rows]
        return cls(SeriesArrays.of(knots, scenario.years[0], make), scale, drift), positions

    def by_year(self, count: int) -> Array:
        elapsed = jnp.broadcast_to(jnp.arange(count)[None], (len(self.scale), count))
        return self.series.at(elapsed) * self.scale[:, None] * (1 + self.drift[:, None]) ** elapsed


class EventTable(NamedTuple):
    """A study's events, before any place is chosen. Years count from the first."""

    action: Any
    stated_years: Any
    first_year: Any
    """The calendar year in which each now starts, before any delay. A sweep may move it."""
    built: Any
    types: Any
    to: Any
    """For each type, the one that a retrofit leads to, or -1."""
    renews: Any
    amounts: SeriesArrays
    by_number: Any
    share_of_types: Any
    """The types whose opening stock its share is of. With none, its amount stands as it is."""
    is_shared: Any
    cost: Any
    has_cost: Any

    @classmethod
    def of(
        cls, scenario: Scenario, slots: Sequence[ScheduledEvent | None], make: ParameterMaker
    ) -> Self:
        """A slot that is None does nothing."""
        types, components, first = list(scenario.types), scenario.components, scenario.years[0]
        numbers = [keyed(event.spec.numbers(), f"{event.key}.") if event else {} for event in slots]

        def column(cell: Callable[[ScheduledEvent], Any], blank: Any, dtype: type) -> np.ndarray:
            cells = [cell(event) if event else blank for event in slots]
            return np.array(cells, dtype).reshape(len(cells), *np.shape(blank))

        def ends(period: tuple[int | None, int | None], earliest: float) -> list[float]:
            start, end = period
            return [earliest if start is None else start - first, end - first if end else _NEVER]

        def targets(event: ScheduledEvent) -> list[int]:
            return [types.index(event.moves[name]) if name in event.moves else -1 for name in types]

        def amount(event: ScheduledEvent | None, keys: Mapping[str, Keyed]) -> Knots:
            if event and isinstance(share := getattr(event.spec, "share", None), YearlySeries):
                return _knots(share, f"{event.key}.share")
            return {0: keys.get("share") or keys.get("dwellings") or keys.get("rate", 0)}

        def base(event: ScheduledEvent) -> np.ndarray:
            of = getattr(event.spec, "share_of", "remaining")
            return (
                np.isin(types, event.types) if of == "types" else np.full(len(types), of == "stock")
            )

        bases = ["cost", "cost_per_m2"] if scenario.has_costs_per_m2 else ["cost"]
        prices = [keys | ({"cost": keys["price"]} if "price" in keys else {}) for keys in numbers]
        costs = [[keys.get(basis, 0) for basis in bases] for keys in prices]
        no_types = [False] * len(types)
        return cls(
            action=column(lambda event: Action[event.action.upper()], -1, int),
            stated_years=column(lambda event: ends(event.spec.years, 0), [_NEVER, -_NEVER], float),
            first_year=make([keys.get("years", first) for keys in numbers]),
            built=column(lambda event: ends(event.spec.built, -_NEVER), [0, 0], float),
            types=column(lambda event: np.isin(types, event.types), no_types, bool),
            to=column(targets, [-1] * len(types), int),
            renews=column(
                lambda event: np.isin(components, getattr(event.spec, "renews", ())),
                [False] * len(components),
                bool,
            ),
            amounts=SeriesArrays.of(list(map(amount, slots, numbers)), first, make),
            by_number=column(lambda event: event.spec.by_number, False, bool),
            share_of_types=column(base, no_types, bool),
            is_shared=column(lambda event: event.is_shared, False, bool),
            cost=make(costs, (len(slots), len(bases))),
            has_cost=np.array([bool(keys.keys() & bases) for keys in numbers], bool),
        )

    def earliest(self, study_start: Array, delay: Array) -> Array:
        """The first year of the study in which some event happens."""
        starts = jnp.maximum(self.first_year - study_start + delay, 0)
        return jnp.min(jnp.where(self.action < 0, _NEVER, starts), initial=_NEVER)

    def timing(self, study_start: Array, delay: Array, count: int) -> tuple[Array, Array]:
        """Whether each event happens in each year, and its amount then. Both move with it."""
        moved = self.first_year - study_start - self.stated_years[:, 0] + delay
        as_stated = jnp.arange(count)[None] - jnp.where(self.action < 0, 0, moved)[:, None]
        happens = (self.stated_years[:, :1] <= as_stated) & (as_stated <= self.stated_years[:, 1:])
        return happens, self.amounts.at(as_stated)


class DriverNumbers(NamedTuple):
    """A place's target, or its completions, is its own series times these, grown at these rates."""

    amount: Any
    household_size: Any
    """These two are each a pair: a constant (1 if a table is given instead), and its scale."""
    vacancy_rate: Any
    growth_rate: Any
    drift: Any

    @classmethod
    def of(cls, scenario: Scenario, model_growth: Keyed, make: ParameterMaker) -> Self:
        numbers, driver = keyed(scenario.settings), scenario.driver or "growth_rate"
        amount, size = (
            [numbers.get(f"driver.{key}", 1), numbers.get(f"driver.{key}.scale", 1)]
            for key in (driver, "household_size")
        )
        growth: Keyed | float = 0
        if driver == "growth_rate":
            amount = [opening_factor(scenario), 1]
            growth = numbers.get("driver.growth_rate", model_growth)
        vacancy, drift = (numbers.get(f"driver.{key}", 0) for key in ("vacancy_rate", "drift"))
        return cls(*map(make, (amount, size, vacancy, growth, drift)))


def opening_factor(scenario: Scenario) -> Keyed:
    """The size of a stable stock, or else the factor on a table's dwellings."""
    key = "stock.dwellings" if scenario.stock.is_stable else "stock.scale"
    return Keyed(key, scenario.setting(key))


def driver_levels(scenario: Scenario, opening: np.ndarray) -> np.ndarray:
    """By [place, year], with the year after the last. `opening` is each place's stock.

    An amount that is for several places is shared among them by their opening stock.
    """
    years = len(scenario.period) + 1
    if not scenario.driver_series:
        return np.repeat(opening[:, None], years, axis=1)
    stock = opening * opening_factor(scenario).value
    levels = np.ones((len(opening), years))
    for name, forms in scenario.driver_series.items():
        for i, series in enumerate(forms.forms):
            places = np.equal(forms.positions(scenario.places), i)
            values = _over_years(scenario, name, series, stock[places].sum())[None]
            if name == "household_size":
                levels[places] /= values
            else:
                weights = opening[places] if opening[places].any() else np.ones(places.sum())
                levels[places] *= values * (weights / weights.sum())[:, None]
    return levels


def _over_years(scenario: Scenario, name: str, series: YearlySeries, opening: float) -> np.ndarray:
    """One of a driver's series in each year. A constant counts as 1 here."""
    first, last = scenario.years
    if not series.by_year:
        return np.ones(last - first + 2)
    known = series.values()
    if min(known) > first and name == "stock":
        known[first] = opening
    if min(known) > first or max(known) < last:
        sentence = f"runs from {min(known)} to {max(known)}, and is held level beyond those years."
        note("driver-held-level", f"driver.{name} {sentence}")
    values = interpolated(known, np.arange(first, last + 2))
    # The last year builds toward the next, so a series that ends with it runs on for a year.
    if max(known) == last > first:
        values[-1] = max(2 * values[-2] - values[-3], values[-2] / 2)
    return values


def mix_by_year(scenario: Scenario, opening: np.ndarray) -> np.ndarray:
    """Each type's share of what is built, by [place, year, type], from the stock by [place, type].

    The year axis has a length of 1 where the shares are those of the opening stock.
    """
    if not scenario.mix:
        standing = np.where(opening.any(axis=1, keepdims=True), opening, 1)
        return (standing / standing.sum(axis=1, keepdims=True))[:, None]
    years = scenario.period
    shares = np.array(
        [
            [interpolated(mix.shares_of(name), years) for name in scenario.types]
            for mix in scenario.mix.forms
        ]
    ).swapaxes(1, 2)
    return (shares / shares.sum(axis=2, keepdims=True))[scenario.mix.positions(scenario.places)]
