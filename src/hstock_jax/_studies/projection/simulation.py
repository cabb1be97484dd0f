"""A projection study as a JAX pytree."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hstock_jax import _limits
from hstock_jax._dwelling.traced import STATIC, Numbers, TracedModel
from hstock_jax._model.arrays import ByYear, Scalar
from hstock_jax._model.dates import Dates
from hstock_jax._model.dwelling import Dwelling, Schedules, upkeep
from hstock_jax._model.events import Event
from hstock_jax._model.life_table import survival
from hstock_jax._model.projection import Year, project
from hstock_jax._model.rates import rates, service_life
from hstock_jax._model.rehabilitation import budget_ratio
from hstock_jax._model.renewal import Parts, renewing
from hstock_jax._model.stock import Demand, Followed
from hstock_jax._specs.numbers import Extremes
from hstock_jax._studies.projection import arrays, events
from hstock_jax._studies.projection.arrays import Steps
from hstock_jax._studies.projection.spec import Projection

_NEVER = 1e6


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class TracedStudy:
    """One scenario. Its numbers are traced, and only its form is compiled in."""

    numbers: Numbers
    models: tuple[TracedModel, ...]
    opening: Any
    """Dwellings by type and age, or None for a stable stock."""
    series: Mapping[str, Any]
    mix: Any
    events: tuple[Event, ...]
    """As stated, but for their numbers."""
    followed: Any
    """The first year's ages of the cohorts that have dates, or may be moved."""
    known_dates: Any
    """None where every component follows its dwelling's effective age."""
    places: Any
    """By [type, component]: its place among the type's own, or -1."""
    first_year: int = field(metadata=STATIC)
    prefixes: tuple[str, ...] = field(metadata=STATIC)
    follow_driver: tuple[bool, ...] = field(metadata=STATIC)
    """Whether each type, having no growth rate of its own, takes the driver's."""
    demolish_surplus: bool = field(metadata=STATIC)
    like_for_like: bool = field(metadata=STATIC)
    layers: int = field(metadata=STATIC)
    ages: int = field(metadata=STATIC)
    """How many ages are followed."""
    uses: tuple[str, ...] = field(metadata=STATIC)
    paths: tuple[tuple[str, Steps], ...] = field(metadata=STATIC)
    """What is given by year."""
    periods: tuple[tuple[tuple[str, Steps], ...], ...] = field(metadata=STATIC)
    """What each type gives by year built."""

    @classmethod
    def of(cls, study: Projection, extremes: Extremes | None = None) -> Self:
        """From a spec whose files have been read, leaving out its scenarios.

        Before `varying` a year or a cycle, give the `extremes` of all that varies: they size the
        arrays. They also allow components to be pooled, so that they cannot be told apart.
        """
        types, opening = study.dwelling_types(), arrays.opening_stock(study)
        first, last = study.years
        oldest = _limits.AGES if opening is None else opening.shape[1]
        followed, known = arrays.followed_ages(study, opening, extremes), None
        models = [TracedModel.of(model) for _, model in types.values()]
        prefixes = tuple(prefix for prefix, _ in types.values())
        if arrays.has_dates(study):
            known = arrays.known_dates(study, opening, followed, extremes or {})
        elif extremes is not None:
            models = [one.pooled(extremes, at) for one, at in zip(models, prefixes, strict=True)]
        return cls(
            Numbers.of(study.own_numbers()),
            tuple(models),
            opening,
            arrays.series_by_year(study, opening),
            arrays.mix_by_year(study, opening),
            tuple(_stated(event, study) for event in study.events),
            followed,
            known,
            _places(models, None if known is None else study.components()),
            first_year=first,
            prefixes=prefixes,
            follow_driver=tuple("growth_rate" not in m.model_fields_set for _, m in types.values()),
            demolish_surplus=study.surplus == "demolish",
            like_for_like=bool(study.mix and study.mix.like_for_like),
            layers=arrays.rehabilitation_layers(study, extremes or {}),
            ages=min(arrays.in_whole_vectors(oldest + last - first + 1), _limits.AGES),
            uses=tuple(study.uses()),
            paths=tuple((key, tuple(one.knots(key).items())) for key, one in study.paths().items()),
            periods=tuple(map(arrays.periods_of_building, study.models().values())),
        )

    @property
    def quantities(self) -> list[str]:
        return list(dict.fromkeys(name for model in self.models for name in model.quantities))

    @property
    def has_moves(self) -> bool:
        """Whether a dwelling may outlive its first type's life table."""
        return any(event.action in ("rehabilitate", "retrofit") for event in self.events)

    @property
    def footprint(self) -> int:
        """Roughly how many numbers it works on at a time."""
        cohorts = self.ages + self.layers * len(self.followed)
        yearly = 40 * len(self.mix) * (self.ages if any(self.periods) else 1)
        dates = 0 if self.known_dates is None else 4 * (1 + self.layers) * self.known_dates.size
        return len(self.models) * (8 * cohorts + yearly + 4000) + dates

    @property
    def money(self) -> Scalar:
        """The stock's common cu."""
        return self.models[0].numbers["costs.construction"]

    def varying(self, values: Mapping[str, Array]) -> Self:
        pairs = zip(self.models, self.prefixes, strict=True)
        models = tuple(model.varying(values, prefix) for model, prefix in pairs)
        return replace(self, numbers=self.numbers.varying(values), models=models)

    def path(self, key: str) -> ByYear | None:
        """A price, factor or rate in each year, if the study gives it."""
        if (knots := dict(self.paths).get(key)) is None:
            return None
        years, keys = zip(*knots, strict=True)
        elapsed = np.arange(len(self.mix))
        weights = [np.interp(self.first_year + elapsed, years, one) for one in np.eye(len(keys))]
        values = (np.stack(weights) * self.numbers.stacked(keys)[:, None]).sum(axis=0)
        if f"{key}.scale" not in self.numbers.keys:
            return values
        return values * self.numbers[f"{key}.scale"] * (1 + self.numbers[f"{key}.drift"]) ** elapsed

    def by_year_built(self, key: str) -> Array:
        """A model's amount by [year, type, cohort], with an axis of one where it is the same.

        Cohort 0 is the year's own building. A type that lacks the amount has 0.
        """
        built = self.first_year + np.arange(len(self.mix))[:, None] - np.arange(self.ages + 1)

        def of_type(model: TracedModel, steps: Steps | None) -> Array:
            if steps is None:
                return model.numbers.stacked([key])[None]
            years, keys = zip(*steps, strict=True)
            return model.numbers.stacked(keys)[np.searchsorted(years[1:], built, side="right")]

        each = map(of_type, self.models, (dict(own).get(key) for own in self.periods))
        return jnp.stack(jnp.broadcast_arrays(*each), axis=1)

    def dwellings(self) -> list[Dwelling]:
        dwellings = []
        for model, follows in zip(self.models, self.follow_driver, strict=True):
            follows &= "growth_rate" not in model.numbers.varied
            if follows and "driver.growth_rate" in self.numbers.keys:
                model = model.varying({"growth_rate": self.numbers["driver.growth_rate"]})
            dwellings.append(model.dwelling(_limits.AGES))
        return dwellings

    def service_lives(self) -> Array:
        return jnp.stack([service_life(dwelling) for dwelling in self.dwellings()])

    def loss_probabilities(self) -> Array:
        return jnp.stack([one.lifelong_mortality() for one in self.dwellings()])

    def relative_cu(self) -> Array:
        return jnp.stack([one.numbers["costs.construction"] for one in self.models]) / self.money

    def parts(self) -> Parts:
        """Every type's components, on one axis."""

        def of_type(model: TracedModel, dwelling: Dwelling, places: Array) -> Parts:
            def placed(own: Array, absent: float = 0) -> Array:
                padding = [(0, 0)] * (own.ndim - 1) + [(0, 1)]
                return jnp.pad(own, padding, constant_values=absent)[..., places]

            cu = model.numbers["costs.construction"] / self.money
            return Parts(
                present=places >= 0,
                cycles=placed(dwelling.cycles, 1),
                costs=placed(cu * dwelling.costs.refurbishment),
                contents=placed(model.contents(self.quantities).components),
                escalation=dwelling.costs.escalation,
                structural_life=dwelling.structural_life,
                renewing=renewing(dwelling, placed(dwelling.cycles, 1), self.ages),
            )

        return _stacked(map(of_type, self.models, self.dwellings(), self.places))

    def years_and_closing_value(self) -> tuple[Year, Scalar]:
        """The closing stock, whose value is in cu, is the opening stock of one year more."""
        years = self.years(by_age=False, more=1)
        return jax.tree.map(lambda each: each[:-1], years), years.remaining_value[-1].sum()

    def years(self, by_age: bool, more: int = 0) -> Year:
        """Each year's accounts. In any `more` years than the study's, demand is held level."""
        dwellings, parts = self.dwellings(), self.parts()
        opening, dates = self._opening(dwellings), None
        if self.known_dates is not None:
            dates = Dates(parts, self.known_dates, not all(one.when_due for one in self.models))
        schedules = _stacked(
            Schedules(one.lifelong_mortality(), one.schedules.services, upkeep(one))
            for one in dwellings
        )
        return project(
            opening,
            jax.vmap(rates, (0, 0, 0, None))(schedules, parts, self.relative_cu(), self.ages),
            self._demand(opening.sum()).held_for(more),
            [self.event(index) for index in range(len(self.events))],
            Followed(self.followed, self.layers),
            dates,
            by_age or any(self.periods),
        )

    def _opening(self, dwellings: list[Dwelling]) -> Array:
        if self.opening is not None:
            return jnp.pad(self.opening, ((0, 0), (0, self.ages - self.opening.shape[1])))
        stable = jnp.stack(
            [survival(one.lifelong_mortality()[: self.ages], one.growth_rate) for one in dwellings]
        )
        return stable * (self._dwellings() * self.mix[0] / stable.sum(axis=1))[:, None]

    def _dwellings(self) -> Scalar:
        return self.numbers["stock.dwellings"] if self.opening is None else self.opening.sum()

    def _demand(self, opening: Array) -> Demand:
        driver = {**self.numbers.under("driver"), **self.series}
        elapsed = jnp.arange(len(self.mix) + 1)
        rate = driver.get("drift", 0)
        rules = self.mix, self.demolish_surplus, self.like_for_like
        if "completions" in driver:
            return Demand(None, (driver["completions"] * jnp.exp(rate * elapsed))[:-1], *rules)
        if "population" in driver:
            wanted = driver["population"] / driver["household_size"] / (1 - driver["vacancy_rate"])
        elif "stock" in driver:
            wanted = driver["stock"]
        else:
            wanted = opening
            rate += driver.get("growth_rate", self.models[0].numbers["growth_rate"])
        return Demand(wanted * jnp.exp(rate * elapsed), None, *rules)

    def event(self, index: int) -> Event:
        """With its numbers."""
        event, stated = self.events[index], self.numbers.under(f"events.{index}")
        moved = stated["years"] - self.first_year - event.years[0] if "years" in stated else 0
        amount = stated.get("dwellings", stated.get("rate", 0.0))
        if "share" in stated:
            amount = stated["share"] * (self._dwellings() if event.by_number else 1)
        if "cost" in stated or event.action != "rehabilitate":
            cost = stated.get("cost", 0) / self.money
        else:
            budgets = jnp.stack(
                [
                    budget_ratio(one, model.numbers["discount_rate"])[: self.ages]
                    if touched
                    else jnp.zeros(self.ages)
                    for model, one, touched in zip(
                        self.models, self.dwellings(), event.types, strict=True
                    )
                ]
            )
            cost = jnp.clip(budgets, 0, 1) * self.relative_cu()[:, None]
        years = event.years + moved + self.numbers["delay"]
        return replace(event, years=years, amount=amount, cost=cost)


def _stacked(trees: Iterable[Any]) -> Any:
    return jax.tree.map(lambda *leaves: jnp.stack(leaves), *trees)


def _stated(event: events.Event, study: Projection) -> Event:
    def offsets(period: tuple[int | None, int | None], earliest: float) -> np.ndarray:
        start, end = period
        ends = [earliest if start is None else start, _NEVER if end is None else end]
        return np.array(ends, float) - study.years[0]

    found = Event(
        event.action,
        event.by_number,
        offsets(event.years, study.years[0]),
        offsets(event.built, -_NEVER),
        tuple(name in study.types_of(event) for name in study.models()),
    )
    if not isinstance(event, events.Retrofit):
        return found
    renews = np.array([name in event.renews for name in study.components()], bool)
    return replace(found, to=list(study.models()).index(event.to), renews=renews)


def _places(models: list[TracedModel], names: list[str] | None) -> np.ndarray:
    """Components line up by name where dwellings carry their dates from one type to another."""
    if names is not None:
        own = [{name: i for i, name in enumerate(model.components)} for model in models]
        return np.array([[places.get(name, -1) for name in names] for places in own], int)
    counts = np.array([len(model.pools or model.components) for model in models])
    places = np.arange(counts.max())
    return np.where(places < counts[:, None], places, -1)
