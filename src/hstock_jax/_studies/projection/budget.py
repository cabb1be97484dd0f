"""A projection's costs in money, and as a budget."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hstock_jax._lazy import pl

if TYPE_CHECKING:
    import numpy as np

KINDS_OF_COST = (
    *("new_build", "replacement", "demolition", "maintenance", "refurbishment"),
    *("rehabilitation", "retrofit", "spending", "use", "emissions"),
)
"""They add up to the total."""
TOTAL_ROW = "Total"
_IN_MONEY = ("yearly_cost", "net_value", "worksheet_value", "remaining_value")


def _costs(table: pl.DataFrame) -> list[str]:
    return [name for name in table.columns if name.endswith("_cost") and name not in _IN_MONEY]


def in_cu(table: pl.DataFrame, own: float) -> pl.DataFrame:
    """In another cu, of which the table's `own` is so many."""
    ratio = [table["bcr"] / own] if "bcr" in table.columns else []
    return table.with_columns(*(table[name] * own for name in _costs(table)), *ratio)


def in_money(
    table: pl.DataFrame, cu: float, years: np.ndarray, price_index: np.ndarray | None
) -> pl.DataFrame:
    """With a price index, every sum of money is in its own year's prices."""
    costs = _costs(table)
    table = table.with_columns(table[name] * cu for name in costs)
    if price_index is None:
        return table
    index = pl.Series("price_index", price_index[table["year"].to_numpy() - years[0]])
    sums = [name for name in table.columns if name in costs or name in _IN_MONEY]
    return table.with_columns(*(table[name] * index for name in sums), index)


def budget(years: pl.DataFrame, components: pl.DataFrame) -> pl.DataFrame:
    """A row a year, then the total; a column for each component and other cost, then the total."""
    others = [kind for kind in KINDS_OF_COST if f"{kind}_cost" in years.columns]
    taken = {"scenario", "year", "total", *KINDS_OF_COST}
    by_name = components.group_by("component", "year", maintain_order=True).agg(
        pl.col("refurbishment_cost").sum()
    )
    columns = {
        name + " (component)" * (name in taken): rows["refurbishment_cost"]
        for (name,), rows in by_name.group_by("component", maintain_order=True)
    }
    for kind in others:
        if kind != "refurbishment" and years[f"{kind}_cost"].abs().sum():
            columns[kind] = years[f"{kind}_cost"]
    columns["total"] = years["total_cost"]
    labels = pl.Series("year", [*map(str, years["year"]), TOTAL_ROW])
    return pl.DataFrame([labels, *(pl.Series(k, [*v, v.sum()]) for k, v in columns.items())])
