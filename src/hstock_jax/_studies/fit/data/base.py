"""What the kinds of data share."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, note
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._tables.cohorts import OPEN_PERIOD_YEARS, Cohorts
from hstock_jax._tables.table import Table

LOST = "loss(es)?|lost|demolitions?|demolished|withdrawals|removals"
UNKNOWN_YEARS = (0, 9999)
_OTHER_LENGTHS = (25, 100)
"""Of an open period, in years."""


class Alternative(NamedTuple):
    """The same data under another choice for one assumption."""

    assumption: str
    choice: str
    data: "Data"


@dataclass(frozen=True)
class Data:
    description: str

    def alternatives(self) -> Iterator[Alternative]:
        yield from ()


def stated_window(study: FitStudy, table: Table, meaning: str, likely: str = "") -> tuple[int, int]:
    if study.window is None:
        raise InputError(
            f"{table.name}: give {meaning}, as --window 2000 2020 (or window: [2000, 2020])."
            + likely
        )
    return study.window


def without_unknown_periods(table: Table, count: str) -> None:
    """Drop the rows whose period is not known, and say how many dwellings they hold."""
    if "year_built" not in table.frame.columns or table.frame["year_built"].dtype == pl.String:
        return
    is_unknown = pl.col("year_built").list.last().is_in(UNKNOWN_YEARS).fill_null(False)
    is_unknown &= pl.col("year_built").list.n_unique() == 1
    dated = "year" in table.frame.columns
    unknown = table.frame.filter(is_unknown).group_by("year" if dated else pl.lit(0))
    amounts = [
        f"{amount:,.0f}" + f" in {year}" * dated
        for year, amount in sorted(unknown.agg(pl.col(count).sum()).rows())
    ]
    if amounts:
        note(
            f"{table.name}: dwellings of unknown year built are left out: {', '.join(amounts)}."
            + " Any that moved there from a known period count as lost." * dated
        )
    table.keep(~is_unknown)


def add_ages(source: Cohorts, table: Table, year: int, *groups: str) -> None:
    """Add each cohort's ages, whether it `is_open`, and whether its oldest age `is_assumed`."""
    source.add_ages(table, year, *groups)
    if "year_built" in table.frame.columns:
        stated = year - 1 - pl.col("year_built").list.first()
    else:
        stated = pl.col("age").list.last()
    is_open = stated.ne_missing(pl.col("oldest"))
    table.frame = table.frame.with_columns(
        is_open=is_open, is_assumed=is_open & (source.earliest_year is None)
    )
    if source.earliest_year is not None and not table.frame["is_open"].any():
        note(f'{table.name}: no period is open, so "earliest_year" has no effect.')


def other_open_periods(cohorts: pl.DataFrame) -> Iterator[tuple[str, str, pl.DataFrame]]:
    """An assumption, a choice, and the cohorts with their open oldest period of that length."""
    if cohorts["is_assumed"].any():
        for length in _OTHER_LENGTHS:
            oldest = pl.col("oldest") + (length - OPEN_PERIOD_YEARS) * pl.col("is_assumed")
            moved = cohorts.with_columns(oldest.clip(pl.col("youngest"), _limits.AGES - 1))
            yield "earliest_year", f"an open period of {length} years", moved
