"""The study file of a projection, an appraisal or a plan, as the user stated it."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, ValidationInfo, field_validator, model_serializer
from pydantic.json_schema import SkipJsonSchema

from hstock_jax import _limits
from hstock_jax._dwelling.spec import Factor, Model
from hstock_jax._errors import quoted
from hstock_jax._specs.fields import YEARS, Amount, ClosedPeriod, Number, OneOrMore, Share, union
from hstock_jax._specs.numbers import Numbers
from hstock_jax._specs.overrides import is_replaced, nested, overridden, without_dropped
from hstock_jax._specs.spec import Spec, located
from hstock_jax._specs.text import FileCache
from hstock_jax._stock.columns import PROGRAMME, DisplayUnits, tonnes_in, yearly_columns
from hstock_jax._stock.events import Event, Rehabilitating
from hstock_jax._stock.limits import Limit
from hstock_jax._stock.series import Driver, Mix, PerUnit, Rate, is_number, with_arrays_dated
from hstock_jax._stock.type_table import expanded_types
from hstock_jax._tables.cohorts import Cohorts
from hstock_jax._tables.columns import yaml_label
from hstock_jax._tables.reader import Reader, TableRead
from hstock_jax._tables.source import Source

SHARED_KEYS = ("years", "discount_rate", "money", "inflation", "units")
"""What scenarios must share if they are to be compared."""
PLAN_KEYS = ("limits", "objective", "choices", "gap", "time_limit", "frontier")
WHOLE_STUDY_KEYS = ("scenarios", "programme", "by", *PLAN_KEYS)
"""What belongs to a study, and not to any one of its scenarios."""
_DRIVERS = {"growth_rate", "stock", "population", "completions"}
_STOCK_COLUMNS = ("type", "age", "year_built", "dwellings", "address", "youngest", "oldest")
_OUTPUT_KEYS = ("scenario", "year", "place", "cohort", "component", "budget", "price_index")
_CHANGES: dict[str, Any] = {"additionalProperties": {"type": ["object", "null"]}}
_StoredDates = dict[str, list[tuple[str, int, int, float] | tuple[str, int, int, float, int]]]
_StoredPeriods = list[tuple[str, int, float] | tuple[str, int, float, int]]


class Stock(Cohorts):
    """Columns `year_built` (or `age`), `dwellings` (or `floor_area`) and perhaps `type`; or a
    number of dwellings."""

    dwellings: Amount | None = None
    """In place of a table, the size of a stable stock."""
    places: OneOrMore = ()
    """The heading of the column that names each row's place, or `sheet`. Of several headings, the
    last is the place, and the others group places."""
    count_rows: bool = False
    """Take each row as one dwelling. A list with a column of addresses needs no telling."""
    scale: Factor = 1
    """A multiplier on a table's dwellings, for a sweep or a scenario to change."""

    # Only a sweep's manifest has the rest, which `stored.py` writes and reads.
    place_names: SkipJsonSchema[list[str]] = Field(default_factory=list)
    groupings: SkipJsonSchema[dict[str, list[str]]] = Field(default_factory=dict)
    last_renewed: SkipJsonSchema[_StoredDates] = Field(default_factory=dict)
    next_due: SkipJsonSchema[_StoredDates] = Field(default_factory=dict)
    open_period: SkipJsonSchema[_StoredPeriods] = Field(default_factory=list)

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"dwellings": value} if is_number(value) else super().expand(value)

    def check(self) -> None:
        self.check_options()
        if "scale" in self.model_fields_set and not self.has_table:
            raise ValueError('"scale" is for a table, and there is no "file"')
        if self.has_table == (self.dwellings is not None):
            raise ValueError('give either a "file" or a number of "dwellings"')
        if self.places and not self.has_table:
            raise ValueError('"places" are headings of a table, and there is no "file"')
        if len({heading.casefold() for heading in self.places}) < len(self.places):
            raise ValueError('"places" has the same heading twice')
        for heading in self.places:
            is_shown = heading != self.places[-1] and heading.casefold() in _OUTPUT_KEYS
            if is_shown or heading.casefold() in (*_STOCK_COLUMNS, *yearly_columns()):
                raise ValueError(
                    f'{quoted(heading)}, under "places", is the name of another column. Call it '
                    f'something else there, such as Group, and set "columns: {{Group: '
                    f'{yaml_label(heading)}}}"'
                )

    def numbers(self) -> Numbers:
        size = "scale" if self.has_table else "dwellings"
        return {size: super().numbers()[size]}


class ProgrammeTable(Source):
    """Columns `place`, `scenario` and `year`, which is that of the scenario's first event."""


class ChoiceTable(Source):
    """Columns `place`, `scenario`, and perhaps the `earliest` and `latest` year.

    A place takes one of the scenarios that its rows name. "not NAME" bars one, and an empty
    scenario only bounds the year. A `place` may name a group, and an empty one means all.
    """


class StoredForms(Spec):
    """In a sweep's manifest, a part of the study in each form that some place has."""

    key: str
    each: list[Any]
    index: list[int]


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
    programme: ProgrammeTable | None = None
    """A table of each place's `scenario` and `year`. It adds the scenario "programme"."""
    limits: tuple[Limit, ...] = ()
    """For a plan: bounds on yearly amounts, such as a budget and an emissions target."""
    objective: Literal["owner_npv", "present_cost", "emissions"] = "owner_npv"
    """What a plan makes best."""
    choices: ChoiceTable | None = None
    """A table that pins or bars a scenario for a place in a plan, or bounds its year."""
    gap: Share = 0.01
    """A plan's search ends this near to the bound, as a share of what it adds to the baseline."""
    time_limit: Annotated[float, Number(low=0.1, high=86_400, unit="seconds")] = 60
    """Or it ends after so many seconds."""
    frontier: bool = False
    """Also find what tighter and looser targets would cost a plan."""
    by_place: SkipJsonSchema[list[StoredForms]] = Field(default_factory=list)
    tables_read: SkipJsonSchema[tuple[TableRead, ...]] = ()
    """The table from which its types were spelled out, if there was one."""
    scenarios: dict[str, "Projection"] = Field(default_factory=dict, json_schema_extra=_CHANGES)
    """Changes to this study, by name. The first is the baseline."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        study = nested(super().expand(value))
        if not isinstance(study, Mapping):
            return study
        study = with_arrays_dated(study)
        if not isinstance(scenarios := study.get("scenarios"), Mapping):
            return study
        if len(scenarios) > _limits.OPTIONS:
            raise ValueError(f"more scenarios than the limit of {_limits.OPTIONS}")
        scenario_keys = cls.model_fields.keys() - WHOLE_STUDY_KEYS
        base = {key: study[key] for key in study if key in scenario_keys}
        return study | {
            "scenarios": {name: _changed(base, changes) for name, changes in scenarios.items()}
        }

    @classmethod
    def with_tables_expanded(cls, document: Any, files: FileCache) -> Any:
        if not isinstance(document, Mapping) or document.get("types") is None:
            return document
        sections = (document.get(key) for key in ("prices", "emissions", "units"))
        flows = union(map(str, section) for section in sections if isinstance(section, Mapping))
        reader = Reader(files, key="types")
        with located(document):
            types = expanded_types(document["types"], flows, reader)
        files.tables |= (read := dict(reader.tables_read()))
        return {**document, "types": types} | ({"tables_read": list(read)} if reader.used else {})

    @field_validator("scenarios", mode="wrap")
    @classmethod
    def _once_the_rest_is_valid(cls, value: Any, handler: Any, info: ValidationInfo) -> Any:
        """Each scenario would repeat a fault of the study's."""
        return handler(value) if len(info.data) == len(cls.model_fields) - 1 else {}

    @model_serializer(mode="wrap")
    def _with_scenarios_as_changes(self, handler: Any) -> Any:
        document = handler(self)
        base = {key: value for key, value in document.items() if key not in WHOLE_STUDY_KEYS}
        for name, scenario in document.get("scenarios", {}).items():
            # Pydantic may apply this twice, and changes never include the years.
            if "years" in scenario:
                document["scenarios"][name] = difference(base, scenario)
        return document

    def for_display(self) -> dict[str, Any]:
        return {key: value for key, value in super().for_display().items() if key != "tables_read"}

    def check(self) -> None:
        first, last = self.years
        if self.types and "model" in self.model_fields_set:
            raise ValueError('give "model" or "types", not both')
        if "year" in self.types:
            raise ValueError('a type cannot be called "year"')
        rehabilitations = (event for event in self.events if isinstance(event, Rehabilitating))
        layers = union(map(self.years_of, rehabilitations))
        for count, limit, noun in (
            (last - first + 1, _limits.PROJECTED_YEARS, "years"),
            (len(self.types), _limits.TYPES, "types"),
            (len(self.limits), _limits.LIMITS, "limits"),
            (len(self.events), _limits.EVENTS, "events"),
            (len(layers), _limits.EVENTS, "years of rehabilitation"),
        ):
            if count > limit:
                raise ValueError(f"more {noun} than the limit of {limit:,}")
        if len(self.types) > 1 and not (self.stock.has_table or (self.mix and self.mix.has_table)):
            raise ValueError('a stable stock of several types needs a "mix" of shares')
        if not self.driver and len({model.growth_rate for model in self.types.values()}) > 1:
            raise ValueError('the types have different growth rates, so the stock needs a "driver"')
        for index, event in enumerate(self.events):
            if not self.years_of(event):
                raise ValueError(f'"events.{index}" falls outside the years {first} to {last}')
        if not tonnes_in(self.units.get("emissions", "kg")):
            raise ValueError('"units.emissions" must start with kg or t, as in "t CO2e"')
        for name, scenario in self.scenarios.items():
            misplaced = [key for key in SHARED_KEYS if getattr(scenario, key) != getattr(self, key)]
            stated_keys = (key for key in WHOLE_STUDY_KEYS if key in scenario.model_fields_set)
            misplaced += [key for key in stated_keys if getattr(scenario, key)]
            if misplaced:
                raise ValueError(f'scenario {quoted(name)} cannot have its own "{misplaced[0]}"')

    def years_of(self, event: Event) -> range:
        (start, end), (first, last) = event.years, self.years
        start, end = first if start is None else start, last if end is None else end
        return range(max(start + self.delay, first), min(end + self.delay, last) + 1)

    def numbers(self) -> Numbers:
        """Its numbers that belong to no type, event or series. Those need their files read."""
        numbers = {f"stock.{key}": number for key, number in self.stock.numbers().items()}
        if self.driver:
            numbers |= {f"driver.{key}": number for key, number in self.driver.numbers().items()}
        return numbers | {
            key: (getattr(self, key), bounds) for key, bounds in self.bounds().items()
        }

    # The rest tell, with no file read, which tables and figures a study has and in what units.

    def options(self) -> dict[str, "Projection"]:
        """The scenarios, or else the study itself as the only one."""
        return self.scenarios or {"baseline": self}

    def scenario_names(self) -> list[str]:
        return [*self.options(), PROGRAMME] if self.programme else list(self.options())

    def models(self) -> list[Model]:
        """Every scenario's models."""
        options = self.options().values()
        return [model for option in options for model in option.types.values() or [option.model]]

    def has_money(self) -> bool:
        """Whether any sum of money is stated, or comes from the papers."""
        return any(
            option.prices or any(event.is_priced for event in option.events)
            for option in self.options().values()
        ) or any(
            model.defaults == "papers"
            or model.costs.model_fields_set
            or model.components.rows != []
            or model.rent is not None
            for model in self.models()
        )

    def has_emissions(self) -> bool:
        return any(option.emissions for option in self.options().values())

    @property
    def display(self) -> DisplayUnits:
        models = *self.types.values(), self.model, *self.models()
        currency = next((model.currency for model in models if model.currency), None)
        return DisplayUnits(currency, self.money, self.units)


class Appraisal(Projection):
    """Options for a stock, as `scenarios`, with what is needed to cost them."""

    called: ClassVar[str] = "an appraisal"

    def check(self) -> None:
        super().check()
        if self.discount_rate is None:
            meaning = "the real yearly rate, such as 3.5%, or 0 for none"
            raise ValueError(f'{self.called} needs a "discount_rate": {meaning}')


class Plan(Appraisal):
    """Options for each place, as `scenarios`, and the `limits` within which to choose."""

    called = "a plan"


def _changed(study: Mapping[str, Any], changes: Any) -> Any:
    """A study with a scenario's changes. An empty value drops a key."""
    if not isinstance(changes, Mapping | None):
        return changes
    changes, overrides = changes or {}, overridden({}, changes)
    base = dict(study)
    # Shares of different types, or two kinds of driver, cannot be laid over each other.
    if "mix" in overrides:
        base.pop("mix", None)
    if all(isinstance(document.get("driver"), Mapping) for document in (base, overrides)):
        kinds = {key for key in _DRIVERS if overrides["driver"].get(key) is not None}
        if kinds - base["driver"].keys():
            del base["driver"]
    return without_dropped(overridden(base, changes), base)


def difference(study: Mapping[str, Any], scenario: Mapping[str, Any]) -> dict[str, Any]:
    """The changes that make a study's document into a scenario's."""
    changes = _difference(study, scenario)
    return changes | {key: scenario.get(key) for key in ("mix",) if key in changes}


def _difference(base: Any, changed: Any) -> Any:
    if not (isinstance(base, Mapping) and isinstance(changed, Mapping)) or is_replaced(
        base, changed
    ):
        return changed
    keys = (key for key in {**base, **changed} if base.get(key) != changed.get(key))
    changes = {key: _difference(base.get(key), changed.get(key)) for key in keys}
    is_new_driver = bool(_DRIVERS & changed.keys() - base.keys()) and "years" not in changed
    return changed if is_new_driver and _DRIVERS & base.keys() else changes
