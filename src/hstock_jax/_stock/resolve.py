"""From a study's spec to its inputs. Each file is read here, and each name is looked up."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any

from hstock_jax import _limits
from hstock_jax._dwelling.components import Components
from hstock_jax._dwelling.schedules import Fitted
from hstock_jax._dwelling.spec import Model, common_currency, common_units
from hstock_jax._errors import (
    InputError,
    check_known,
    collected_notes,
    errors_under,
    listed,
    note,
    quoted,
    tell,
)
from hstock_jax._specs.fields import union
from hstock_jax._stock.columns import PROGRAMME, yearly_columns
from hstock_jax._stock.events import Retrofit, Spending
from hstock_jax._stock.inputs import ByPlace, Inputs, OpeningStock, Places, Scenario, ScheduledEvent
from hstock_jax._stock.limits import Limit
from hstock_jax._stock.read.by_place import SplitTables
from hstock_jax._stock.read.cohorts import Models, only_type, opening_stock
from hstock_jax._stock.read.programme import check_separable, read_choices, read_programme
from hstock_jax._stock.series import YearlySeries
from hstock_jax._stock.spec import PLAN_KEYS, Plan, Projection
from hstock_jax._stock.stored import stored_stock, with_stored_forms
from hstock_jax._tables.reader import Reader

_Types = Mapping[str, ByPlace[Model]]
_RATES = ("discount_rate", "inflation")
_PER_UNIT = ("prices", "emissions", "end_of_life", "recycling_credit")


def resolve(spec: Projection, reader: Reader, used: Collection[str] = ()) -> Inputs:
    """A study's inputs. Of the keys that are for a plan, only those `used` are looked at."""
    resolver = _ScenarioResolver(spec, reader)
    base, scenarios = resolver.scenario(spec, reader), {}
    for name, scenario in spec.scenarios.items():
        with reader.under(f"scenarios.{name}") as inner:
            scenarios[name] = resolver.scenario(scenario, inner)
            _check_same_places(scenarios[name].places, base.places)
        _note_overruled(base, scenarios[name])
    _check_flows({"": base} | {f"scenarios.{key}": scenarios[key] for key in scenarios}, spec.units)
    models = base.models | {
        f"{name}: {type_name}": model
        for name, scenario in scenarios.items()
        for type_name, model in scenario.models.items()
    }
    common_currency(models)
    inputs = Inputs(
        base=base,
        scenarios=scenarios or {"baseline": base},
        has_scenarios=bool(scenarios),
        has_money=spec.has_money(),
        display=spec.display,
        quantity_units=common_units(models),
        by=spec.by,
        ignored=tuple(key for key in PLAN_KEYS if key in spec.model_fields_set and key not in used),
        objective=spec.objective,
        gap=spec.gap,
        time_limit=spec.time_limit,
        frontier=spec.frontier,
    )
    if "limits" in used:
        limits = (_limit(spec, index, reader, inputs) for index in range(len(spec.limits)))
        inputs = replace(inputs, limits=tuple(limits))
    if spec.programme:
        check_separable(inputs)
        if PROGRAMME in scenarios:
            raise InputError(
                "a programme takes that name. Rename it.", key=f"scenarios.{PROGRAMME}"
            )
        with reader.under("programme") as inner:
            inputs = replace(inputs, programme=read_programme(spec.programme, inner, inputs))
    return inputs


def resolve_plan(spec: Plan, reader: Reader) -> Inputs:
    inputs = resolve(spec, reader, used=PLAN_KEYS)
    check_separable(inputs)
    if inputs.objective == "emissions" and not inputs.has_emissions:
        raise InputError('emissions need factors under "emissions".', key="objective")
    if inputs.objective != "emissions" and not inputs.has_money:
        raise InputError('the study states no costs. Give some, or "emissions".', key="objective")
    if not spec.choices:
        return inputs
    with reader.under("choices") as inner:
        return replace(inputs, choices=read_choices(spec.choices, inner, inputs))


class _ScenarioResolver:
    """Resolves a study and then its scenarios. A part that they share is resolved once."""

    def __init__(self, study: Projection, reader: Reader) -> None:
        specs = study, *study.scenarios.values()
        self._tables = SplitTables(reader, study.stock.places, union(spec.types for spec in specs))
        # With scenarios or a retrofit, a stock could well start as one type and gain the others.
        self._may_be_one_type = bool(study.scenarios) or any(
            isinstance(event, Retrofit) for event in study.events
        )
        self._resolved: dict[str, list[tuple[Any, Any]]] = defaultdict(list)

    def scenario(self, spec: Projection, reader: Reader) -> Scenario:
        for table in spec.tables_read:
            reader.relist(table)
        types = self._types(spec, reader)
        models = {name: part.forms for name, part in types.items()}
        stock = self._once(
            "stock",
            (spec.stock, _bearing_on_stock(models)),
            lambda: self._stock(spec, reader, models),
        )
        self._tables.places = stock.places
        if not spec.types:
            names = [only_type(spec.model)] if stock.cohorts is None else stock.cohorts["type"]
            types = dict.fromkeys(names, types[""])
        if len(types) > _limits.TYPES:
            raise InputError(f"{spec.stock.file}: more types than the limit of {_limits.TYPES}.")
        driver_series = {
            name: self._by_place(spec, reader, f"driver.{name}", series, spec.years)
            for name, series in (spec.driver.series() if spec.driver else {}).items()
        }
        _note_shared_driver(driver_series, stock.places)
        has_shares = spec.mix and spec.mix.has_table
        return Scenario(
            years=spec.years,
            stock=stock,
            types=types,
            driver=spec.driver.kinds()[0] if spec.driver else None,
            driver_series=driver_series,
            mix=self._by_place(spec, reader, "mix", spec.mix, list(types)) if has_shares else None,
            series=self._series(spec, reader),
            like_for_like=bool(spec.mix and spec.mix.like_for_like),
            demolishes_surplus=spec.surplus == "demolish",
            events=tuple(
                _scheduled(spec, index, reader, types, stock.places)
                for index in range(len(spec.events))
            ),
            tenants_pay=spec.tenants_pay,
            settings=spec.numbers(),
            stated_keys=frozenset(spec.model_fields_set),
        )

    def _types(self, spec: Projection, reader: Reader) -> dict[str, ByPlace[Model]]:
        """Each type by name, or the one model under no name.

        The stock's columns depend on the types, whose own tables may depend on its places. So if
        they cannot be read without the places, the stock is first read for those alone.
        """
        models = {
            name: _with_its_fit(model, name, reader) for name, model in spec.types.items()
        } or {"": spec.model}

        def resolved() -> dict[str, ByPlace[Model]]:
            return {
                name: self._by_place(spec, reader, f"types.{name}" if name else "model", model)
                for name, model in models.items()
            }

        if spec.stock.places and not self._tables.places.names:
            listed_before = len(reader.used)
            try:
                with collected_notes() as notes:
                    types = resolved()
            except InputError:
                del reader.used[listed_before:]
                self._resolved.clear()
                bare = {"use": {}, "use_saved": {}, "components": Components(rows=[])}
                outlines = {name: [model.model_copy(update=bare)] for name, model in models.items()}
                with collected_notes():
                    self._tables.places = self._stock(spec, reader.unlisted(), outlines).places
            else:
                tell(*notes)
                return types
        return resolved()

    def _stock(self, spec: Projection, reader: Reader, models: Models) -> OpeningStock:
        order = self._tables.places.names
        with reader.under("stock") as inner:
            stock = stored_stock(spec.stock, models) or opening_stock(
                spec.stock, inner, spec.years[0], models, self._may_be_one_type, order
            )
        if spec.stock.file and stock.cohorts is not None and not self._resolved["stock"]:
            count, places = round(stock.cohorts["dwellings"].sum()), len(stock.places)
            where = f" in {places:,} place{'s' * (places != 1)}" if stock.places.are_named else ""
            reader.say(
                f"Read {count:,} dwelling{'s' * (count != 1)}{where} from {spec.stock.file.name}"
            )
        return stock

    def _series(self, spec: Projection, reader: Reader) -> dict[str, ByPlace[YearlySeries]]:
        """The rates are the same in every place, and the prices and factors need not be."""
        series = {}
        for key in _RATES:
            if rate := getattr(spec, key):
                with reader.under(key) as inner:
                    rate = self._once(key, rate, partial(rate.resolved, inner))
                series[key] = ByPlace(key, [rate])
        for section in _PER_UNIT:
            for name, per_unit in getattr(spec, section).items():
                key = f"{section}.{name}"
                series[key] = self._by_place(spec, reader, key, per_unit)
        return series

    def _by_place(
        self, spec: Projection, reader: Reader, key: str, part: Any, within: Any = None
    ) -> ByPlace:
        """A part in every place's form. `within` is a driver's years, or a mix's types."""

        def resolved(part: Any, reader: Reader) -> Any:
            return part.resolved(reader) if within is None else part.within(within, reader)

        def by_place() -> ByPlace:
            type_name = key.removeprefix("types.") if key.startswith("types.") else ""
            forms = self._tables.by_place(reader, key, partial(resolved, part), type_name)
            if spec.by_place and not part.files():
                return with_stored_forms(spec, forms, partial(resolved, reader=reader.unlisted()))
            return forms

        # Equal specs may differ in which of their keys were stated, and a note may depend on that.
        return self._once(key, (part, part.for_display(), within, spec.by_place), by_place)

    def _once(self, key: str, part: Any, resolve: Callable[[], Any]) -> Any:
        for earlier, resolved in self._resolved[key]:
            if earlier == part:
                return resolved
        self._resolved[key].append((part, resolved := resolve()))
        return resolved


def _with_its_fit(model: Model, name: str, reader: Reader) -> Model:
    if isinstance(model.mortality, Fitted):
        return model.model_copy(update={"mortality": model.mortality.of_type(name, reader)})
    return model


def _bearing_on_stock(models: Models) -> list[tuple]:
    """All that the reading of a stock table takes from its types."""
    amounts = attrgetter("name", "floor_area", "rent", "use", "use_saved")
    return [
        (name, model.component_names(), amounts(model)) for name in models for model in models[name]
    ]


def _scheduled(
    spec: Projection, index: int, reader: Reader, types: _Types, places: Places
) -> ScheduledEvent:
    key = f"events.{index}"
    with reader.under(key) as inner:
        event = spec.events[index].resolved(inner)
        check_known("types", "type", event.types, types)
        if event.places and not places.are_named:
            raise InputError('the stock has none. Name them as "stock.places".', key="places")
        check_known("places", "place", event.places, places.members)
        moves = _moves(event, types) if isinstance(event, Retrofit) else {}
    for name in set(event.places).intersection(places.names):
        if (count := len(places.members[name])) > 1:
            sentence = f"{quoted(name)} is a place and also a group, so stands for {count:,}."
            note("place-or-group", sentence, f'"{key}.places"')
    named = union(places.members[name] for name in event.places)
    touched = sorted(named or range(len(places)))
    is_total = isinstance(event, Spending) or getattr(event, "dwellings", None) is not None
    names = list(moves if isinstance(event, Retrofit) else event.types or types)
    return ScheduledEvent(
        key, event, spec.years_of(event), touched, names, moves, is_total and len(touched) > 1
    )


def _moves(retrofit: Retrofit, types: _Types) -> dict[str, str]:
    """For each type that a retrofit touches, the type that it becomes."""
    to = retrofit.to
    targets = list(to.values()) if isinstance(to, dict) else [to]
    check_known("to", "type", [*to, *targets] if isinstance(to, dict) else targets, types)
    components = union(model.component_names() for name in targets for model in types[name].forms)
    check_known("renews", "component", retrofit.renews, components)
    if isinstance(to, str):
        return dict.fromkeys(retrofit.types or (name for name in types if name != to), to)
    check_known("types", 'type under "to":', retrofit.types, to)
    return {name: to[name] for name in retrofit.types or to}


def _limit(spec: Projection, index: int, reader: Reader, inputs: Inputs) -> Limit:
    adding_up = {
        name: column
        for name, column in inputs.columns.items()
        if column.is_shown and not column.ratio and name != "worksheet_value"
    }
    with reader.under(f"limits.{index}") as inner:
        limit = spec.limits[index].resolved(inner)
        limit.check_against(adding_up, inputs.years)
        check_known("types", "type", limit.types, inputs.types)
        for name in inputs.unknown().intersection(limit.of):
            raise InputError(f"the study has no figures for {quoted(name)}.", key="of")
    return limit


def _check_same_places(scenario: Places, study: Places) -> None:
    """Scenarios are compared place by place, so they must have the study's places and groups."""
    if odd := sorted({*scenario.names} ^ {*study.names}):
        cause = f"but {listed(filter(None, odd))} would be in only some."
        raise InputError(f"scenarios share one set of places, {cause}", key="stock")
    if scenario.groupings != study.groupings:
        raise InputError("a scenario cannot group the places in its own way.", key="stock")


def _check_flows(scenarios: Mapping[str, Scenario], units: Collection[str]) -> None:
    """A price, a factor or a unit must be for something that some scenario has."""
    uses = union(scenario.uses for scenario in scenarios.values())
    quantities = union(scenario.quantities for scenario in scenarios.values())
    named = {
        "prices": ("use", [*uses, "emissions"]),
        "emissions": ("use or quantity", uses + quantities),
        **dict.fromkeys(("end_of_life", "recycling_credit"), ("quantity", quantities)),
    }
    for key, scenario in scenarios.items():
        priced = scenario.names_under("prices")
        with errors_under(key):
            for name in set(priced) & set(quantities) - set(uses):
                raise InputError(
                    f"{quoted(name)} is a quantity that dwellings hold, so its price is "
                    'part of their "costs". Only a "use" and "emissions" take a price.',
                    key="prices",
                )
            for section, (noun, known) in named.items():
                for name in scenario.names_under(section):
                    check_known(f"{section}.{name}", noun, [name], known)
            check_known("tenants_pay", "use", scenario.tenants_pay, uses)
            if "emissions" in priced and not scenario.names_under("emissions"):
                raise InputError('it needs factors under "emissions".', key="prices.emissions")
    check_known("units", "use", units, [*uses, "emissions"])
    if "emissions" in uses:
        raise InputError('"emissions" cannot name a use; rename it.', key="use")
    for name in quantities:
        if f"{name}_stock" in yearly_columns():
            raise InputError(
                f"{quoted(name)} cannot name a quantity; rename it.", key="intensities"
            )


def _note_shared_driver(driver_series: Mapping[str, ByPlace], places: Places) -> None:
    for name, series in driver_series.items():
        if name != "household_size" and len(series.forms) < len(places):
            among = "the places of each group" if series.index else "the places"
            note(
                "driver-shared", f'"driver.{name}" is shared among {among} by their opening stock.'
            )


def _note_overruled(base: Scenario, scenario: Scenario) -> None:
    """Name what a scenario changes in a type, where the stock table has the last word."""
    amounts = [key.removesuffix(".metered") for key in scenario.stock.own_amounts]
    overruled = []
    for name, model in scenario.models.items() if amounts else ():
        before = base.models.get(name, model).numbers()
        for key in (key for key, number in model.numbers().items() if before.get(key) != number):
            changed = key.replace("use_saved.", "use.", 1).removesuffix(".scale")
            for amount in amounts:
                if amount.startswith(changed) or changed.startswith(amount):
                    overruled.append(amount)
    if overruled:
        note(
            "own-amount-overrules",
            f"A scenario changes a type's {listed(union([overruled]))}, which has no effect on "
            "places that have their own in the stock table.",
        )
