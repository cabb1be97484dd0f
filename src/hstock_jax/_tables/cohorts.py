"""Tables with a row for each cohort, known by its age, year built or construction period."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from hstock_jax import _limits
from hstock_jax._errors import InputError, note, quoted, suggestion
from hstock_jax._lazy import pl
from hstock_jax._specs.fields import Year
from hstock_jax._specs.years import parse_period
from hstock_jax._tables.columns import InputColumn
from hstock_jax._tables.reader import Reader, Table
from hstock_jax._tables.source import Source
from hstock_jax._tables.vocabulary import BUILT, is_sum_of

OPEN_PERIOD_YEARS, OTHER_OPEN_PERIOD_YEARS = 50, (25, 100)
"""How long an open oldest period is taken to last, and the lengths that test that assumption."""


class Periods(Source):
    """Columns `period` (a name), `first_year` and `last_year`."""

    def read(self, reader: Reader) -> pl.DataFrame:
        table = reader.table(
            self,
            InputColumn("period", "text", "name|(building)?code|label"),
            InputColumn("first_year", "year", "(period)?(first|start|from)(year)?"),
            InputColumn("last_year", "year", "(period)?(last|end|to)(year)?"),
        )
        table.refuse_repeats("period")
        table.refuse(pl.col("first_year") > pl.col("last_year"), "it ends before it starts")
        return table.checked()


class ByPeriod(Source):
    """A table whose periods of building may go by names, such as those of building codes."""

    periods: Periods | None = None
    """A table that gives the years of named periods."""

    def named_periods(self, reader: Reader) -> pl.DataFrame:
        assert self.periods
        with reader.under("periods") as inner:
            return self.periods.read(inner)


class Cohorts(ByPeriod):
    """A table whose rows are known by their year built, period of building or age."""

    earliest_year: Year | None = None
    """Where an open period such as "Before 1945" starts. The default makes it 50 years long."""

    def cohort_table(
        self, reader: Reader, *columns: InputColumn, unknown: bool = False, **options: Any
    ) -> Table:
        """Read `columns` beside a column `year_built` or `age`."""
        built = InputColumn(
            "year_built", "period", BUILT, optional=True, across=True, unknown=unknown
        )
        if self.periods:
            names = tuple(self.named_periods(reader)["period"])
            built = replace(built, kind="text", aliases=f"{BUILT}|(building)?code", labels=names)
        age = InputColumn(
            "age", "period", "age(years?|group|band|class)", optional=True, across=True
        )
        return reader.table(self, built, age, *columns, **options)

    def add_ages(
        self, reader: Reader, table: Table, year: int, *groups: str, apart: bool = False
    ) -> None:
        """Add each cohort's `youngest` and `oldest` age at the start of a year.

        A dwelling is of age 0 at the start of the year after it is built, so later years of
        building give negative ages. An open recent end reaches the year itself. The rows of an
        owner's list are added up, unless they are to be kept `apart`.

        Two more columns say whether the period's start `is_open`, and whether it `is_assumed`.
        """
        key = next((name for name in ("year_built", "age") if name in table.frame.columns), None)
        if key is None:
            raise InputError(
                f'{table.name}: no column "year_built" or "age". Name it under "columns".'
            )
        table.refuse_repeats(*groups, key, listing=True, apart=apart)
        if self.periods and key == "year_built":
            self._look_up_periods(table, self.named_periods(reader))
        first, last = pl.col(key).list.first(), pl.col(key).list.last()
        if key == "age":
            youngest, oldest = first.fill_null(0), last
        else:
            youngest, oldest = (year - 1 - last).fill_null(-1), year - 1 - first
        # A period that "starts in year 0" is open too.
        has_no_start = oldest.is_null() | ((oldest >= _limits.AGES) & (oldest > youngest))
        bound = (
            youngest + OPEN_PERIOD_YEARS - 1
            if self.earliest_year is None
            else year - 1 - self.earliest_year
        )
        has_period = pl.col(key).is_not_null()
        is_open = has_period & has_no_start
        table.frame = table.frame.with_columns(
            youngest=pl.when(has_period).then(youngest),
            oldest=pl.when(has_period).then(pl.when(is_open).then(bound).otherwise(oldest)),
            is_open=is_open,
            is_assumed=is_open & (self.earliest_year is None),
        )
        if table.frame["is_assumed"].any():
            note(
                "open-period",
                f"the open oldest period is taken to last {OPEN_PERIOD_YEARS} "
                'years. "earliest_year" bounds it.',
                table.name,
            )
        youngest, oldest = pl.col("youngest"), pl.col("oldest")
        table.refuse(is_open & (oldest < youngest), 'the period ends before "earliest_year"')
        table.refuse(
            oldest >= _limits.AGES,
            f"older than the limit of {_limits.AGES - 1} years at the start of {year}",
        )
        if table.part_columns == []:  # The user said that every row counts.
            _refuse_subtotals(table, groups)
        else:
            _refuse_overlaps(table, groups)

    @staticmethod
    def _look_up_periods(table: Table, periods: pl.DataFrame) -> None:
        """Give each label its years: those that the table of periods lists, or else its own."""
        years: dict[str, Any] = {name: [first, last] for name, first, last in periods.rows()}
        labels = table.frame["year_built"]
        for label in set(labels.drop_nulls()) - years.keys():
            with suppress(ValueError):
                years[label] = list(parse_period(label))
        table.refuse(
            ~labels.is_in(list(years)),
            lambda row: (
                f'{quoted(row["year_built"])} is not under "periods"; '
                f"{suggestion(row['year_built'], periods['period'])}"
            ),
        )
        year_ranges = labels.replace_strict(years, default=None, return_dtype=pl.List(pl.Int64))
        table.frame = table.frame.with_columns(year_ranges)


def _refuse_overlaps(table: Table, groups: Sequence[str]) -> None:
    """Refuse periods that share more than a boundary year, since one may be a subtotal."""
    youngest, oldest = pl.col("youngest"), pl.col("oldest")
    frame = table.frame.select(*groups, youngest, oldest).with_columns(
        *map(table.layout.labels, table.part_columns or ()), everywhere=0
    )
    within = [name for name in frame.columns if name not in ("youngest", "oldest")]
    before = oldest.cum_max().shift().over(within, order_by=[youngest, oldest])
    overlaps = (youngest < before) & (youngest >= 0) & ~pl.struct(pl.all()).is_duplicated()
    table.refuse(
        frame.select(overlaps).to_series(),
        "its period overlaps another row's. If neither includes the other's dwellings, set "
        '"add_up: true"',
    )


def _refuse_subtotals(table: Table, groups: Sequence[str]) -> None:
    """Refuse a period whose amount is the sum of the periods that lie within it."""
    if not (names := table.amount_names):
        return
    rows = table.frame.select(*groups, "youngest", "oldest", amount=names[0], everywhere=0)
    periods = rows.with_row_index().filter(pl.col("oldest") > pl.col("youngest"))
    keys = [*groups, "everywhere"]
    by_period = periods.group_by(*keys, "youngest", "oldest").agg(pl.sum("amount"), pl.min("index"))
    length, inner = (pl.col(f"oldest{s}") - pl.col(f"youngest{s}") for s in ("", "_right"))
    within = by_period.join(by_period, on=keys).filter(
        pl.all_horizontal(
            pl.col("youngest_right", "oldest_right").is_between("youngest", "oldest")
        ),
        inner < length,
    )
    sums = within.group_by("index").agg(pl.first("amount"), pl.sum("amount_right"), pl.len())
    totals = sums.filter(pl.col("len") > 1, is_sum_of(sums["amount"], sums["amount_right"]))
    table.refuse(
        pl.int_range(table.frame.height, eager=True).is_in(totals["index"].to_list()),
        "its amount is the sum of the periods within it, so it may be their total. Delete it, or "
        'list the other periods under "where"',
    )


def explode_ages(cohorts: pl.DataFrame) -> pl.DataFrame:
    """A row for each `age` of each cohort, with the even `part` of the cohort that it holds."""
    youngest, oldest = pl.col("youngest"), pl.col("oldest")
    ages = cohorts.with_columns(
        age=pl.int_ranges(youngest, oldest + 1), part=1 / (oldest - youngest + 1)
    )
    return ages.explode("age")
