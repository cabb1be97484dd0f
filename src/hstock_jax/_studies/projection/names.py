"""Whether the names that a study uses stand for anything in it, once its files are read."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from hstock_jax._errors import InputError, quoted, suggestion
from hstock_jax._studies.projection.events import Retrofit

if TYPE_CHECKING:
    from hstock_jax._studies.projection.spec import Projection

EMISSIONS = "emissions"
"""The name under which emissions take a price and a unit."""


def check_events(study: Projection) -> None:
    models = study.models()
    for index, event in enumerate(study.events):
        _check_names(f"events.{index}.types", "type", event.types, list(models))
        if isinstance(event, Retrofit):
            _check_names(f"events.{index}.to", "type", [event.to], list(models))
            parts = models[event.to].component_names()
            _check_names(f"events.{index}.renews", "component", event.renews, parts)


def check_flows(whole: Projection) -> None:
    """A price, a factor or a unit must be for something that some scenario has."""
    studies = [whole, *whole.scenarios.values()]
    uses = union(study.uses() for study in studies)
    quantities = union(study.quantities() for study in studies)
    for study in studies:
        for name in study.prices.keys() & set(quantities) - set(uses):
            raise InputError(
                f'"prices": {quoted(name)} is a quantity that dwellings hold, so its price is '
                'part of their "costs". Only a "use" and "emissions" take a price.'
            )
        _check_names("prices", "use", study.prices, [*uses, EMISSIONS])
        _check_names("emissions", "use or quantity", study.emissions, uses + quantities)
        if EMISSIONS in study.prices and not study.emissions:
            raise InputError('"prices.emissions" needs factors under "emissions".')
    _check_names("units", "use", whole.units, [*uses, EMISSIONS])
    if EMISSIONS in uses:
        raise InputError('"use": "emissions" cannot name a use; rename it.')


def union(lists: Iterable[Iterable[str]]) -> list[str]:
    return list(dict.fromkeys(name for names in lists for name in names))


def _check_names(key: str, what: str, names: Iterable[str], known: list[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f'"{key}": unknown {what} {quoted(name)}; {suggestion(name, known)}')
