"""The worksheet that values a dwelling stock without a perpetual inventory."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from hstock_jax._model.valuation import average_age, net_value_factor
from hstock_jax._specs.spec import Given
from hstock_jax._studies.valuation.spec import Worksheet


def value(
    table: Given | pl.DataFrame, *, overrides: Mapping[str, Any] | None = None
) -> pl.DataFrame:
    """Items K1 to K8, and the total with land, for each row of a table.

    Args:
        table: A file or frame with K1, K2 (or census_date and current_date), K4, K7,
            service_life and growth_rate; or a mapping with its `file` and how to read it.
        overrides: Such as `{"sheet": "2024"}`, or `{"K7": 0.33}` for every row.
    """
    return tables(Worksheet.load(table, overrides))["worksheet"]


def tables(worksheet: Worksheet) -> dict[str, pl.DataFrame]:
    rows = worksheet.read()
    lives = rows["service_life"].to_numpy(), rows["growth_rate"].to_numpy()
    items = [f"K{number}" for number in range(1, 9)]
    closing = [*items, "total_value", "service_life", "growth_rate", "average_age"]
    filled = (
        rows.with_columns(
            K3=pl.col("K1") * pl.col("K2"),
            K5=pl.col("K4") * pl.Series(net_value_factor(*lives)),
            average_age=average_age(*lives),
        )
        .with_columns(K6=pl.col("K3") * pl.col("K5"))
        .with_columns(K8=pl.col("K6") * pl.col("K7"))
        .with_columns(total_value=pl.col("K6") + pl.col("K8"))
        .select(pl.exclude(closing), *closing)
    )
    return {"worksheet": filled}
