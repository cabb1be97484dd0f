"""Amounts with named axes. A ledger can be traced by JAX, summed, and made into a table."""

from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np
import polars as pl

from hstock_jax._ledger.measures import Measure
from hstock_jax._model.arrays import ratio_or


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Ledger:
    """Each amount has the same axes, and adds up along all of them. Costs are in real money."""

    amounts: Mapping[str, Any]
    axes: tuple[str, ...] = field(metadata={"static": True})

    @classmethod
    def along(cls, axis: str, ledgers: Sequence["Ledger"]) -> "Ledger":
        """Ledgers side by side on a new first axis. An amount that one lacks is 0 in it."""
        names = {name: like for one in ledgers for name, like in one.amounts.items()}
        amounts = {}
        for name, like in names.items():
            arrays = like.__array_namespace__()
            each = (one[name] if name in one else arrays.zeros_like(like) for one in ledgers)
            amounts[name] = arrays.stack(list(each))
        return cls(amounts, (axis, *ledgers[0].axes))

    def __getitem__(self, name: str) -> Any:
        return self.amounts[name]

    def __contains__(self, name: str) -> bool:
        return name in self.amounts

    def by(self, *axes: str) -> "Ledger":
        """The sums over every other axis."""
        others = tuple(i for i, axis in enumerate(self.axes) if axis not in axes)
        sums = OrderedDict((name, one.sum(axis=others)) for name, one in self.amounts.items())
        return Ledger(sums, tuple(axis for axis in self.axes if axis in axes))

    def stacked(self, axis: str) -> "Ledger":
        """This ledger with a name for the leading axis that a `vmap` has given it."""
        return Ledger(self.amounts, (axis, *self.axes))

    def columns(self, measures: Mapping[str, Measure], cu: Any) -> OrderedDict[str, Any]:
        """The measures that are shown, in their order, with costs in cu and ratios worked out."""
        amounts = {
            name: amount / cu if measures[name].unit == "cost" else amount
            for name, amount in self.amounts.items()
        }
        for name, measure in measures.items():
            if measure.ratio:
                amounts[name] = ratio_or(amounts[measure.ratio[0]], amounts[measure.ratio[1]], 0)
        shown = (name for name, measure in measures.items() if measure.is_shown)
        return OrderedDict((name, amounts[name]) for name in shown if name in amounts)

    def frame(self, **labels: tuple[Any, Sequence[str]]) -> pl.DataFrame:
        """A long table, with a column for each axis that holds its positions.

        Each of the `labels` is an array and the axes that it runs over, and gives that column.
        """
        shape = next(iter(self.amounts.values())).shape
        positions = {axis: (np.arange(n), [axis]) for axis, n in zip(self.axes, shape, strict=True)}
        columns = {}
        for name, (values, over) in (positions | labels).items():
            absent = [i for i, axis in enumerate(self.axes) if axis not in over]
            columns[name] = np.broadcast_to(np.expand_dims(values, absent), shape).ravel()
        return pl.DataFrame(columns | {name: one.ravel() for name, one in self.amounts.items()})
