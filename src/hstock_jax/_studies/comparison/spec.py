"""Dwelling types to be set side by side."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from hstock_jax import _limits
from hstock_jax._dwelling.spec import Model, common_currency, common_units
from hstock_jax._errors import quoted
from hstock_jax._specs.documents import read_yaml
from hstock_jax._specs.fields import Share, check_shares, is_yaml, locate
from hstock_jax._specs.overrides import overridden
from hstock_jax._specs.spec import Spec

WHOLE_STOCK = "whole stock"


class Comparison(Spec):
    """Dwelling types, stated in the first one's cu."""

    types: tuple[Model, ...]
    """Model files, or their contents."""
    shares: tuple[Share, ...] | None = None
    """Each type's share of the standing stock, which adds a row for the whole."""

    @classmethod
    def load(cls, given: Any, *overrides: Mapping[str, Any] | None) -> Self:
        """An override of a model's key is laid over every type."""
        changes = {key: value for one in overrides for key, value in (one or {}).items()}
        own = {k: changes.pop(k) for k in list(changes) if k.partition(".")[0] in cls.model_fields}
        given = read_yaml(Path(given)) if is_yaml(given) else given
        given = {"types": given} if isinstance(given, list | tuple) else given
        if isinstance(given, Mapping) and isinstance(given.get("types"), list | tuple):
            types = [overridden(named(model), changes) for model in given["types"]]
            return super().load({**given, "types": types}, own)
        return super().load(given, *overrides)

    @classmethod
    def expand(cls, given: Any) -> Any:
        given = {"types": given} if isinstance(given, list) else given
        if isinstance(given, Mapping) and isinstance(given.get("types"), list):
            return {**given, "types": [named(model) for model in given["types"]]}
        return given

    def names(self) -> list[str]:
        return [model.name or f"type {i + 1}" for i, model in enumerate(self.types)]

    def priced(self) -> list[str]:
        """The types whose costs can be stated. All are in the first one's cu, so it needs costs."""
        types = zip(self.names(), self.types, strict=True)
        return [name for name, model in types if model.has_money and self.types[0].has_money]

    def inlined(self) -> Spec:
        comparison = super().inlined()
        types = dict(zip(self.names(), comparison.types, strict=True))
        common_currency(types), common_units(types)
        return comparison

    def check(self) -> None:
        if not 1 <= len(self.types) <= _limits.TYPES:
            raise ValueError(f"give from 1 to {_limits.TYPES} dwelling types")
        names = [*self.names(), WHOLE_STOCK]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(
                    f'two rows would be called {quoted(name)}; give each type a "name"'
                )
        if self.shares is not None:
            if len(self.shares) != len(self.types):
                raise ValueError(f"{len(self.shares)} shares are given for {len(self.types)} types")
            check_shares(self.shares)


def named(model: Any) -> Any:
    """A model's contents. One from a file is named after it, unless it has a name of its own."""
    file = model.get("file") if isinstance(model, Mapping) else model
    if not isinstance(file, str | os.PathLike):
        return model
    own = read_yaml(locate(file)) | (dict(model) if isinstance(model, Mapping) else {})
    return {**Model.expand(model), "name": own.get("name") or Path(file).stem}


def table_for(curve: bool, by_component: bool) -> str:
    """Which of a comparison's tables those two options ask for."""
    if by_component:
        return "components" if curve else "best_components"
    return "curves" if curve else "types"
