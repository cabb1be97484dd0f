"""An inventory as a JAX pytree, and the one traced function behind its tables and its sweeps."""

from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
import polars as pl
from jax import Array

from hstock_jax import _limits
from hstock_jax._dwelling.spec import Model
from hstock_jax._dwelling.traced import STATIC, TracedModel, TracedNumbers
from hstock_jax._model import inventory
from hstock_jax._model.arrays import ratio_or
from hstock_jax._model.life_table import LifeTable, cut_at, life_table
from hstock_jax._studies.inventory.spec import Asset, Inventory
from hstock_jax._studies.valuation.spec import DECLINING_BALANCE


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class TracedAsset:
    investment: Any
    other_losses: Any
    numbers: TracedNumbers
    retired_as: TracedModel | None
    """A dwelling type with this asset's mortality, if it has one."""
    kind: str = field(metadata=STATIC)
    is_steady: bool = field(metadata=STATIC)
    prefixes: tuple[tuple[str, str], ...] = field(metadata=STATIC)
    """What comes before each field's key in the study."""

    @classmethod
    def of(cls, study: Inventory, name: str, rows: pl.DataFrame) -> Self:
        asset, rows = study.asset(name), rows.filter(pl.col("year").is_in(study.period()))
        assert asset.depreciation
        lost = rows.get_column("other_losses", default=pl.zeros(rows.height, eager=True))
        model = Model(defaults="none").model_copy(update={"mortality": asset.mortality})
        return cls(
            np.array(rows["investment"], float),
            np.array(lost.cast(float).fill_null(0)),
            TracedNumbers.of(asset.numbers()),
            TracedModel.of(model) if asset.mortality else None,
            asset.depreciation.kind,
            asset.opening_stock == "steady_state",
            tuple((key, study.prefix(name, key)) for key in Asset.model_fields),
        )

    def varying(self, values: Mapping[str, Array]) -> Self:
        keys = {key: dict(self.prefixes)[key.partition(".")[0]] + key for key in self.numbers.keys}
        own = {key: values[full] for key, full in keys.items() if full in values}
        retired_as = self.retired_as and self.retired_as.varying(own)
        return replace(self, numbers=self.numbers.varying(own), retired_as=retired_as)

    def lives(self) -> LifeTable:
        """With no mortality, all retire at the life that the worksheet would link to the rate."""
        if self.retired_as:
            return life_table(self.retired_as.schedules(_limits.AGES).loss_probability)
        life = DECLINING_BALANCE / self.numbers["depreciation.rate"]
        return life_table(cut_at(jnp.zeros(_limits.AGES), life))

    def accounts(self) -> inventory.CapitalAccounts:
        lives, given = self.lives(), self.numbers.under("depreciation")
        if self.kind == "geometric":
            implied = jnp.minimum(given["declining_balance"] / lives.life_expectancy[0], 0.99)
            given = {"rate": given.get("rate", implied)}
        profiles = getattr(inventory, self.kind)(lives, **given)
        growth, years = self.numbers["opening_growth"], len(self.investment)
        past = inventory.steady_past(growth, years, _limits.AGES)
        (opening,) = self.numbers.stacked(["opening_stock"])
        level = (
            self.investment[0]
            if self.is_steady
            else ratio_or(opening, (past * profiles.net).sum(), 0)
        )
        return inventory.accounts(profiles, level * past, self.investment, self.other_losses)


def traced(study: Inventory) -> list[TracedAsset]:
    return [TracedAsset.of(study, name, rows) for name, rows in study.series().items()]


def totals(assets: list[TracedAsset], values: Mapping[str, Array]) -> dict[str, Array]:
    """The yearly stocks and flows of all types. The gross ones need each to have a mortality."""
    each = [asset.varying(values).accounts() for asset in assets]
    whole = jax.tree.map(lambda *parts: sum(parts), *each)
    names = ["capital_consumption", "net_stock", "productive_stock"]
    if all(asset.retired_as for asset in assets):
        names += ["gross_stock", "retirements"]
    share = ratio_or(whole.from_opening, whole.net_stock, 0)
    return OrderedDict({name: getattr(whole, name) for name in names}, opening_share=share)
