"""A national series of stock and losses."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, note
from hstock_jax._specs.fields import AMOUNT
from hstock_jax._studies.fit.data import (
    LOST_HEADINGS,
    TYPE_HEADINGS,
    Alternative,
    Data,
    TypeReaders,
    add_ages,
    add_type_column,
    drop_unknown_periods,
    open_period_alternatives,
    readers_by_type,
    type_columns,
)
from hstock_jax._studies.fit.spec import FitStudy, OpeningStock
from hstock_jax._tables.columns import InputColumn
from hstock_jax._tables.read import join_tables
from hstock_jax._tables.reader import Reader
from hstock_jax._tables.table import Table
from hstock_jax._tables.vocabulary import DWELLINGS

_GROWTH_CHANGES = (-0.01, -0.005, 0.005, 0.01)
_STOCK_TOLERANCE = 0.02
_FEWEST_YEARS, _MOST_BACKTESTS = 6, 20


@dataclass(frozen=True)
class Series(Data):
    years: pl.DataFrame
    """Every `year`, with its opening `stock`, its `losses`, and the `use` made of them."""
    opening: float | pl.DataFrame
    """The first year's ages: a stable stock's growth, or cohorts of `dwellings`."""
    prior: bool
    hold_out: int

    def alternatives(self) -> Iterator[Alternative]:
        if isinstance(self.opening, pl.DataFrame):
            yield from open_period_alternatives(
                self.opening, lambda rows: replace(self, opening=rows)
            )
            return
        for growth in (self.opening + change for change in _GROWTH_CHANGES):
            if growth >= 0 or self.opening < 0:
                choice = f"opening growth of {growth:.1%}"
                yield Alternative("opening_growth", choice, replace(self, opening=growth))

    def backtests(self) -> Iterator[tuple[int, Data]]:
        """Start tests in evenly spread years, with at least as many years to fit as to forecast."""
        year, is_used = pl.col("year"), pl.col("use") != "left out"
        latest = self.years.filter(is_used)["year"][-1] - self.hold_out + 1
        fitted = self.years.filter(use="fitted")["year"]
        earliest = fitted[min(max(self.hold_out, _FEWEST_YEARS), len(fitted)) - 1] + 1
        for start in np.unique(np.linspace(earliest, latest, _MOST_BACKTESTS).round().astype(int)):
            use = _use(~is_used | (year >= start + self.hold_out), year >= start)
            yield int(start), replace(self, years=self.years.with_columns(use=use))


def _use(is_left_out: pl.Expr, is_held_out: pl.Expr) -> pl.Expr:
    """Label each year with the use that is made of its losses."""
    if_used = pl.when(is_held_out).then(pl.lit("held out")).otherwise(pl.lit("fitted"))
    return pl.when(is_left_out).then(pl.lit("left out")).otherwise(if_used)


def _read_table(study: FitStudy, reader: Reader) -> Table:
    """Stock and losses by year, from one source or two."""
    year = pl.col("year")
    stock_headings = f"openingstock|(all|total)?({DWELLINGS})"
    columns = [
        InputColumn("year", "year", "years|time|date", across=True),
        InputColumn("stock", AMOUNT, stock_headings, amount=True, gaps=True, yearly="first"),
        InputColumn("losses", AMOUNT, LOST_HEADINGS, amount=True, gaps=True, yearly="sum"),
        *type_columns(study, implicit=True),
    ]
    tables = reader.read_sources(study, columns)
    losses = next(table.frame for table in tables if "losses" in table.frame.columns)
    recorded = losses.drop_nulls(["year", "losses"])
    fitted = recorded.filter(year.is_between(*study.window or (0, 9999)))["year"]
    for table in tables if len(fitted) else ():
        if not table.source.add_up:
            keys = pl.struct(pl.exclude("stock", "losses"))
            table.leave_out(
                keys.is_duplicated() & ~year.is_between(fitted.min(), fitted.max()),
                "a repeated year outside those whose losses are fitted, so left out",
            )
    return join_tables(tables)


def read_series(study: FitStudy, reader: Reader) -> TypeReaders:
    table = _read_table(study, reader)
    table.refuse_repeats(*add_type_column(study, table), "year")
    table.refuse(
        pl.col("losses") > pl.col("stock") / 2,
        "losses are over half the stock. Are the two in the same units?",
    )
    return readers_by_type(study, table, lambda rows: _series(study, reader, table.name, rows))


def _series(study: FitStudy, reader: Reader, name: str, rows: pl.DataFrame) -> Series:
    year, stock, losses = pl.col("year"), pl.col("stock"), pl.col("losses")
    rows = rows.filter(stock.is_null() | (stock > 0), year.is_between(*study.window or (0, 9999)))
    stock_years = rows.drop_nulls("stock")["year"].sort()
    if len(stock_years) < 2 or stock_years[-1] - stock_years[0] >= _limits.PROJECTED_YEARS:
        raise InputError(
            f"{name}: the stock is needed in two years or more, under "
            f"{_limits.PROJECTED_YEARS:,} years apart."
        )
    first, last = stock_years[0], stock_years[-1]
    recorded = rows.filter(losses > 0, year.is_between(first, last))["year"].sort()
    if recorded.is_empty():
        raise InputError(f"{name}: no year of the stock's record has any losses.")
    last_fitted = recorded[-1] - study.hold_out
    excluded = [
        year.is_between(start or 0, 9999 if end is None else end) for start, end in study.exclude
    ]
    use = _use(pl.any_horizontal(*excluded, losses.fill_null(0) == 0), year > last_fitted)
    years = (
        pl.DataFrame({"year": range(first, last + 1)})
        .join(rows, on="year", how="left", maintain_order="left")
        .with_columns(stock.fill_null(stock.log().interpolate().exp()), use=use)
    )
    is_gap = (losses.fill_null(0) == 0) & year.is_between(recorded[0], recorded[-1])
    is_gap |= losses.eq_missing(0)
    if gaps := years.filter(is_gap, ~pl.any_horizontal(*excluded, False)).height:
        note("years-without-losses", f"{gaps} years with no losses recorded are left out.", name)
    if (count := years.filter(use="fitted").height) < _FEWEST_YEARS:
        raise InputError(
            f"{name}: {count} years are left to fit, and at least {_FEWEST_YEARS} are needed."
        )
    opening: float | pl.DataFrame | None = study.opening_growth
    if study.opening_stock:
        with reader.under("opening_stock") as opening_reader:
            opening = _opening_cohorts(study.opening_stock, opening_reader, years)
    if opening is None:
        seen_stock = years.filter(year <= (last_fitted if study.hold_out else last))["stock"]
        opening = float(
            np.clip(np.log(seen_stock[-1] / seen_stock[0]) / (len(seen_stock) - 1), 0, 0.2)
        )
        note(
            "assumed-opening-ages",
            f"the first year's ages are those of a stable stock growing at {opening:.2%}, "
            'its own average. "opening_growth" or "opening_stock" changes that.',
            name,
        )
    description = f"a series from {first} to {last}, with {count} years fitted"
    return Series(description, years, opening, study.prior, study.hold_out)


def _opening_cohorts(source: OpeningStock, reader: Reader, years: pl.DataFrame) -> pl.DataFrame:
    first = years.row(0, named=True)
    year, dwelling_type = first["year"], first.get("type")
    table = source.cohort_table(
        reader,
        InputColumn("dwellings", AMOUNT, DWELLINGS, amount=True),
        InputColumn("type", "text", TYPE_HEADINGS, optional=True),
        unknown=True,
    )
    types = [name for name in ("type",) if name in table.frame.columns]
    drop_unknown_periods(table, "dwellings")
    add_ages(source, reader, table, year, *types)
    table.refuse(
        pl.col("oldest") < -1,
        f'built after {year}, when the series starts. "window" can start it in this table\'s year',
    )
    cohorts = table.checked()
    if types and dwelling_type:
        cohorts = cohorts.filter(pl.col("type").str.to_lowercase() == dwelling_type.lower())
    if not (total := cohorts["dwellings"].sum()):
        of_type = " of this type" if dwelling_type else ""
        raise InputError(f"{table.name}: it has no dwellings{of_type}.")
    if abs(total / first["stock"] - 1) > _STOCK_TOLERANCE:
        note(
            "opening-stock-scaled",
            f"its {total:,.0f} dwellings are scaled to the series' "
            f"{first['stock']:,.0f} of {year}.",
            table.name,
        )
    return cohorts.with_columns(pl.col("youngest", "oldest").clip(0))
