"""A national series of stock and losses."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, note
from hstock_jax._specs.fields import AMOUNT
from hstock_jax._studies.fit.data.exposure import LOST
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._tables.cohorts import DWELLINGS
from hstock_jax._tables.columns import Column
from hstock_jax._tables.joining import joined, tables
from hstock_jax._tables.table import Table


@dataclass(frozen=True)
class Series:
    """Every `year`, with its opening `stock`, its `losses`, and the `use` made of them."""

    name: str
    description: str
    years: pl.DataFrame
    opening_growth: float


def _table(study: FitStudy) -> Table:
    """Stock and losses by year, from one source or two."""
    year = pl.col("year")
    columns = [
        Column("year", "year", "years|time|date", across=True),
        Column("stock", AMOUNT, f"openingstock|(all|total)?({DWELLINGS})", amount=True, gaps=True),
        Column("losses", AMOUNT, LOST, amount=True, gaps=True),
    ]
    found = tables(study, columns)
    losses = next(table.frame for table in found if "losses" in table.frame.columns)
    fitted = losses.drop_nulls().filter(year.is_between(*study.window or (0, 9999)))["year"]
    for table in found if len(fitted) else ():
        if not table.source.add_up:
            table.leave_out(
                year.is_duplicated() & ~year.is_between(fitted.min(), fitted.max()),
                "a repeated year outside those whose losses are fitted, so left out",
            )
    return joined(found)


def read_series(study: FitStudy) -> Series:
    table = _table(study)
    year, stock, losses = pl.col("year"), pl.col("stock"), pl.col("losses")
    table.refuse_repeats("year")
    table.refuse(
        losses > stock / 2, "losses are over half the stock. Are the two in the same units?"
    )
    rows = table.checked().filter(
        stock.is_null() | (stock > 0), year.is_between(*study.window or (0, 9999))
    )
    known = rows.drop_nulls("stock")["year"].sort()
    if len(known) < 2 or known[-1] - known[0] >= _limits.PROJECTED_YEARS:
        raise InputError(
            f"{table.name}: the stock is needed in two years or more, under "
            f"{_limits.PROJECTED_YEARS:,} years apart."
        )
    first, last = known[0], known[-1]
    excluded = [
        year.is_between(start or 0, 9999 if end is None else end) for start, end in study.exclude
    ]
    use = (
        pl.when(pl.any_horizontal(*excluded, losses.fill_null(0) == 0))
        .then(pl.lit("left out"))
        .when(year > last - study.hold_out)
        .then(pl.lit("held out"))
        .otherwise(pl.lit("fitted"))
    )
    years = (
        pl.DataFrame({"year": range(first, last + 1)})
        .join(rows, on="year", how="left", maintain_order="left")
        .with_columns(stock.fill_null(stock.log().interpolate().exp()), use=use)
    )
    if gaps := years.filter(losses.fill_null(0) == 0, ~pl.any_horizontal(*excluded, False)).height:
        note(f"{table.name}: {gaps} years with no losses recorded are left out.")
    if (count := years.filter(use="fitted").height) < 6:
        raise InputError(f"{table.name}: {count} years are left to fit, and at least 6 are needed.")
    growth = study.opening_growth
    if growth is None:
        seen = years["stock"].head(years.height - study.hold_out)
        growth = float(np.clip(np.log(seen[-1] / seen[0]) / (len(seen) - 1), 0, 0.2))
        note(
            f"{table.name}: the first year's ages are those of a stable stock growing at "
            f'{growth:.2%}, its own average. "opening_growth" changes that.'
        )
    return Series(
        table.name, f"a series from {first} to {last}, with {count} years fitted", years, growth
    )
