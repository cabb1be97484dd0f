"""Counts by age or period of construction: of standing and lost, or at several censuses."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from hstock_jax._errors import InputError, collected_notes, listed, note
from hstock_jax._specs.fields import AMOUNT
from hstock_jax._studies.fit.data import (
    LOST_HEADINGS,
    Alternative,
    Data,
    TypeReaders,
    add_ages,
    add_type_column,
    check_type_count,
    drop_unknown_periods,
    open_period_alternatives,
    readers_by_type,
    required_window,
    type_columns,
)
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._tables.columns import ColumnsNotFoundError, InputColumn
from hstock_jax._tables.reader import Reader
from hstock_jax._tables.table import Table
from hstock_jax._tables.vocabulary import DWELLINGS

_CLOSE_YEARS, _TOTAL_TOLERANCE = 5, 0.005
_CENSUS_YEAR = InputColumn(
    "year", "year", "years|date|census|(census|survey)(year|date)", across=True
)
_FIRST, _LAST = pl.col("first"), pl.col("last")
"""The first and last year of a period of construction."""


@dataclass(frozen=True)
class Exposure(Data):
    """Dwellings at risk and lost, by age. Counts, registers and two censuses all reduce to it."""

    groups: pl.DataFrame
    """A row's `standing` dwellings were of `youngest` to `oldest` years, plus `offset`, and `lost`
    of them went in the next `years`."""

    @property
    def can_be_fitted(self) -> bool:
        return self.groups.height > 1 and self.groups["lost"].sum() > 0

    def checked(self, name: str) -> "Exposure":
        if not self.can_be_fitted:
            raise InputError(f"{name}: a fit needs some losses, and two ages or more.")
        return self

    def alternatives(self) -> Iterator[Alternative]:
        return open_period_alternatives(self.groups, lambda rows: replace(self, groups=rows))


def read_counts(study: FitStudy, reader: Reader) -> TypeReaders:
    table = study.cohort_table(
        reader,
        InputColumn("standing", AMOUNT, f"atrisk|exposed|{DWELLINGS}", amount=True),
        InputColumn("lost", AMOUNT, LOST_HEADINGS, amount=True),
        *type_columns(study, implicit=True),
        unknown=True,
    )
    table.refuse(pl.col("lost") > pl.col("standing"), "more are lost than stood at the start")
    by_age = "age" in table.frame.columns and "year_built" not in table.frame.columns
    first, last = (
        (0, 0)
        if by_age and not study.window
        else required_window(study, table, "the years in which the losses were counted")
    )
    drop_unknown_periods(table, "standing")
    add_ages(study, reader, table, first, *add_type_column(study, table))

    def exposure(rows: pl.DataFrame) -> Exposure:
        groups = rows.filter(pl.col("youngest") >= 0, pl.col("standing") > 0)
        if left_out := rows.height - groups.height:
            note(
                "cohorts-left-out",
                f"{left_out} rows are left out, being empty or still under "
                "construction at the start.",
                table.name,
            )
        groups = groups.with_columns(offset=0.0 if by_age else 0.5, years=last - first + 1.0)
        description = f"counts of standing and lost, in {groups.height} cohorts"
        return Exposure(description, groups.sort("youngest")).checked(table.name)

    return readers_by_type(study, table, exposure)


@dataclass(frozen=True)
class Censuses(Data):
    """The same cohorts, counted at several dates by censuses or surveys."""

    cohorts: pl.DataFrame
    """A cohort's `year_built` in words, and its `youngest` and `oldest` age when first counted."""
    dates: np.ndarray
    counts: np.ndarray
    """By [cohort, date], and NaN where there is none."""
    hold_out: int

    def alternatives(self) -> Iterator[Alternative]:
        return open_period_alternatives(self.cohorts, lambda rows: replace(self, cohorts=rows))

    def backtests(self) -> Iterator[tuple[int, Data]]:
        """Start a test at each census that has another before it, and enough after it."""
        for fitted in range(2, len(self.dates) - self.hold_out + 1):
            is_followed, end = _is_followed(self.counts[:, :fitted]), fitted + self.hold_out
            if is_followed.sum() > 1:
                cohorts, counts = self.cohorts.filter(is_followed), self.counts[is_followed, :end]
                earlier = replace(self, cohorts=cohorts, dates=self.dates[:end], counts=counts)
                yield int(self.dates[fitted - 1]), earlier


def _is_followed(counts: np.ndarray) -> np.ndarray:
    """Whether each cohort has dwellings, and was counted at two dates or more."""
    return (np.nan_to_num(counts).sum(axis=1) > 0) & (np.isfinite(counts).sum(axis=1) > 1)


def read_censuses(study: FitStudy, reader: Reader) -> TypeReaders:
    table = study.cohort_table(
        reader,
        _CENSUS_YEAR,
        InputColumn("dwellings", AMOUNT, DWELLINGS, amount=True, gaps=True),
        *type_columns(study, implicit=True),
        unknown=True,
    )
    if not {"year_built", "age"} & set(table.frame.columns):
        raise ColumnsNotFoundError(f'{table.name}: no column "year_built".')
    table.keep(pl.col("dwellings").is_not_null())
    _prepare_dated_counts(study, reader, table)
    return readers_by_type(study, table, partial(_censuses, study, table.name))


def read_censuses_by_type(study: FitStudy, reader: Reader) -> TypeReaders:
    """Censuses with a row for each date and period, and a column of counts for each type."""
    with collected_notes():  # Only a table with both labels has all its other columns read.
        if "year_built" not in study.cohort_table(reader, _CENSUS_YEAR, unknown=True).frame.columns:
            raise ColumnsNotFoundError('no column "year_built".')
    table = study.cohort_table(reader, _CENSUS_YEAR, unknown=True, other_columns=AMOUNT)
    columns = [column for column in table.frame if column.name not in ("year", "year_built", "age")]
    if len(columns) < 2 or study.by:
        raise ColumnsNotFoundError(f"{table.name}: no column of counts for each type.")
    half_sum = pl.DataFrame(columns).sum_horizontal() / 2
    parts = [
        column
        for column in columns
        if not ((column - half_sum).abs() < _TOTAL_TOLERANCE * half_sum).all()
    ]
    counts = pl.DataFrame(parts or columns)  # A column that is the sum of the rest is their total.
    check_type_count(table, counts.width, "a column for each type")
    note("columns-as-types", f"{listed(counts.columns)} are each fitted as a type.", table.name)
    table.frame = table.frame.select(
        "year", "year_built", counts=counts.to_struct(), dwellings=counts.sum_horizontal()
    )
    _prepare_dated_counts(study, reader, table)
    rows = table.checked()

    def censuses(type_counts: pl.Series) -> Censuses | Exposure:
        counted = rows.with_columns(dwellings=type_counts).drop_nulls("dwellings")
        return _censuses(study, table.name, counted)

    return {column.name: partial(censuses, column) for column in rows["counts"].struct.unnest()}


def read_two_censuses(study: FitStudy, reader: Reader) -> TypeReaders:
    """Two censuses under headings that do not give their years."""
    table = study.cohort_table(
        reader,
        InputColumn("first_census", AMOUNT, "census1|first|before|earlier", amount=True),
        InputColumn("second_census", AMOUNT, "census2|second|after|later", amount=True),
        *type_columns(study, implicit=True),
        unknown=True,
    )
    years = required_window(study, table, "the years of the two censuses")
    drop_unknown_periods(table, "first_census")
    _add_years_built(study, reader, table, years[1])

    def censuses(rows: pl.DataFrame) -> Censuses | Exposure:
        dated = zip(years, ("first_census", "second_census"), strict=True)
        stacked = pl.concat(rows.with_columns(year=year, dwellings=name) for year, name in dated)
        return _censuses(study, table.name, stacked)

    return readers_by_type(study, table, censuses)


def _prepare_dated_counts(study: FitStudy, reader: Reader, table: Table) -> None:
    drop_unknown_periods(table, "dwellings")
    latest = table.frame.select(pl.col("year").max()).item() or 0
    _add_years_built(study, reader, table, latest, "year")


def _add_years_built(
    study: FitStudy, reader: Reader, table: Table, latest: int, *groups: str
) -> None:
    """Add the `first` and `last` year of each row's period."""
    if "year_built" not in table.frame.columns:
        raise InputError(f"{table.name}: censuses need year_built, since ages move between them.")
    add_ages(study, reader, table, latest, *add_type_column(study, table), *groups)
    table.frame = table.frame.with_columns(
        first=latest - 1 - pl.col("oldest"), last=latest - 1 - pl.col("youngest")
    )


def _censuses(study: FitStudy, name: str, rows: pl.DataFrame) -> Censuses | Exposure:
    rows = rows.filter(pl.col("year").is_between(*study.window or (0, 9999)))
    dates = rows["year"].unique().sort().to_numpy()
    fitted = len(dates) - study.hold_out
    if fitted < 2:
        held = f", and {study.hold_out} held out" if study.hold_out else ""
        raise InputError(
            f"{name}: a fit needs two censuses or more, but has {listed(dates) or 'none'}{held}."
        )
    cohorts, counts = _shared_periods(name, _drop_unfinished_periods(name, rows), dates)
    is_followed = _is_followed(counts[:, :fitted])
    if not is_followed.all():
        periods = listed(cohorts["year_built"].filter(~is_followed))
        sentence = f"left out, being empty or not counted at two fitted dates: {periods}."
        note("cohorts-left-out", sentence, name)
    cohorts, counts = cohorts.filter(is_followed), counts[is_followed]
    if cohorts.height < 2:
        raise InputError(
            f"{name}: a fit needs two periods or more that the censuses share, but they share "
            f'{listed(cohorts["year_built"]) or "none"}. Choose dates under "window".'
        )
    first_counted = pl.Series(dates[np.isfinite(counts).argmax(axis=1)])
    cohorts = cohorts.with_columns(
        youngest=first_counted - 1 - _LAST, oldest=first_counted - 1 - _FIRST
    )
    description = f"censuses in {', '.join(map(str, dates))}, in {cohorts.height} cohorts"
    has_grown = _note_growth(name, cohorts, dates[:fitted], counts[:, :fitted])
    _note_close_dates(name, dates[:fitted], counts[:, :fitted])
    if len(dates) > 2 or has_grown:
        return Censuses(description, cohorts, dates, counts, study.hold_out)
    # Two counts that only fall show no error of counting, so their difference is what was lost.
    before, after = counts.T
    years = float(dates[1] - dates[0])
    groups = cohorts.with_columns(standing=before, lost=before - after, offset=0.5, years=years)
    return Exposure(description, groups.sort("youngest"))


def _drop_unfinished_periods(name: str, rows: pl.DataFrame) -> pl.DataFrame:
    is_finished = pl.col("year") > _LAST
    unfinished = rows.filter(~is_finished, pl.col("dwellings") > 0)
    if years := ", ".join(map(str, unfinished["year"].unique().sort())):
        sentence = f"in {years}, the count of a period that was still being built is left out."
        note("period-unfinished", sentence, name)
    return rows.filter(is_finished)


def _note_close_dates(name: str, dates: np.ndarray, counts: np.ndarray) -> None:
    if len(dates) == 2 and (apart := dates[1] - dates[0]) < _CLOSE_YEARS:
        before, after = counts.sum(axis=0)
        note(
            "censuses-close",
            f"two counts only {apart} years apart differ by {after / before - 1:+.1%}. If "
            "they are surveys, that may be mostly error, which the intervals cannot see. Add more "
            "dates.",
            name,
        )


def _note_growth(name: str, cohorts: pl.DataFrame, dates: np.ndarray, counts: np.ndarray) -> bool:
    """Say how much cohorts grew from one count to their next, and whether any did."""
    cells = pl.DataFrame(
        {
            "year_built": np.repeat(cohorts["year_built"].to_numpy(), len(dates)),
            "year": np.tile(dates, cohorts.height),
            "count": counts.ravel(),
        }
    ).drop_nans("count")
    steps = cells.with_columns(change=pl.col("count").diff().over("year_built"))
    rises, falls = steps.filter(pl.col("change") > 0), steps.filter(pl.col("change") < 0)
    if falls.is_empty():
        raise InputError(f"{name}: a fit needs some losses, but no cohort ever shrank.")
    if rises.height:
        largest = rises.sort("change").row(-1, named=True)
        before = largest["count"] - largest["change"]
        share = f", or {largest['change'] / before:.1%}" if before else ""
        note(
            "cohorts-grew",
            f"{rises['year_built'].n_unique()} of {cohorts.height} cohorts grew between "
            f"censuses, by {rises['change'].sum():,.0f} dwellings in all against falls of "
            f"{-falls['change'].sum():,.0f} (most of all {largest['year_built']}, up to "
            f"{largest['year']}: {largest['change']:,.0f}{share}). "
            "Growth is treated as error in the counts.",
            name,
        )
    return bool(rises.height)


def _shared_periods(
    name: str, rows: pl.DataFrame, dates: np.ndarray
) -> tuple[pl.DataFrame, np.ndarray]:
    """The cohorts, oldest first, and their counts by [cohort, date].

    Each row has the `first` and `last` year built of the `dwellings` counted in a `year`. Periods
    that overlap make one cohort, which has no count at a date that covers only part of it.
    """
    # Open periods reach equally far back, and a year that two neighbours both name is the older's.
    start = pl.when("is_open").then(_FIRST.min()).otherwise(_FIRST)
    shares_year = (_LAST.shift().over("year", order_by="last") == _FIRST) & (_FIRST < _LAST)
    rows = rows.with_columns(start=start + shares_year.fill_null(False)).sort("start")
    is_apart = pl.col("start") > _LAST.cum_max().shift()
    rows = rows.with_columns(cohort=is_apart.fill_null(False).cum_sum())
    cohorts = rows.group_by("cohort", maintain_order=True).agg(
        _FIRST.min(), _LAST.max(), pl.col("is_open", "is_assumed").any(), parts=_LAST.n_unique()
    )
    cohorts = cohorts.with_columns(
        year_built=pl.when("is_open")
        .then(pl.format("before {}", _LAST + 1))
        .when(_FIRST == _LAST)
        .then(_FIRST.cast(str))
        .otherwise(pl.format("{}-{}", _FIRST, _LAST))
    )
    if merged := cohorts.filter(pl.col("parts") > 1)["year_built"].to_list():
        sentence = f"the periods change between censuses, so some are merged: {listed(merged)}."
        note("periods-merged", sentence, name)
    cells = rows.group_by("cohort", "year").agg(
        pl.col("dwellings").sum(), covered=(_LAST - pl.col("start") + 1).sum()
    )
    span = rows.group_by("cohort").agg(span=_LAST.max() - pl.col("start").min() + 1)
    complete = cells.join(span, on="cohort").filter(pl.col("covered") >= pl.col("span"))
    counts = np.full((cohorts.height, len(dates)), np.nan)
    counts[complete["cohort"].to_numpy(), np.searchsorted(dates, complete["year"])] = complete[
        "dwellings"
    ]
    is_missing = np.isnan(counts) & (cohorts["last"].to_numpy()[:, None] < dates)
    cells_missing = np.argwhere(is_missing).tolist()
    if gaps := [f"{cohorts['year_built'][i]} in {dates[j]}" for i, j in cells_missing]:
        sentence = f"there is no count of the whole period, so none is used, for {listed(gaps)}."
        note("count-missing", sentence, name)
    return cohorts.drop("cohort", "parts"), counts
