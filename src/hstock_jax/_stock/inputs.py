"""Everything that a stock's study means, with each file read and each name looked up.

`resolve.py` makes these from the spec, and nothing after it looks at the study's spec again. A
model, an event or a limit is still held as its own small spec, with any table written out.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any, Generic, NamedTuple, TypeVar

from hstock_jax._dwelling.columns import sets_costs
from hstock_jax._dwelling.notes import is_used
from hstock_jax._dwelling.spec import Model
from hstock_jax._lazy import pl
from hstock_jax._output.columns import Columns, unknown_among
from hstock_jax._specs.fields import union
from hstock_jax._specs.numbers import Numbers
from hstock_jax._specs.overrides import ALL_TYPES
from hstock_jax._specs.spec import Spec
from hstock_jax._stock.columns import APPRAISAL_COLUMNS, PROGRAMME, DisplayUnits, yearly_columns
from hstock_jax._stock.events import Event
from hstock_jax._stock.limits import Limit
from hstock_jax._stock.series import DriverSeries, Mix, YearlySeries

T = TypeVar("T", bound=Spec)
DATES = {
    "component": str,
    "is_next_due": bool,
    "place": int,
    "type": str,
    "age": int,
    "year": int,
    "dwellings": float,
}
OPEN_PERIODS = {"place": int, "type": str, "youngest": int, "dwellings": float}


@dataclass(frozen=True)
class Places:
    """A stock's blocks, estates or countries. A stock that names none is one place."""

    headings: tuple[str, ...] = ()
    """The last heading names the places, and the others group them."""
    names: list[str] = field(default_factory=lambda: [""])
    groupings: Mapping[str, list[str]] = field(default_factory=dict)
    """Each place's label under each heading that groups the places."""

    def __len__(self) -> int:
        return len(self.names)

    @property
    def are_named(self) -> bool:
        return bool(self.headings)

    @cached_property
    def members(self) -> dict[str, list[int]]:
        """The positions of the places that each name of a place or group stands for."""
        members: dict[str, list[int]] = {}
        for place, labels in enumerate(zip(self.names, *self.groupings.values(), strict=True)):
            for label in dict.fromkeys(labels):
                members.setdefault(label, []).append(place)
        return members


@dataclass(frozen=True, eq=False)
class OpeningStock:
    """What stands at the start of the first year. A `place` is a position among the `places`."""

    places: Places = Places()
    cohorts: pl.DataFrame | None = None
    """The `dwellings` and any `own_amounts` by `place`, `type` and `age`. None if it is stable."""
    dates: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=DATES))
    """The `year` in which a component was last renewed or is next due, for so many dwellings."""
    open_periods: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=OPEN_PERIODS))
    """The periods of building whose start was assumed, each by its `youngest` age."""

    def __eq__(self, other: object) -> bool:
        if self is other or not isinstance(other, OpeningStock) or self.places != other.places:
            return self is other
        if self.cohorts is None or other.cohorts is None:
            return self.cohorts is other.cohorts
        frames = "cohorts", "dates", "open_periods"
        return all(getattr(self, name).equals(getattr(other, name)) for name in frames)

    @property
    def is_stable(self) -> bool:
        return self.cohorts is None

    @property
    def has_dates(self) -> bool:
        return not self.dates.is_empty()

    @property
    def own_amounts(self) -> list[str]:
        """What some rows state for each of their dwellings in place of their type.

        These are "floor_area", "rent" and keys such as "use.gas.metered".
        """
        columns = [] if self.cohorts is None else self.cohorts.columns
        return [name for name in columns if name not in ("place", "type", "age", "dwellings")]


@dataclass(frozen=True)
class ByPlace(Generic[T]):
    """A part of a study, such as a type or a price, which a table may make differ by place.

    Each distinct value that it takes among the places is one of its `forms`.
    """

    key: str
    """Its dotted key in the study: "types.old", "model", "driver.population" or "prices.gas"."""
    forms: list[T]
    index: list[int] = field(default_factory=list)
    """For each place, the position of its form. It is empty if all have the same."""

    @property
    def first(self) -> T:
        return self.forms[0]

    def positions(self, places: Places) -> list[int]:
        return self.index or [0] * len(places)

    def numbers_of(self, form: T) -> Numbers:
        if isinstance(form, YearlySeries):
            return form.numbers_under(self.key)
        return {f"{self.key}.{key}": number for key, number in form.numbers().items()}

    @cached_property
    def numbers(self) -> Numbers:
        """The numbers of its first form, by the study's dotted keys."""
        return self.numbers_of(self.first)

    @cached_property
    def differing(self) -> set[str]:
        """The keys whose values are not the same in every place."""
        variants = (self.numbers_of(form).items() for form in self.forms[1:])
        return {key for variant in variants for key, _ in self.numbers.items() ^ variant}


@dataclass(frozen=True)
class ScheduledEvent:
    """An event, with the years, places and types that it touches."""

    key: str
    """Such as "events.0"."""
    spec: Event
    years: range
    """Those within the study, after any delay."""
    places: list[int]
    types: list[str]
    moves: Mapping[str, str]
    """For each type that it retrofits, the type that this becomes."""
    is_shared: bool
    """Whether several places share its number of dwellings, or its sum of money."""

    @property
    def action(self) -> str:
        return self.spec.action


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """One future for the stock."""

    years: tuple[int, int]
    stock: OpeningStock
    types: Mapping[str, ByPlace[Model]]
    series: Mapping[str, ByPlace[YearlySeries]]
    """Its rates, prices and emission factors, by dotted key."""
    driver: str | None
    """Which of "growth_rate", "stock", "population" and "completions" it states."""
    driver_series: Mapping[str, ByPlace[DriverSeries]]
    mix: ByPlace[Mix] | None
    """Each type's share of what is built, if it states shares."""
    like_for_like: bool
    demolishes_surplus: bool
    events: tuple[ScheduledEvent, ...]
    tenants_pay: tuple[str, ...]
    settings: Numbers
    """Its numbers that belong to no type, event or series, by their keys in the study. They are
    `delay`, `backlog_years`, `stock.scale` or `stock.dwellings`, and those under `driver`."""
    stated_keys: frozenset[str]
    """The keys that the user wrote, as against those left at their defaults."""

    def setting(self, key: str) -> Any:
        """The value of one of its `settings`, or None if it has no such."""
        return self.settings.get(key, (None,))[0]

    def names_under(self, section: str) -> list[str]:
        """What has a series under "prices", "emissions", "end_of_life" or "recycling_credit"."""
        prefix = f"{section}."
        return [key.removeprefix(prefix) for key in self.series if key.startswith(prefix)]

    @property
    def period(self) -> range:
        return range(self.years[0], self.years[1] + 1)

    @property
    def places(self) -> Places:
        return self.stock.places

    @property
    def names_types(self) -> bool:
        """Whether it has `types`, and not one `model` for all."""
        return next(iter(self.types.values())).key != "model"

    @cached_property
    def models(self) -> dict[str, Model]:
        """Each type's model, as the first place has it."""
        return {name: forms.first for name, forms in self.types.items()}

    @property
    def every_model(self) -> list[Model]:
        """The models of all its types, in each form that some place has."""
        return [model for forms in self.types.values() for model in forms.forms]

    @cached_property
    def uses(self) -> list[str]:
        return union(model.uses() for model in self.every_model)

    @cached_property
    def quantities(self) -> list[str]:
        return union(model.intensities.quantities() for model in self.every_model)

    @cached_property
    def components(self) -> list[str]:
        return union(model.component_names() for model in self.every_model)

    @property
    def has_costs_per_m2(self) -> bool:
        by_area = (getattr(event.spec, "cost_per_m2", None) is not None for event in self.events)
        return any(by_area) or any(model.has_costs_per_m2 for model in self.every_model)

    def events_that(self, *actions: str) -> list[ScheduledEvent]:
        return [event for event in self.events if event.action in actions]

    @property
    def first_event_year(self) -> int | None:
        return min((event.years[0] for event in self.events), default=None)

    @cached_property
    def numbers(self) -> Numbers:
        """What a sweep may vary. A number that differs by place is left out, but not its scale."""
        numbers = dict(self.settings)
        for event in self.events:
            numbers |= {f"{event.key}.{key}": item for key, item in event.spec.numbers().items()}
        parts: list[ByPlace] = [*self.series.values(), *self.types.values()]
        for part in parts:
            numbers |= part.numbers
        for model in self.models.values() if self.names_types else ():
            for key, item in model.numbers().items():
                numbers.setdefault(f"types.{ALL_TYPES}.{key}", item)
        for key in (key for part in parts for key in part.differing):
            numbers.pop(key, None)
            numbers.pop(re.sub(r"^types\.[^.]+", f"types.{ALL_TYPES}", key), None)
        return numbers


class Choice(NamedTuple):
    """What a programme does in one place."""

    scenario: str
    year: int | None = None
    """The year of the scenario's first event. With none, its events stay where they are."""


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """A whole study: its scenarios, and what is asked of them together."""

    base: Scenario
    """The study before any scenario's changes."""
    scenarios: Mapping[str, Scenario]
    """The first is the baseline. A study that states none has its base, as "baseline"."""
    has_scenarios: bool
    has_money: bool
    display: DisplayUnits
    quantity_units: Mapping[str, str | None]
    by: tuple[str, ...]
    ignored: tuple[str, ...]
    """The keys of a plan that it states, and that this kind of study has no use for."""
    programme: Sequence[Choice] = ()
    """A choice for each place, if it has a programme."""
    limits: tuple[Limit, ...] = ()
    choices: Sequence[Mapping[str, Any]] = ()
    """A plan's rules, each with a `place`, a `scenario`, and an `earliest` and `latest` year."""
    objective: str
    gap: float
    time_limit: float
    frontier: bool

    @property
    def years(self) -> tuple[int, int]:
        return self.base.years

    @property
    def period(self) -> range:
        return self.base.period

    @property
    def places(self) -> Places:
        return self.base.places

    @property
    def baseline(self) -> Scenario:
        return next(iter(self.scenarios.values()))

    @property
    def scenario_names(self) -> list[str]:
        return [*self.scenarios, PROGRAMME] if self.programme else list(self.scenarios)

    @cached_property
    def types(self) -> list[str]:
        return union(scenario.types for scenario in self.scenarios.values())

    @cached_property
    def components(self) -> list[str]:
        return union(scenario.components for scenario in self.scenarios.values())

    @cached_property
    def uses(self) -> list[str]:
        return union(scenario.uses for scenario in self.scenarios.values())

    @cached_property
    def quantities(self) -> list[str]:
        return union(scenario.quantities for scenario in self.scenarios.values())

    @cached_property
    def columns(self) -> Columns:
        """Every yearly column that some scenario can have."""
        return yearly_columns(self.uses, self.quantities)

    @property
    def has_emissions(self) -> bool:
        return any(scenario.names_under("emissions") for scenario in self.scenarios.values())

    @property
    def has_rent(self) -> bool:
        return "rent" in self.base.stock.own_amounts or any(
            model.rent is not None for case in self.scenarios.values() for model in case.every_model
        )

    @property
    def has_owner(self) -> bool:
        """Whether the owner's money differs from everybody's."""
        return self.has_rent or any(
            scenario.tenants_pay or scenario.events_that("sell")
            for scenario in self.scenarios.values()
        )

    def unknown(self, varied: Iterable[str] = ()) -> frozenset[str]:
        """The columns for which the study states nothing. They are left empty, and are not 0."""
        facts = {"money"} if self.has_money or sets_costs(varied) else set()
        for scenario in self.scenarios.values():
            facts |= {key.partition(".")[0] for key in scenario.series}
            factors = set(scenario.names_under("emissions"))
            if factors.intersection(scenario.quantities):
                facts.add("factors of quantities")
            if factors.intersection(scenario.uses):
                facts.add("factors of uses")
        return unknown_among({**self.columns, **APPRAISAL_COLUMNS}, facts)

    def delay_of(self, choice: Choice) -> int:
        """The years by which a programme's choice puts off its scenario."""
        start = self.scenarios[choice.scenario].first_event_year
        return choice.year - start if choice.year and start else 0

    def numbers(self) -> Numbers:
        """What a sweep may vary, by dotted key."""
        numbers = dict(self.base.numbers)
        for name, scenario in self.scenarios.items() if self.has_scenarios else ():
            numbers |= {f"scenarios.{name}.{key}": item for key, item in scenario.numbers.items()}
        return numbers

    def keys_reaching(self, name: str) -> dict[str, str]:
        """The dotted keys that change a scenario's numbers, with the scenario's key for each.

        The study's own keys reach it unless it states another value, or another event.
        """
        scenario = self.scenarios[name]
        pairs = zip(self.base.events, scenario.events, strict=False)
        same_events = tuple(
            f"{base.key}." for base, event in pairs if base.spec.kind == event.spec.kind
        )
        inherited = {
            key: key
            for key, number in scenario.numbers.items()
            if self.base.numbers.get(key) == number or key.startswith(f"types.{ALL_TYPES}.")
            if key.startswith(same_events) or not key.startswith("events.")
        }
        by_name = {f"scenarios.{name}.{key}": key for key in scenario.numbers}
        return inherited | by_name if self.has_scenarios else inherited

    def routes(self, name: str, varied: Collection[str]) -> dict[str, str]:
        """For each of a scenario's keys that a sweep sets, the varied key that sets it.

        `types.*` sets each type's number, unless the scenario or another varied key does.
        """
        reaching, by_type = self.keys_reaching(name), {}
        routes = {target: key for key, target in reaching.items() if key in varied}
        for (target, key), type_name in product(routes.items(), self.scenarios[name].types):
            if target.startswith(f"types.{ALL_TYPES}."):
                of_type = target.replace(ALL_TYPES, type_name, 1)
                if of_type in reaching or type_name not in self.base.types or key != target:
                    by_type[of_type] = key
        return by_type | routes

    def is_reached(self, key: str, ignored: tuple[str, ...]) -> bool:
        """Whether a key can change some scenario. Keys that start as `ignored` are never read."""
        targets = (self.keys_reaching(name).get(key) for name in self.scenarios)
        return any(
            is_used(re.sub(r"^(model|types\.[^.]+)\.", "", target), "projection")
            for target in targets
            if target and not target.startswith(ignored)
        )
