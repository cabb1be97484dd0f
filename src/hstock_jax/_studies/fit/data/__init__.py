"""What all kinds of data share: their cohorts' ages, and their split by type or region."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, listed, note, printable
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._tables.cohorts import OPEN_PERIOD_YEARS, OTHER_OPEN_PERIOD_YEARS, Cohorts
from hstock_jax._tables.columns import InputColumn
from hstock_jax._tables.reader import Reader
from hstock_jax._tables.table import Table

LOST_HEADINGS = "loss(es)?|lost|demolitions?|demolished|withdrawals|removals"
TYPE_HEADINGS = "(dwelling|building|housing)type"
UNKNOWN_YEARS = (0, 9999)


class Alternative(NamedTuple):
    """The same data under another choice for one assumption."""

    assumption: str
    choice: str
    data: "Data"


@dataclass(frozen=True)
class Data:
    """One dwelling type's records, read and checked."""

    description: str

    def alternatives(self) -> Iterator[Alternative]:
        """The data as they would be under other choices for each assumption that they rest on."""
        yield from ()

    def backtests(self) -> Iterator[tuple[int, "Data"]]:
        """The data as they would be with the held-out test begun in each of several years."""
        yield from ()


def required_window(study: FitStudy, table: Table, meaning: str, hint: str = "") -> tuple[int, int]:
    if study.window is None:
        raise InputError(
            f"{table.name}: give {meaning}, as --window 2000-2020 (or window: 2000-2020)." + hint
        )
    return study.window


def drop_unknown_periods(table: Table, count_column: str) -> None:
    """Drop the rows whose period is not known, and say how many dwellings they hold."""
    if "year_built" not in table.frame.columns or table.frame["year_built"].dtype == pl.String:
        return
    is_unknown = pl.col("year_built").list.last().is_in(UNKNOWN_YEARS).fill_null(False)
    is_unknown &= pl.col("year_built").list.n_unique() == 1
    is_dated = "year" in table.frame.columns
    unknown = table.frame.filter(is_unknown).group_by("year" if is_dated else pl.lit(0))
    amounts = [
        f"{amount:,.0f} in {year}" if is_dated else f"{amount:,.0f}"
        for year, amount in sorted(unknown.agg(pl.col(count_column).sum()).rows())
    ]
    if amounts:
        note(
            "unknown-year-built",
            f"dwellings of unknown year built are left out: {', '.join(amounts)}."
            + (" Any that moved there from a known period count as lost." if is_dated else ""),
            table.name,
        )
    table.keep(~is_unknown)


def add_ages(source: Cohorts, reader: Reader, table: Table, year: int, *groups: str) -> None:
    """Add each cohort's ages, and note an `earliest_year` that bounds none of them."""
    source.add_ages(reader, table, year, *groups)
    if source.earliest_year is not None and not table.frame["is_open"].any():
        note("no-effect", 'no period is open, so "earliest_year" has no effect.', table.name)


def open_period_alternatives(
    cohorts: pl.DataFrame, with_cohorts: Callable[[pl.DataFrame], Data]
) -> Iterator[Alternative]:
    """The data with other lengths for an open oldest period whose length was assumed."""
    if cohorts["is_assumed"].any():
        for length in OTHER_OPEN_PERIOD_YEARS:
            oldest = pl.col("oldest") + (length - OPEN_PERIOD_YEARS) * pl.col("is_assumed")
            moved = cohorts.with_columns(oldest.clip(pl.col("youngest"), _limits.AGES - 1))
            choice = f"an open period of {length} years"
            yield Alternative("earliest_year", choice, with_cohorts(moved))


TypeReaders = dict[str | None, Callable[[], Data]]
"""A function that reads each type's data, under None if there is one type.

Each is called apart, so that its notes and its errors are known to be about that type alone.
"""


def _type_names(study: FitStudy) -> list[str]:
    return ["type", *(f"type {i}" for i in range(2, len(study.by) + 1))]


def with_type_columns(study: FitStudy) -> FitStudy:
    """Name the headings under `by` in `columns`, so that none is taken for another column."""
    if not study.by:
        return study
    kept = {name: heading for name, heading in study.columns.items() if name not in study.by}
    headings = [study.columns.get(name, (name,)) for name in study.by]
    named = dict(zip(_type_names(study), headings, strict=True))
    return study.model_copy(update={"columns": kept | named})


def type_columns(study: FitStudy, implicit: bool) -> list[InputColumn]:
    """The columns that `by` names. If it names none, `implicit` allows a `type` column."""
    if "type" in study.columns:
        return [InputColumn(name, gaps=True) for name in _type_names(study)]
    return (
        [InputColumn("type", "text", TYPE_HEADINGS, optional=True, gaps=True)] if implicit else []
    )


def add_type_column(study: FitStudy, table: Table) -> list[str]:
    """Join the columns that tell types apart into one, `type`. Gives its name, if there is one."""
    names = [name for name in _type_names(study) if name in table.frame.columns]
    if not study.by and names and not table.frame["type"].count():
        table.frame, names = table.frame.drop("type"), []
    for name in names:
        table.unify_spelling(name)
    if names:
        table.frame = table.frame.with_columns(type=pl.concat_str(names, separator=" / "))
        count = table.frame["type"].drop_nulls().n_unique()
        check_type_count(table, count, listed(study.by or names))
    return ["type"] if names else []


def check_type_count(table: Table, count: int, source: str) -> None:
    if count > _limits.TYPES:
        raise InputError(
            f"{table.name}: {source} gives {count:,} types, and the limit is {_limits.TYPES}. "
            'Choose some under "where" or "columns".'
        )


def readers_by_type(
    study: FitStudy, table: Table, read_rows: Callable[[pl.DataFrame], Data]
) -> TypeReaders:
    rows = table.checked()
    if "type" not in rows.columns or (rows["type"].n_unique() == 1 and not study.by):
        return {None: partial(read_rows, rows)}
    if not rows["type"].count():
        raise InputError(f"{table.name}: no row has a value for {listed(study.by)}.")
    if untyped := rows["type"].null_count():
        note("rows-without-type", f"{untyped:,} rows have no type, and are left out.", table.name)
    parts = rows.drop_nulls("type").partition_by("type", maintain_order=True)
    return {part["type"][0]: partial(read_rows, part) for part in parts}


def prefix_types(types: Sequence[str | None], text: str) -> str:
    """Start a message with the names of the types that it is about."""
    names = ", ".join(printable(name) for name in types if name)
    return f"{names}: {text}" if names else text
