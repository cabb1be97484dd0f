"""How much of any named quantity (a material, energy, carbon) a dwelling holds."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from hstock_jax import _limits
from hstock_jax._dwelling.amounts import AmountTable, ByYearBuilt, form, key_for, keyed
from hstock_jax._dwelling.components import (
    ALTERNATIVE,
    COMPONENT,
    full_name,
    refuse_repeated_components,
)
from hstock_jax._errors import InputError, quoted, suggestion
from hstock_jax._specs.fields import SHARE, Number, Share
from hstock_jax._specs.numbers import Numbers
from hstock_jax._specs.spec import Spec
from hstock_jax._tables.reader import Reader
from hstock_jax._tables.source import Source

# Carbon stored in timber makes an intensity negative.
INTENSITY = Number(low=-1e15)
Amounts = dict[str, Annotated[float, INTENSITY]]


class Intensities(Spec):
    """A dwelling holds `per_m2` times its floor area, plus what its components hold."""

    per_m2: ByYearBuilt[Annotated[float, INTENSITY]] = Field(default_factory=dict)
    """Amounts by quantity, each a number or one by period; or a table with a column for each."""
    per_component: Annotated[
        Annotated[dict[str, Amounts], Tag("stated")] | Annotated[Source, Tag("tabled")],
        Discriminator(form),
    ] = Field(default_factory=dict)
    """Amounts per dwelling by component and quantity, renewed with the component; or a table."""
    recycled: dict[str, Share] = Field(default_factory=dict)
    """The share of each quantity's outflow that is recycled."""
    units: dict[str, str] = Field(default_factory=dict)
    """Each quantity's unit, for the figures."""

    def resolved(self, reader: Reader) -> Spec:
        if not isinstance(self.per_m2, AmountTable):
            return self
        with reader.under("per_m2") as inner:
            return self.model_copy(update={"per_m2": self.per_m2.amounts(inner, INTENSITY)})

    def of_components(self, reader: Reader, components: Iterable[str]) -> "Intensities":
        """Read any table by component. A model does so once it knows its components' names."""
        if not isinstance(self.per_component, Source):
            return self
        named = replace(COMPONENT, labels=tuple(components))
        table = reader.table(self.per_component, named, ALTERNATIVE, others=INTENSITY)
        refuse_repeated_components(table)
        held = {full_name(row): _present(row) for row in table.checked().to_dicts()}
        return self.model_copy(update={"per_component": held})

    def stated(self) -> tuple[dict[str, Any], dict[str, dict[str, float]]]:
        """The amounts per m2 and per component, once resolved."""
        assert isinstance(self.per_m2, dict) and isinstance(self.per_component, dict)
        return self.per_m2, self.per_component

    def quantities(self) -> list[str]:
        per_m2, per_component = self.stated()
        return list(dict.fromkeys([*per_m2, *(q for row in per_component.values() for q in row)]))

    def newest(self) -> dict[str, str]:
        """For each quantity that differs by year built, the key of a new dwelling's amount."""
        per_m2 = self.stated()[0]
        by_period = (name for name, amount in per_m2.items() if isinstance(amount, dict))
        return {name: key_for(f"intensities.per_m2.{name}", per_m2[name]) for name in by_period}

    def check_names(self, components: Iterable[str]) -> None:
        quantities = self.quantities()
        if len(quantities) > _limits.QUANTITIES:
            raise InputError(
                f"more quantities than the limit of {_limits.QUANTITIES}.", key="intensities"
            )
        for key, names, known in (
            ("per_component", self.stated()[1], list(components)),
            ("recycled", self.recycled, quantities),
            ("units", self.units, quantities),
        ):
            for name in names:
                if name not in known:
                    raise InputError(
                        f"unknown name {quoted(name)}; {suggestion(name, known)}",
                        key=f"intensities.{key}",
                    )

    def numbers(self) -> Numbers:
        per_m2, per_component = self.stated()
        found: Numbers = {}
        for quantity in self.quantities():
            found |= keyed("per_m2", {quantity: per_m2.get(quantity, 0.0)}, INTENSITY)
            found[f"recycled.{quantity}"] = self.recycled.get(quantity, 0.0), SHARE
        for component, amounts in per_component.items():
            found |= {f"per_component.{component}.{q}": (n, INTENSITY) for q, n in amounts.items()}
        return found


def _present(row: dict[str, Any]) -> dict[str, float]:
    return {quantity: amount for quantity, amount in row.items() if isinstance(amount, float)}
