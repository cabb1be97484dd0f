"""The specs of the kinds that study dwelling types. Each adds a few keys to a model."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from hstock_jax import _limits
from hstock_jax._dwelling.spec import Model, RehabilitationModel, common_currency, common_units
from hstock_jax._errors import InputError, listed, quoted, suggestion
from hstock_jax._specs.documents import read_yaml
from hstock_jax._specs.fields import Amount, Share, Years, check_shares, is_yaml, resolve_path
from hstock_jax._specs.overrides import overridden
from hstock_jax._specs.spec import Spec
from hstock_jax._specs.text import FileCache
from hstock_jax._tables.reader import Reader


class EvaluatedModel(Model):
    span: Years | None = None
    """This span instead of the best."""
    rent: Amount | None = None
    """A new dwelling's yearly rent net of land, which adds the results in money."""

    def check(self) -> None:
        super().check()
        if self.span and self.structural_life and self.span > self.structural_life:
            raise ValueError(
                f"span {self.span} is past the structural life of {self.structural_life}"
            )


class RehabilitatedModel(RehabilitationModel):
    step: Years = 10
    """Years between the ages tried."""


class AnalysedModel(Model):
    analysis: Literal["refurbishment", "rehabilitation"] = "refurbishment"
    """The BCR at the best span, or the lower BCR at the best age of rehabilitation."""

    @classmethod
    def load(
        cls, source: Any, *overrides: Mapping[str, Any] | None, files: FileCache | None = None
    ) -> Any:
        """Each analysis has its own paper's defaults."""
        model = super().load(source, *overrides, files=files)
        if model.analysis == "rehabilitation" and cls is AnalysedModel:
            return _ForRehabilitation.load(source, *overrides, files=files)
        return model


class _ForRehabilitation(RehabilitationModel, AnalysedModel):
    analysis: Literal["rehabilitation"] = "rehabilitation"


class Specification(Model):
    """A dwelling type, with a row of its `components` for each alternative."""

    keeps_alternatives = True

    objective: str = "bcr"
    """What to make best: the highest "bcr", or the least per sye of a quantity, such as carbon."""

    def resolved(self, reader: Reader) -> Spec:
        model = super().resolved(reader)
        assert isinstance(model, Specification)
        rows = model.components.rows or []
        if len({row["component"] for row in rows}) == len(rows):
            raise InputError(
                "there is nothing to choose. Give a component several rows, each "
                'with its own "alternative".',
                key="components",
            )
        if self.defaults == "none" and "construction" not in self.costs.model_fields_set:
            raise InputError(
                "it is needed, since it holds the first alternatives.", key="costs.construction"
            )
        if self.objective != "bcr":
            model._check_quantity()
        return model

    def _check_quantity(self) -> None:
        """An alternative that states none of the quantity would win by default."""
        known, held = ["bcr", *self.intensities.quantities()], self.intensities.amounts()[1]
        if self.objective not in known:
            hint = suggestion(self.objective, known)
            raise InputError(f"{quoted(self.objective)} is not known; {hint}", key="objective")
        rows = zip(self.component_names(), self.components.rows or [], strict=True)
        component = {name: row["component"] for name, row in rows}
        silent = [name for name in component if self.objective not in held.get(name, {})]
        stating = {component[name] for name in component if name not in silent}
        if lacking := [name for name in silent if component[name] in stating]:
            raise InputError(
                f"no {self.objective} is given for {listed(lacking)}, "
                "though it is for another alternative. Give the amount, even if it is 0.",
                key="intensities.per_component",
            )


WHOLE_STOCK = "whole stock"


class Comparison(Spec):
    """Dwelling types, stated in the first one's cu."""

    types: tuple[Model, ...]
    """Model files, or their contents."""
    shares: tuple[Share, ...] | None = None
    """Each type's share of the standing stock, which adds a row for the whole."""

    @classmethod
    def load(
        cls, source: Any, *overrides: Mapping[str, Any] | None, files: FileCache | None = None
    ) -> Self:
        """An override of a model's key is laid over every type."""
        changes = {key: value for override in overrides for key, value in (override or {}).items()}
        of_study = {
            k: changes.pop(k) for k in list(changes) if k.partition(".")[0] in cls.model_fields
        }
        source = read_yaml(Path(source)) if is_yaml(source) else source
        source = {"types": source} if isinstance(source, list | tuple) else source
        if isinstance(source, Mapping) and isinstance(source.get("types"), list | tuple):
            types = [overridden(named(model), changes) for model in source["types"]]
            return super().load({**source, "types": types}, of_study, files=files)
        return super().load(source, *overrides, files=files)

    @classmethod
    def expand(cls, value: Any) -> Any:
        value = {"types": value} if isinstance(value, list) else value
        if isinstance(value, Mapping) and isinstance(value.get("types"), list):
            return {**value, "types": [named(model) for model in value["types"]]}
        return value

    def names(self) -> list[str]:
        return [model.name or f"type {i + 1}" for i, model in enumerate(self.types)]

    def priced(self) -> list[str]:
        """The types whose costs can be stated. All are in the first one's cu, so it needs costs."""
        types = zip(self.names(), self.types, strict=True)
        return [name for name, model in types if model.has_money and self.types[0].has_money]

    def resolved(self, reader: Reader) -> Spec:
        comparison = super().resolved(reader)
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
    document = read_yaml(resolve_path(file)) | (dict(model) if isinstance(model, Mapping) else {})
    return {**Model.expand(model), "name": document.get("name") or Path(file).stem}
