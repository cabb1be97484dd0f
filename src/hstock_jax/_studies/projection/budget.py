"""A projection's costs laid out as a budget."""

from __future__ import annotations

from collections.abc import Sequence

from hstock_jax._lazy import pl
from hstock_jax._output.columns import Column
from hstock_jax._stock.columns import COSTS, OWNERS_GAINS

TOTAL_ROW = "Total"
OF_THE_OWNER = {"tenants_cost": "paid_by_tenants", "rent": "rent", "sale_receipts": "sale_receipts"}
"""The columns that follow the total, where the owner's money differs from everybody's."""


def budget_name(cost: Column) -> str:
    """What a budget calls a cost, such as "maintenance"."""
    return cost.name.removesuffix("_cost")


def budget(years: pl.DataFrame, components: pl.DataFrame, places: Sequence[str]) -> pl.DataFrame:
    """A row for each year and then their total, with a column for each component and other cost.

    `places` are the headings by which both tables are split, beside their scenarios.
    """
    groups = [name for name in ("scenario", *places) if name in years.columns]
    taken = {*groups, "scenario", "year", "total", *(budget_name(cost) for cost in COSTS)}
    taken |= {OF_THE_OWNER[one.name] for one in OWNERS_GAINS if one.name in years.columns}
    keys, columns = years.select(*groups, "year"), {}
    for (name,), rows in components.group_by("component", maintain_order=True):
        own = keys.join(rows, on=keys.columns, how="left", maintain_order="left")
        columns[f"{name} (component)" if name in taken else name] = own[
            "refurbishment_cost"
        ].fill_null(0)
    for cost in COSTS:
        if (
            cost.name in years.columns
            and budget_name(cost) != "refurbishment"
            and years[cost.name].abs().sum()
        ):
            columns[budget_name(cost)] = years[cost.name]
    columns["total"] = years["total_cost"]
    columns |= {new: years[name] for name, new in OF_THE_OWNER.items() if name in years.columns}
    # A component's name could pass for a pattern, so the columns go by their positions.
    amounts = [values.alias(str(i)) for i, values in enumerate(columns.values())]
    rows = keys.hstack(amounts).with_columns(pl.col("year").cast(str), everything=0)
    rows = rows.with_row_index("group").with_columns(pl.min("group").over("everything", *groups))
    sums = (pl.when(pl.col(one.name).count() > 0).then(pl.sum(one.name)) for one in amounts)
    totals = rows.group_by("group", *groups).agg(sums).with_columns(year=pl.lit(TOTAL_ROW))
    table = pl.concat([rows, totals], how="diagonal").sort("group", maintain_order=True)
    table = table.drop("group", "everything")
    table.columns = [*keys.columns, *columns]
    return table
