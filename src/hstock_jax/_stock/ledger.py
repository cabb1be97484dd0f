"""Amounts with named axes, which can be summed, grouped and shown. JAX can trace a ledger.

An xarray dataset cannot leave `jit` or group by traced labels, and coordax has no grouping.
"""

from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np

from hstock_jax._output.columns import Columns
from hstock_jax._specs.fields import union


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Ledger:
    """Each amount has the same axes, and adds up along all of them. Costs are in real money.

    The amounts are arrays of NumPy or of JAX, and whatever is made from them is of the same kind.
    """

    amounts: Mapping[str, Any]
    axes: tuple[str, ...] = field(metadata={"static": True})

    @classmethod
    def joined(cls, ledgers: Sequence["Ledger"]) -> "Ledger":
        """Ledgers end to end on their first axis. An amount that one lacks is 0 in it."""
        xp = ledgers[0]._like.__array_namespace__()
        amounts = {}
        for name in union(ledger.amounts for ledger in ledgers):
            parts = (part[name] if name in part else xp.zeros_like(part._like) for part in ledgers)
            amounts[name] = xp.concat(list(parts))
        return cls(amounts, ledgers[0].axes)

    @classmethod
    def along(cls, axis: str, ledgers: Sequence["Ledger"]) -> "Ledger":
        """Ledgers side by side on a new first axis."""
        return cls.joined(
            [jax.tree.map(lambda amount: amount[None], ledger).stacked(axis) for ledger in ledgers]
        )

    def __getitem__(self, name: str) -> Any:
        return self.amounts[name]

    def __contains__(self, name: str) -> bool:
        return name in self.amounts

    @property
    def _like(self) -> Any:
        return next(iter(self.amounts.values()))

    def stacked(self, axis: str) -> "Ledger":
        """This ledger with a name for the leading axis that a `vmap` has given it."""
        return Ledger(self.amounts, (axis, *self.axes))

    def by(self, *axes: str) -> "Ledger":
        """The sums over every other axis."""
        summed = tuple(i for i, axis in enumerate(self.axes) if axis not in axes)
        sums = OrderedDict((name, amount.sum(axis=summed)) for name, amount in self.amounts.items())
        return Ledger(sums, tuple(axis for axis in self.axes if axis in axes))

    def grouped(self, group: Any, count: int) -> "Ledger":
        """The sums by [group, year]. `group` is over the other axes, and is -1 for padding."""

        def sums(amount: Any) -> Any:
            cells = amount.__array_namespace__().moveaxis(amount, self.axes.index("year"), -1)
            cells = cells.reshape(group.size, cells.shape[-1])
            if count == 1:  # Padding holds nothing, and a plain sum is much quicker.
                return cells.sum(axis=0, keepdims=True)
            if not isinstance(cells, np.ndarray):
                return jax.ops.segment_sum(cells, group.ravel(), count)
            order = np.argsort(group, axis=None, kind="stable")
            groups, starts = np.unique(group.ravel()[order], return_index=True)
            totals = np.zeros((count + 1, cells.shape[1]))
            totals[groups] = np.add.reduceat(cells[order], starts) if group.size else 0
            return totals[:-1]

        return Ledger(jax.tree.map(sums, self.amounts), ("group", "year"))

    def columns(
        self, declared: Columns, cu: Any, in_money: bool = False, price_index: Any = None
    ) -> OrderedDict[str, Any]:
        """The columns that are shown, in their order, with ratios worked out and costs in cu.

        If costs are to be `in_money`, any price index puts each year's in its own prices.
        """
        xp, is_indexed = self._like.__array_namespace__(), in_money and price_index is not None
        index = xp.broadcast_to(price_index, self._like.shape) if is_indexed else 1

        def shown(name: str, as_money: bool = False) -> Any:
            if as_money:
                return self[name] * index
            return self[name] / cu if declared[name].unit == "cost" else self[name]

        columns = OrderedDict()
        for name, column in declared.items():
            as_money = in_money and column.unit in ("cost", "money")
            if column.ratio and column.ratio[0] in self:
                above, below = shown(column.ratio[0], as_money), shown(column.ratio[1])
                columns[name] = xp.where(below == 0, 0, above / xp.where(below == 0, 1, below))
            elif column.is_shown and name in self:
                columns[name] = shown(name, as_money)
        return columns | {"price_index": index} if is_indexed else columns
