"""What a study states by year, as arrays: prices and factors, events, and the driver."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hstock_jax._errors import note
from hstock_jax._model.arrays import interpolation_weights
from hstock_jax._model.events import Action
from hstock_jax._stock.events import Event
from hstock_jax._stock.parameters import Keyed, ParameterMaker, keyed
from hstock_jax._stock.paths import YearlyPath
from hstock_jax._stock.spec import Projection

_NEVER = 1e6
Knots = Mapping[int, Keyed | float]


class PathArrays(NamedTuple):
    """Values that are joined by straight lines, by [path, knot]. Years count from the first."""

    years: Any
    values: Any

    @classmethod
    def of(cls, paths: Sequence[Knots], first_year: int, make: ParameterMaker) -> "PathArrays":
        shape = len(paths), max(map(len, paths), default=1)
        knots = [list(path.items()) for path in paths]
        padded = [own + own[-1:] * (shape[1] - len(own)) for own in knots]
        years = np.array([[year - first_year for year, _ in path] for path in padded], float)
        return cls(years.reshape(shape), make([[v for _, v in path] for path in padded], shape))

    def at(self, years: Array) -> Array:
        """Each path's value in each of its own years, which are by [path, year]."""
        weights = jax.vmap(interpolation_weights)(years, self.years)
        return (weights * self.values[:, None]).sum(axis=-1)


def _knots(path: YearlyPath, key: str) -> Knots:
    numbers = keyed(path.keyed(key))
    return {year: numbers[own] for year, own in path.knots(key).items()}


class PriceTable(NamedTuple):
    """Every price, emission factor and rate, with a row for each of its variants by place."""

    paths: PathArrays
    scale: Any
    drift: Any

    @classmethod
    def of(cls, study: Projection, make: ParameterMaker) -> tuple["PriceTable", np.ndarray]:
        """The table, and the row of each [place, key of the study's paths]."""
        rows: list[tuple[str, YearlyPath]] = []
        positions = np.zeros((len(study.places()), len(study.paths())), int)
        for i, (key, path) in enumerate(study.paths().items()):
            variants, index = study.variants(key, path)
            positions[:, i] = len(rows) + np.array(index)
            rows += [(key, variant) for variant in variants]
        scale, drift = (
            make([Keyed(f"{key}.{name}", getattr(path, name, usual)) for key, path in rows])
            for name, usual in (("scale", 1), ("drift", 0))
        )
        paths = PathArrays.of([_knots(path, key) for key, path in rows], study.years[0], make)
        return cls(paths, scale, drift), positions

    def by_year(self, count: int) -> Array:
        elapsed = jnp.broadcast_to(jnp.arange(count)[None], (len(self.scale), count))
        return self.paths.at(elapsed) * self.scale[:, None] * (1 + self.drift[:, None]) ** elapsed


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
    amounts: PathArrays
    by_number: Any
    share_of_types: Any
    """The types whose opening stock its share is of. With none, its amount stands as it is."""
    is_shared: Any
    cost: Any
    has_cost: Any

    @classmethod
    def of(
        cls, study: Projection, slots: Sequence[int | None], make: ParameterMaker
    ) -> "EventTable":
        """`slots` hold the events' positions in the study's list. One that is None does nothing."""
        types, components, first = list(study.models()), study.components(), study.years[0]
        stated = [None if i is None else study.events[i] for i in slots]
        numbers = [
            keyed(event.numbers(), f"events.{i}.") if event else {}
            for i, event in zip(slots, stated, strict=True)
        ]

        def column(cell: Any, blank: Any, dtype: type) -> np.ndarray:
            cells = [cell(event) if event else blank for event in stated]
            return np.array(cells, dtype).reshape(len(cells), *np.shape(blank))

        def ends(period: tuple[int | None, int | None], earliest: float) -> list[float]:
            start, end = period
            return [earliest if start is None else start - first, end - first if end else _NEVER]

        def touched(event: Event) -> np.ndarray:
            return np.isin(types, study.types_of(event))

        def targets(event: Event) -> list[int]:
            moves = study.moves_of(event)
            return [types.index(moves[name]) if name in moves else -1 for name in types]

        def amount(i: int | None, event: Event | None, own: Mapping[str, Keyed]) -> Knots:
            if isinstance(share := getattr(event, "share", None), YearlyPath):
                return _knots(share, f"events.{i}.share")
            return {0: next((own[key] for key in ("share", "dwellings", "rate") if key in own), 0)}

        def base(event: Event) -> np.ndarray:
            of = getattr(event, "share_of", "remaining")
            return touched(event) if of == "types" else np.full(len(types), of == "stock")

        bases = ["cost", "cost_per_m2"] if study.has_costs_per_m2() else ["cost"]
        prices = [own | ({"cost": own["price"]} if "price" in own else {}) for own in numbers]
        costs = [[own.get(basis, 0) for basis in bases] for own in prices]
        no_types = [False] * len(types)
        return cls(
            action=column(lambda event: Action[event.action.upper()], -1, int),
            stated_years=column(lambda event: ends(event.years, 0), [_NEVER, -_NEVER], float),
            first_year=make([own.get("years", first) for own in numbers]),
            built=column(lambda event: ends(event.built, -_NEVER), [0, 0], float),
            types=column(touched, no_types, bool),
            to=column(targets, [-1] * len(types), int),
            renews=column(
                lambda event: np.isin(components, getattr(event, "renews", ())),
                [False] * len(components),
                bool,
            ),
            amounts=PathArrays.of(list(map(amount, slots, stated, numbers)), first, make),
            by_number=column(lambda event: event.by_number, False, bool),
            share_of_types=column(base, no_types, bool),
            is_shared=column(study.is_shared, False, bool),
            cost=make(costs, (len(slots), len(bases))),
            has_cost=np.array([bool(own.keys() & bases) for own in numbers], bool),
        )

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
    def of(cls, study: Projection, model_growth: Keyed, make: ParameterMaker) -> "DriverNumbers":
        own = keyed(study.driver.numbers(), "driver.") if study.driver else {}
        kind = study.driver.stated()[0] if study.driver else "growth_rate"
        amount, size = (
            [own.get(key, 1), own.get(f"{key}.scale", 1)] for key in (kind, "household_size")
        )
        growth: Keyed | float = 0
        if kind == "growth_rate":
            amount, growth = [opening_factor(study), 1], own.get(kind, model_growth)
        vacancy, drift = own.get("vacancy_rate", 0), own.get("drift", 0)
        return cls(*map(make, (amount, size, vacancy, growth, drift)))


def opening_factor(study: Projection) -> Keyed:
    """The size of a stable stock, or else the factor on a table's dwellings."""
    if study.stock.dwellings is None:
        return Keyed("stock.scale", study.stock.scale)
    return Keyed("stock.dwellings", study.stock.dwellings)


def driver_series(study: Projection, opening: np.ndarray) -> np.ndarray:
    """By [place, year], with the year after the last. `opening` is each place's stock.

    An amount that is for several places is shared among them by their opening stock.
    """
    years = study.years[1] - study.years[0] + 2
    if study.driver is None or study.driver.growth_rate is not None:
        return np.repeat(opening[:, None], years, axis=1)
    stock = opening * opening_factor(study).value
    found = np.ones((len(opening), years))
    for name, series in study.driver.series().items():
        variants, index = study.variants(f"driver.{name}", series)
        for i, variant in enumerate(variants):
            places = np.equal(index, i)
            values = _over_years(study, name, variant, stock[places].sum())[None]
            if name == "household_size":
                found[places] /= values
            else:
                weights = opening[places] if opening[places].any() else np.ones(places.sum())
                found[places] *= values * (weights / weights.sum())[:, None]
    return found


def _over_years(study: Projection, name: str, series: Any, opening: float) -> np.ndarray:
    """One of a driver's tables, joined by straight lines. A constant counts as 1 here."""
    first, last = study.years
    if series.rows is None:
        return np.ones(last - first + 2)
    years, values = ([row[key] for row in series.rows] for key in ("year", name))
    if years[0] > first and name == "stock":
        years, values = [first, *years], [opening, *values]
    if years[0] > first or years[-1] < last:
        sentence = f"runs from {years[0]} to {years[-1]}, and is held level beyond those years."
        note("driver-held-level", f"driver.{name} {sentence}")
    found = np.interp(np.arange(first, last + 2), years, values)
    # The last year builds toward the next, so a series that ends with it runs on for a year.
    if years[-1] == last > first:
        found[-1] = max(2 * found[-2] - found[-3], found[-2] / 2)
    return found


def mix_by_year(study: Projection, opening: np.ndarray) -> np.ndarray:
    """Each type's share of what is built, by [place, year, type], from the stock by [place, type].

    The year axis has a length of 1 where the shares are those of the opening stock.
    """
    if not (study.mix and study.has_shares):
        standing = np.where(opening.any(axis=1, keepdims=True), opening, 1)
        return (standing / standing.sum(axis=1, keepdims=True))[:, None]
    years = np.arange(study.years[0], study.years[1] + 1)
    variants, index = study.variants("mix", study.mix)
    shares = np.array(
        [
            [
                np.interp(years, [row["year"] for row in mix.rows], [row[name] for row in mix.rows])
                for name in study.models()
            ]
            for mix in variants
        ]
    ).swapaxes(1, 2)
    return (shares / shares.sum(axis=2, keepdims=True))[index]
