"""The study file of a projection or an appraisal."""

import re
from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationInfo, field_validator, model_serializer
from pydantic.json_schema import SkipJsonSchema

from hstock_jax import _limits
from hstock_jax._dwelling.amounts import first_years
from hstock_jax._dwelling.spec import Model, common_currency, common_units
from hstock_jax._dwelling.unused import is_used
from hstock_jax._errors import errors_under, quoted
from hstock_jax._ledger.measures import Measure, measures
from hstock_jax._specs.fields import YEARS, ClosedPeriod, Number, OneOrMore, Share
from hstock_jax._specs.numbers import Bounds
from hstock_jax._specs.overrides import EVERY, overridden
from hstock_jax._specs.spec import Spec
from hstock_jax._stock.drivers import Driver, Mix
from hstock_jax._stock.events import Event, Rehabilitating, Retrofit, Sale, Spending
from hstock_jax._stock.limits import Limit
from hstock_jax._stock.names import EMISSIONS, check_flows, check_limits, union
from hstock_jax._stock.paths import PerUnit, Rate, YearlyPath, with_arrays_dated
from hstock_jax._stock.programme import PROGRAMME, ChoiceRules, Programme
from hstock_jax._stock.reading import StudyReader
from hstock_jax._stock.scenarios import OF_THE_WHOLE, SHARED, changed, difference
from hstock_jax._stock.stated_types import expanded_types
from hstock_jax._stock.stock import Stock
from hstock_jax._stock.variants import Variants

_TONNES = {"kg": 1e-3, "t": 1.0, "tonne": 1.0, "tonnes": 1.0}
_CHANGES: dict[str, Any] = {"additionalProperties": {"type": ["object", "null"]}}


def _or_a_table(schema: dict[str, Any]) -> None:
    """Let an editor accept a table of types, as well as types by name."""
    by_name = {key: schema.pop(key) for key in ("type", "additionalProperties")}
    schema["anyOf"] = [by_name, {"required": ["file"]}, {"required": ["rows"]}]


class Projection(Spec):
    """A stock, year by year."""

    in_own_file = True

    years: ClosedPeriod
    """The first and last year, as `[2020, 2100]`."""
    model: Model = Field(default_factory=Model)
    """The one dwelling type: a model file, or its contents."""
    types: dict[str, Model] = Field(default_factory=dict, json_schema_extra=_or_a_table)
    """Or several types by name, or a table with a row for each. Costs are in the first one's cu."""
    stock: Stock
    """What stands at the start of the first year."""
    driver: Driver | None = None
    """The default is the model's growth rate."""
    mix: Mix | None = None
    """Each type's share of what is built, or "like_for_like". The default is its share of the
    opening stock."""
    surplus: Literal["vacant", "demolish"] = "vacant"
    """What becomes of dwellings above the target."""
    events: tuple[Event, ...] = ()
    delay: Annotated[int, Number(low=0, high=_limits.PROJECTED_YEARS, whole=True)] = 0
    """The years by which every event is put off."""
    prices: dict[str, PerUnit] = Field(default_factory=dict)
    """Real money for a unit of each use, and of "emissions"."""
    emissions: dict[str, PerUnit] = Field(default_factory=dict)
    """Emissions from a unit of each use, and of each quantity's inflow."""
    end_of_life: dict[str, PerUnit] = Field(default_factory=dict)
    """Emissions from a unit of each quantity's outflow. They are kept apart from the others."""
    recycling_credit: dict[str, PerUnit] = Field(default_factory=dict)
    """Emissions avoided elsewhere by a unit that is recycled. They are never taken off a total."""
    tenants_pay: OneOrMore = ()
    """The uses that the owner does not pay for."""
    backlog_years: Annotated[int, YEARS] = 1
    """The years over which renewals that are already overdue are spread."""
    units: dict[str, str] = Field(default_factory=dict)
    """The unit of each use, and of "emissions": kg CO2e unless it is stated to be t."""
    discount_rate: Rate | None = None
    """The real yearly rate of an appraisal."""
    money: bool = False
    """Give a projection's costs in money, rather than in the first type's cu."""
    inflation: Rate | None = None
    """The yearly rate that puts a budget in cash terms. It never moves a present value."""
    by: OneOrMore = ()
    """Axes for one more table, "breakdown": "place", a heading that groups places, or "type"."""
    programme: Programme | None = None
    """A table of each place's `scenario` and `year`. It adds the scenario "programme"."""
    limits: tuple[Limit, ...] = ()
    """For a plan: bounds on yearly amounts, such as a budget and an emissions target."""
    objective: Literal["owner_npv", "present_cost", "emissions"] = "owner_npv"
    """What a plan makes best."""
    choices: ChoiceRules | None = None
    """A table that pins or bars a scenario for a place in a plan, or bounds its year."""
    gap: Share = 0.01
    """A plan's search ends this near to the bound, as a share of what it adds to the baseline."""
    time_limit: Annotated[float, Number(low=0.1, high=86_400, unit="seconds")] = 60
    """Or it ends after so many seconds."""
    frontier: bool = False
    """Also find what tighter and looser targets would cost a plan."""
    by_place: SkipJsonSchema[list[Variants]] = Field(default_factory=list)
    """Once read, the parts that tables give place by place. The study itself has the first's."""
    scenarios: dict[str, "Projection"] = Field(default_factory=dict, json_schema_extra=_CHANGES)
    """Changes to this study, by name. The first is the baseline."""

    @classmethod
    def expand(cls, given: Any) -> Any:
        given = super().expand(given)
        if not isinstance(given, Mapping):
            return given
        dotted = {key: value for key, value in given.items() if "." in str(key)}
        given = overridden({key: given[key] for key in given if key not in dotted}, dotted)
        given = with_arrays_dated(given)
        base = {key: given[key] for key in given if key in cls.model_fields.keys() - OF_THE_WHOLE}
        if given.get("types") is not None:
            named = (given.get(key) for key in ("prices", "emissions", "units"))
            flows = union(map(str, one) for one in named if isinstance(one, Mapping))
            given = {**given, "types": expanded_types(given["types"], flows)}
        if not isinstance(scenarios := given.get("scenarios"), Mapping):
            return given
        if len(scenarios) > _limits.OPTIONS:
            raise ValueError(f"more scenarios than the limit of {_limits.OPTIONS}")
        return {**given, "scenarios": {k: changed(base, v) for k, v in scenarios.items()}}

    @field_validator("scenarios", mode="wrap")
    @classmethod
    def _once_the_rest_is_valid(cls, given: Any, handler: Any, info: ValidationInfo) -> Any:
        """Each scenario would repeat a fault of the study's."""
        return handler(given) if len(info.data) == len(cls.model_fields) - 1 else {}

    @model_serializer(mode="wrap")
    def _with_scenarios_as_changes(self, handler: Any) -> Any:
        document = handler(self)
        base = {key: value for key, value in document.items() if key not in OF_THE_WHOLE}
        for name, scenario in document.get("scenarios", {}).items():
            # Pydantic may apply this twice, and changes never include the years.
            if "years" in scenario:
                document["scenarios"][name] = difference(base, scenario)
        return document

    def check(self) -> None:
        first, last = self.years
        if self.types and "model" in self.model_fields_set:
            raise ValueError('give "model" or "types", not both')
        if "year" in self.types:
            raise ValueError('a type cannot be called "year"')
        for count, limit, things in (
            (last - first + 1, _limits.PROJECTED_YEARS, "years"),
            (len(self.types), _limits.TYPES, "types"),
            (len(self.limits), _limits.LIMITS, "limits"),
            (len(self.events), _limits.EVENTS, "events"),
            (len(self.rehabilitation_years()), _limits.EVENTS, "years of rehabilitation"),
        ):
            if count > limit:
                raise ValueError(f"more {things} than the limit of {limit:,}")
        if len(self.types) > 1 and not (self.stock.has_table or self.has_shares):
            raise ValueError('a stable stock of several types needs a "mix" of shares')
        if not self.driver and len({model.growth_rate for model in self.types.values()}) > 1:
            raise ValueError('the types have different growth rates, so the stock needs a "driver"')
        for index, event in enumerate(self.events):
            if not self.years_of(event):
                raise ValueError(f'"events.{index}" falls outside the years {first} to {last}')
        if self.tonnes() is None:
            raise ValueError('"units.emissions" must start with kg or t, as in "t CO2e"')
        for name, scenario in self.scenarios.items():
            differs = [key for key in SHARED if getattr(scenario, key) != getattr(self, key)]
            for key in (
                *differs,
                *(
                    key
                    for key in OF_THE_WHOLE
                    if key in scenario.model_fields_set and getattr(scenario, key)
                ),
            ):
                raise ValueError(f'scenario {quoted(name)} cannot have its own "{key}"')

    def require_discount_rate(self, what: str) -> None:
        if self.discount_rate is None:
            raise ValueError(
                f'{what} needs a "discount_rate": the real yearly rate, such as 3.5%, or 0 for none'
            )

    @property
    def has_shares(self) -> bool:
        return bool(self.mix and not self.mix.like_for_like)

    @property
    def emissions_unit(self) -> str:
        return self.units.get(EMISSIONS, "kg CO2e")

    def tonnes(self) -> float | None:
        """In one unit of emissions."""
        return _TONNES.get(re.split(r"\s|co", self.emissions_unit.lower())[0])

    def options(self) -> dict[str, "Projection"]:
        """The scenarios, or else the study itself as the only one."""
        return self.scenarios or {"baseline": self}

    def scenario_names(self) -> list[str]:
        return [*self.options(), PROGRAMME] if self.programme else list(self.options())

    def all_types(self) -> list[str]:
        """The types of every scenario. Call it once inlined."""
        return union(one.models() for one in self.options().values())

    def all_components(self) -> list[str]:
        return union(one.components() for one in self.options().values())

    def measures(self) -> dict[str, Measure]:
        """Every yearly column that some scenario can have. Call it once inlined."""
        options = self.options().values()
        uses, quantities = union(o.uses() for o in options), union(o.quantities() for o in options)
        return measures(uses, quantities)

    def first_event_year(self) -> int | None:
        return min((self.years_of(event)[0] for event in self.events), default=None)

    def years_of(self, event: Event) -> range:
        (start, end), (first, last) = event.years, self.years
        start, end = first if start is None else start, last if end is None else end
        return range(max(start + self.delay, first), min(end + self.delay, last) + 1)

    def rehabilitation_years(self) -> list[int]:
        events = [event for event in self.events if isinstance(event, Rehabilitating)]
        return sorted({year for event in events for year in self.years_of(event)})

    def dwelling_types(self) -> dict[str, tuple[str, Model]]:
        """Each type's model by name, with the start of its dotted keys. Call it once inlined."""
        if self.types:
            return {name: (f"types.{name}.", model) for name, model in self.types.items()}
        default = self.model.name or "dwelling"
        names = [row.get("type", default) for row in self.stock.rows or [{}]]
        return dict.fromkeys(names, ("model.", self.model))

    def models(self) -> dict[str, Model]:
        return {name: model for name, (_, model) in self.dwelling_types().items()}

    def forms_of(self, name: str) -> list[Model]:
        """A type's model in each form that some place has."""
        prefix, model = self.dwelling_types()[name]
        return self.variants(prefix.removesuffix("."), model)[0]

    def every_form(self) -> list[Model]:
        """The models of all its types, in each form that some place has."""
        stated = {f"types.{name}": one for name, one in self.types.items()} or {"model": self.model}
        by_place = {one.key: one.each for one in self.by_place}
        return [form for key, model in stated.items() for form in by_place.get(key, [model])]

    def cu(self) -> float:
        return next(iter(self.models().values())).costs.construction

    def places(self) -> list[str]:
        """The names of its places, once inlined. A study that names none is one place."""
        return self.stock.place_names or [""]

    def variants(self, key: str, usual: Any) -> tuple[list[Any], list[int]]:
        """The forms that a part of the study takes, and the position of each place's among them."""
        for one in self.by_place:
            if one.key == key:
                return one.each, one.index
        return [usual], [0] * len(self.places())

    def places_of(self, event: Event) -> list[int]:
        """The positions of the places that an event touches."""
        if not event.places:
            return list(range(len(self.places())))
        return sorted({i for name in event.places for i in self.stock.members.get(name, ())})

    def is_shared(self, event: Event) -> bool:
        """Whether several places share an event's number of dwellings, or its sum of money."""
        is_total = isinstance(event, Spending) or getattr(event, "dwellings", None) is not None
        return is_total and len(self.places_of(event) if event.places else self.places()) > 1

    def types_of(self, event: Event) -> list[str]:
        to = getattr(event, "to", None)
        usual = to if isinstance(to, dict) else (name for name in self.models() if name != to)
        return list(event.types or usual)

    def moves_of(self, event: Event) -> dict[str, str]:
        """For each type that an event retrofits, the type that it becomes."""
        if not isinstance(event, Retrofit):
            return {}
        to = event.to
        return {name: to if isinstance(to, str) else to[name] for name in self.types_of(event)}

    def first_years_of_building(self) -> list[int]:
        """The years of building from which some event or amount treats dwellings differently."""
        years = {event.built[0] or 0 for event in self.events}
        years |= {(event.built[1] or 9999) + 1 for event in self.events}
        for model in self.every_form():
            years = years.union(*map(first_years, model.by_period().values()))
        return sorted(years)

    def stated_models(self) -> list[Model]:
        """Every scenario's models. This needs no file to have been read."""
        return [m for one in self.options().values() for m in one.types.values() or [one.model]]

    def has_money(self) -> bool:
        """Whether any sum of money is stated, or comes from the papers."""
        return any(
            one.prices or any(event.is_priced for event in one.events)
            for one in self.options().values()
        ) or any(
            model.defaults == "papers"
            or model.costs.model_fields_set
            or model.components.rows != []
            or model.rent is not None
            for model in self.stated_models()
        )

    def has_emissions(self) -> bool:
        return any(one.emissions for one in self.options().values())

    def has_rent(self) -> bool:
        """Call it once inlined."""
        stated = any(model.rent is not None for model in self.stated_models())
        return stated or "rent" in self.stock.own_amounts()

    def has_owner(self) -> bool:
        """Whether the owner's money differs from everybody's. Call it once inlined."""
        options = self.options().values()
        return self.has_rent() or any(one.tenants_pay or one.has_sales() for one in options)

    def has_sales(self) -> bool:
        return any(isinstance(event, Sale) for event in self.events)

    def has_costs_per_m2(self) -> bool:
        events = any(getattr(event, "cost_per_m2", None) is not None for event in self.events)
        return events or any(model.has_costs_per_m2 for model in self.every_form())

    def uses(self) -> list[str]:
        return union(model.uses() for model in self.every_form())

    def quantities(self) -> list[str]:
        return union(model.intensities.quantities() for model in self.every_form())

    def components(self) -> list[str]:
        return union(model.component_names() for model in self.every_form())

    def currency(self) -> str | None:
        return common_currency(self._every_model())

    def quantity_units(self) -> dict[str, str | None]:
        return common_units(self._every_model())

    def _every_model(self) -> dict[str, Model]:
        return self.models() | {
            f"{scenario}: {name}": model
            for scenario, study in self.scenarios.items()
            for name, model in study.models().items()
        }

    def paths(self) -> dict[str, YearlyPath]:
        """Whatever is given by year, by its dotted key."""
        found: dict[str, YearlyPath | None] = {
            "discount_rate": self.discount_rate,
            "inflation": self.inflation,
        }
        for section in ("prices", "emissions", "end_of_life", "recycling_credit"):
            found |= {f"{section}.{name}": path for name, path in getattr(self, section).items()}
        return {key: path for key, path in found.items() if path}

    def inlined(self) -> Spec:
        reader = StudyReader(self)
        study = reader.read(self)
        scenarios = {}
        for name, scenario in self.scenarios.items():
            with errors_under(f"scenarios.{name}"):
                scenarios[name] = reader.read(scenario)
        study = study.model_copy(update={"scenarios": scenarios}) if scenarios else study
        check_flows(study)
        common_currency(study._every_model())
        common_units(study._every_model())
        check_limits(study)
        tables = {"programme": self.programme, "choices": self.choices}
        return study.model_copy(update={k: v.within(study) for k, v in tables.items() if v})

    def own_numbers(self) -> dict[str, tuple[Any, Bounds]]:
        """The numbers that belong to no dwelling type and no scenario."""
        others = ("model.", "discount_rate.", "inflation.")
        found = {key: item for key, item in super().numbers().items() if not key.startswith(others)}
        for index, event in enumerate(self.events):
            found |= {f"events.{index}.{key}": item for key, item in event.numbers().items()}
        for key, path in self.paths().items():
            found |= path.keyed(key)
        return found

    def numbers(self) -> dict[str, tuple[Any, Bounds]]:
        """What a sweep may vary. A number that differs by place is left out, but not its scale."""
        found = self.own_numbers()
        for prefix, model in self.dwelling_types().values():
            found |= {prefix + key: item for key, item in model.numbers().items()}
        for model in self.types.values():
            found = {f"types.{EVERY}.{key}": item for key, item in model.numbers().items()} | found
        for key in (key for one in self.by_place for key in one.differing):
            found.pop(key, None)
            found.pop(re.sub(r"^types\.[^.]+", f"types.{EVERY}", key), None)
        for name, scenario in self.scenarios.items():
            found |= {f"scenarios.{name}.{key}": item for key, item in scenario.numbers().items()}
        return found

    def keys_reaching(self, name: str) -> dict[str, str]:
        """The dotted keys that change a scenario's numbers, with its own key for each.

        The study's own keys reach it unless it states another value, or another event.
        """
        scenario, shared = self.options()[name], self.model_copy(update={"scenarios": {}}).numbers()
        own = scenario.numbers()
        same = zip(self.events, scenario.events, strict=False)
        events = tuple(f"events.{i}." for i, (a, b) in enumerate(same) if a.kind == b.kind)
        inherited = {
            key: key
            for key, item in own.items()
            if shared.get(key) == item or key.startswith(f"types.{EVERY}.")
            if key.startswith(events) or not key.startswith("events.")
        }
        return inherited | {f"scenarios.{name}.{key}": key for key in own if self.scenarios}

    def routes(self, name: str, varied: Collection[str]) -> dict[str, str]:
        """For each of a scenario's own keys that a sweep sets, the varied key that sets it.

        `types.*` sets each type's number, unless the scenario or another varied key does.
        """
        reaching, routes = self.keys_reaching(name), {}
        chosen = {own: key for key, own in reaching.items() if key in varied}
        for own, key in chosen.items():
            if not own.startswith(f"types.{EVERY}."):
                continue
            for kind in self.options()[name].types:
                one = own.replace(EVERY, kind, 1)
                if one in reaching or kind not in self.types or key != own:
                    routes[one] = key
        return routes | chosen

    def is_reached(self, key: str, ignored: tuple[str, ...]) -> bool:
        """Whether a key can change some scenario. Keys that start as `ignored` are never read."""
        reached = (self.keys_reaching(name).get(key) for name in self.options())
        return any(
            is_used(re.sub(r"^(model|types\.[^.]+)\.", "", own), "projection")
            for own in reached
            if own and not own.startswith(ignored)
        )
