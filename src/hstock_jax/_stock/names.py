"""Whether the names that a study uses stand for anything in it, once its files are read."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

from hstock_jax._errors import InputError, listed, note, quoted, suggestion
from hstock_jax._ledger.measures import measures
from hstock_jax._stock.events import Retrofit

if TYPE_CHECKING:
    from hstock_jax._stock.spec import Projection
    from hstock_jax._stock.stock import Stock

EMISSIONS = "emissions"
"""The name under which emissions take a price and a unit."""


def check_events(study: Projection) -> None:
    models, places = study.models(), set(study.stock.place_names)
    for index, event in enumerate(study.events):
        key = f"events.{index}"
        _check_names(f"{key}.types", "type", event.types, list(models))
        if event.places and not study.stock.place_names:
            raise InputError(
                'the stock has none. Name them as "stock.places".', key=f"{key}.places"
            )
        _check_names(f"{key}.places", "place", event.places, study.stock.members)
        for name in places.intersection(event.places):
            if (count := len(study.stock.members[name])) > 1:
                sentence = f"{quoted(name)} is a place and also a group, so stands for {count:,}."
                note("place-or-group", sentence, f'"{key}.places"')
        if isinstance(event, Retrofit):
            mapped = event.to if isinstance(event.to, dict) else {event.to: event.to}
            _check_names(f"{key}.to", "type", [*mapped, *mapped.values()], list(models))
            if isinstance(event.to, dict):
                _check_names(f"{key}.types", 'type under "to":', event.types, list(event.to))
            parts = union(m.component_names() for to in mapped.values() for m in study.forms_of(to))
            _check_names(f"{key}.renews", "component", event.renews, parts)


def check_places(scenario: Stock, study: Stock) -> None:
    """Scenarios are compared place by place, so they must have the study's places and groups."""
    if odd := sorted(set(scenario.place_names) ^ set(study.place_names)):
        raise InputError(
            f"scenarios share one set of places, but {listed(odd)} would be in only some.",
            key="stock",
        )
    if scenario.groupings != study.groupings:
        raise InputError("a scenario cannot group the places in its own way.", key="stock")


def check_flows(whole: Projection) -> None:
    """A price, a factor or a unit must be for something that some scenario has."""
    studies = [whole, *whole.scenarios.values()]
    uses = union(study.uses() for study in studies)
    quantities = union(study.quantities() for study in studies)
    for study in studies:
        for name in study.prices.keys() & set(quantities) - set(uses):
            raise InputError(
                f"{quoted(name)} is a quantity that dwellings hold, so its price is "
                'part of their "costs". Only a "use" and "emissions" take a price.',
                key="prices",
            )
        _check_names("prices", "use", study.prices, [*uses, EMISSIONS])
        _check_names("emissions", "use or quantity", study.emissions, uses + quantities)
        _check_names("tenants_pay", "use", study.tenants_pay, uses)
        _check_names("end_of_life", "quantity", study.end_of_life, quantities)
        _check_names("recycling_credit", "quantity", study.recycling_credit, quantities)
        if EMISSIONS in study.prices and not study.emissions:
            raise InputError('"prices.emissions" needs factors under "emissions".')
    _check_names("units", "use", whole.units, [*uses, EMISSIONS])
    if EMISSIONS in uses:
        raise InputError('"emissions" cannot name a use; rename it.', key="use")
    for name in quantities:
        if f"{name}_stock" in measures():
            raise InputError(f"intensities: {quoted(name)} cannot name a quantity; rename it.")


def check_limits(whole: Projection) -> None:
    known = {
        name: one
        for name, one in whole.measures().items()
        if one.is_shown and not one.ratio and name != "worksheet_value"
    }
    for index, limit in enumerate(whole.limits):
        limit.check_against(f"limits.{index}", known, whole.years)
        _check_names(f"limits.{index}.types", "type", limit.types, whole.all_types())
        for name in unknown_measures(whole) & set(limit.of):
            raise InputError(
                f"the study has no figures for {quoted(name)}.", key=f"limits.{index}.of"
            )


def unknown_measures(whole: Projection) -> set[str]:
    """The measures for which the study states nothing. They are left empty, and are not 0."""
    options = whole.options().values()
    is_stated = {
        ("embodied_emissions", "renewal_emissions"): (
            o.emissions.keys() & o.quantities() for o in options
        ),
        ("operating_emissions",): (o.emissions.keys() & o.uses() for o in options),
        ("emissions",): (o.emissions for o in options),
        ("end_of_life_emissions", "whole_life_emissions"): (o.end_of_life for o in options),
        ("recycling_credit",): (o.recycling_credit for o in options),
    }
    unknown = {name for names, stated in is_stated.items() if not any(stated) for name in names}
    if not whole.has_money():
        of_money = ("cost", "money", "sye/cu")
        unknown |= {name for name, one in whole.measures().items() if one.unit in of_money}
    return unknown


def union(lists: Iterable[Iterable[str]]) -> list[str]:
    return list(dict.fromkeys(name for names in lists for name in names))


def _check_names(key: str, what: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(
                f"unknown {what} {quoted(name)}; {suggestion(name, known)}", key=f"{key}"
            )
