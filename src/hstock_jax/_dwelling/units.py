"""Dwelling types can be added or compared only in one currency, and each quantity in one unit."""

from collections.abc import Mapping

from hstock_jax._dwelling.spec import Model
from hstock_jax._errors import InputError, quoted


def common_currency(types: Mapping[str, Model]) -> str | None:
    stated = {name: model.currency for name, model in types.items()}
    return _common(stated, '"currency"', "Convert the costs of one.")


def common_units(types: Mapping[str, Model]) -> dict[str, str | None]:
    """The unit of each quantity that any type gives a unit for."""
    units = {name: model.intensities.units for name, model in types.items()}
    return {
        quantity: _common(
            {name: own.get(quantity) for name, own in units.items()},
            quoted(f"intensities.units.{quantity}"),
            "Convert the amounts of one.",
        )
        for quantity in dict.fromkeys(quantity for own in units.values() for quantity in own)
    }


def _common(by_type: Mapping[str, str | None], key: str, advice: str) -> str | None:
    stated = [(name, label) for name, label in by_type.items() if label]
    for name, label in stated[1:]:
        if label.split() != stated[0][1].split():
            raise InputError(
                f"{key} is {quoted(stated[0][1])} for {quoted(stated[0][0])} but {quoted(label)} "
                f"for {quoted(name)}, so they cannot be added or compared. {advice}"
            )
    return stated[0][1] if stated else None
