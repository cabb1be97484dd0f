"""Whatever a study states by year: prices, factors, rates, shares, bounds, the driver and the mix.

Each is a number, `{year: number}`, a table or an array.
"""

from __future__ import annotations

import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, TypeAdapter, ValidationError

from hstock_jax._dwelling.spec import Factor
from hstock_jax._errors import InputError, listed, quoted
from hstock_jax._lazy import np, pl
from hstock_jax._specs.fields import (
    AMOUNT,
    SHARE,
    YEAR,
    Amount,
    ClosedPeriod,
    Growth,
    Number,
    Share,
    check_shares,
)
from hstock_jax._specs.numbers import Bounds, Numbers
from hstock_jax._specs.overrides import is_frame
from hstock_jax._specs.spec import Spec
from hstock_jax._tables.columns import YEAR_COLUMN, InputColumn, alphanumeric
from hstock_jax._tables.reader import Reader, Table
from hstock_jax._tables.source import Source
from hstock_jax._tables.vocabulary import DWELLINGS

_SERIES_KEY = re.compile(
    r"(driver|prices|emissions|end_of_life|recycling_credit|discount_rate|inflation)(\..*)?"
    r"|(limits|events)\.\d+\.(at_most|at_least|share)"
)
_ANY_AMOUNT = Number()
_RATE = Number(low=-0.05, high=0.5, percent=True)
_HOUSEHOLD_SIZE = Number(low=0.5, high=20)


def is_number(value: Any) -> bool:
    """Whether a value is a number as typed, rather than the path of a file."""
    return isinstance(value, numbers.Real) or (
        isinstance(value, str) and bool(re.fullmatch(r"[-+\d\s.,_'eE%]+", value))
    )


def _is_amount(value: Any) -> bool:
    """Text such as "7p" or "£0.07" is a number, well or badly typed, and no file."""
    return isinstance(value, str) and bool(re.fullmatch(r"\D{0,3}[\d.,]*\d[^.]*", value))


def _is_year(key: Any) -> bool:
    return str(key)[:1].isdigit()


def interpolated(
    values: Mapping[int, float], years: Any, before: float | None = None
) -> np.ndarray:
    """Values joined by straight lines, and held level beyond their ends unless `before` says."""
    known = sorted(values)
    return np.interp(years, known, [values[year] for year in known], left=before)


_values = partial(InputColumn, gaps=True)
_amounts = partial(_values, amount=True)


class YearlySeries(Source):
    """Years between those given are joined by straight lines, and years beyond are held level."""

    has_own_keys = True
    column: ClassVar[InputColumn]

    constant: float | None = None
    by_year: dict[str, float] = Field(default_factory=dict)

    @classmethod
    def expand(cls, value: Any) -> Any:
        if is_number(value) or _is_amount(value):
            return {"constant": value}
        document = _with_frame_named(super().expand(value), cls.column)
        years = {cls.year_of(key): value for key, value in document.items() if _is_year(key)}
        if not years:
            return document
        settings = {key: value for key, value in document.items() if not _is_year(key)}
        return settings | {"by_year": {**document.get("by_year", {}), **years}}

    @classmethod
    def year_of(cls, key: Any) -> str:
        try:
            return str(YEAR.read(key))
        except ValueError:
            raise ValueError(
                f"{quoted(key)} is not a year. For a level amount, give its first year and its "
                "last, as in {2026: 500, 2030: 500, 2031: 800}"
            ) from None

    def check(self) -> None:
        self.check_options()
        if self.has_table + bool(self.by_year) + (self.constant is not None) != 1:
            raise ValueError('give one number (beside other keys, as "constant"), years, or a file')
        for year in self.by_year:
            self.year_of(year)

    def resolved(self, reader: Reader) -> Self:
        if not self.has_table:
            return self
        table = reader.table(self, YEAR_COLUMN, self.column)
        table.refuse_repeats("year")
        table.checked()
        return self._of_table(table)

    def _of_table(self, table: Table) -> Self:
        if not (rows := table.frame.drop_nulls().rows()):
            raise InputError(f"{table.name}: no year has a value.")
        return self.without_table(by_year={f"{year:.0f}": value for year, value in rows})

    def values(self) -> dict[int, float]:
        """The value in each year that has one, once resolved. A constant stands in year 0."""
        by_year = {int(year): value for year, value in self.by_year.items()}
        return dict(sorted(by_year.items())) or {0: self.constant or 0}

    def knots(self, key: str) -> dict[int, str]:
        """The dotted key of each of those values."""
        return dict(sorted((int(year), f"{key}.{year}") for year in self.by_year)) or {0: key}

    def numbers_under(self, key: str) -> Numbers:
        """Its numbers, when it stands at a dotted key. A constant goes by that key itself."""
        bounds = self.column.kind
        assert isinstance(bounds, Bounds)
        numbers = self.numbers() | {year: (value, bounds) for year, value in self.by_year.items()}
        return {
            key if name == "constant" else f"{key}.{name}": item for name, item in numbers.items()
        }


class PerUnit(YearlySeries):
    """One number, `{year: number}`, or a table with columns `year` and `value`."""

    column = _amounts("value", _ANY_AMOUNT, "price|cost|(emissions?)?factor", yearly="mean")
    constant: Annotated[float, _ANY_AMOUNT] | None = None
    by_year: dict[str, Annotated[float, _ANY_AMOUNT]] = Field(default_factory=dict)
    scale: Annotated[float, Number(low=0, high=1000, percent=True)] = 1
    """A multiplier on every year's value, for a sweep or a scenario to change."""
    drift: Annotated[float, Number(low=-0.2, high=0.2, percent=True)] = 0
    """Yearly growth on top of the values, compounded from the first year."""


class ShareSeries(YearlySeries):
    """`{year: share}`, or a table with columns `year` and `share`."""

    column = _values("share", SHARE, "value|rate")
    constant: Share | None = None
    by_year: dict[str, Share] = Field(default_factory=dict)


class Rate(YearlySeries):
    """One yearly rate, `{year: rate}`, or a table with columns `year` and `rate`."""

    column = _values("rate", _RATE, "value|discountrate|inflation(rate)?", yearly="mean")
    constant: Annotated[float, _RATE] | None = None
    by_year: dict[str, Annotated[float, _RATE]] = Field(default_factory=dict)


class Bound(YearlySeries):
    """One number, `{year: number}`, or a table with columns `year` and `value`."""

    column = _amounts("value", _ANY_AMOUNT, "limit|budget|target|at(most|least)")
    constant: Annotated[float, _ANY_AMOUNT] | None = None
    by_year: dict[str, Annotated[float, _ANY_AMOUNT]] = Field(default_factory=dict)


class DriverSeries(YearlySeries):
    """Its values by year are read as a table's are, so "2026-27" is a year and "89,280" a count."""

    constant: Amount | None = None
    by_year: dict[str, Any] = Field(default_factory=dict)
    scale: Factor = 1
    """A multiplier on every year's value, for a sweep or a scenario to change."""

    @classmethod
    def year_of(cls, key: Any) -> str:
        return str(key)

    def within(self, years: tuple[int, int], reader: Reader) -> Self:
        """The series resolved. A fault in years that the study never uses is no obstacle."""
        if self.by_year:
            rows = [{"year": year, self.column.name: value} for year, value in self.by_year.items()]
            return self.without_table(by_year={}, rows=rows).within(years, reader.unlisted())
        if not self.has_table:
            return self
        table = reader.table(self, YEAR_COLUMN, self.column)
        year, has_value = pl.col("year"), pl.col(self.column.name).is_not_null()
        # The nearest value on each side is used too, for the straight line that leads to it.
        start = year.filter(has_value & (year <= years[0])).max().fill_null(years[0])
        end = year.filter(has_value & (year > years[1])).min().fill_null(years[1] + 1)
        if not self.add_up:
            table.leave_out(
                year.is_duplicated() & ~year.is_between(start, end),
                "a repeated year that the study never reaches, so left out",
                "repeated-year",
            )
        table.refuse_repeats("year")
        table.checked()
        table.leave_out(
            ~has_value & year.is_between(*years), "no value, so left out", "year-without-value"
        )
        return self._of_table(table)


class Targets(DriverSeries):
    """One number, `{year: number}`, or a table with columns `year` and `stock`."""

    column = _amounts("stock", AMOUNT, f"target(stock)?|households|{DWELLINGS}", yearly="first")


class Population(DriverSeries):
    """One number, `{year: number}`, or a table with columns `year` and `population`."""

    column = _amounts("population", AMOUNT, "people|persons|inhabitants|pop", yearly="first")


class HouseholdSize(DriverSeries):
    """One number, `{year: number}`, or a table with columns `year` and `household_size`."""

    column = _values(
        "household_size", _HOUSEHOLD_SIZE, "size|p(ersons|eople)per[a-z]+", yearly="first"
    )
    constant: Annotated[float, _HOUSEHOLD_SIZE] | None = None


class Completions(DriverSeries):
    """One number, `{year: number}`, or a table with columns `year` and `completions`."""

    column = _amounts("completions", AMOUNT, f"newbuild|built|{DWELLINGS}", yearly="sum")


class Driver(Spec):
    """One of `growth_rate`, `stock`, `population` and `completions`."""

    growth_rate: Growth | None = None
    """The stock's continuous yearly growth."""
    stock: Targets | None = None
    """The dwellings wanted at the start of each year."""
    population: Population | None = None
    """The people to be housed at the start of each year."""
    household_size: HouseholdSize | None = None
    """People per household, with `population`."""
    vacancy_rate: Annotated[float, Number(low=0, high=0.9, percent=True)] = 0
    """The share of dwellings that house no household, with `population`."""
    completions: Completions | None = None
    """The dwellings built in each year."""
    drift: Growth = 0
    """Continuous yearly growth on top of the driver, for a sweep to vary."""

    def kinds(self) -> list[str]:
        kinds = ("growth_rate", "stock", "population", "completions")
        return [kind for kind in kinds if getattr(self, kind) is not None]

    def series(self) -> dict[str, DriverSeries]:
        return {name: value for name, value in self if isinstance(value, DriverSeries)}

    def check(self) -> None:
        if len(self.kinds()) != 1:
            raise ValueError("needs exactly one of growth_rate, stock, population and completions")
        if (self.population is None) != (self.household_size is None):
            raise ValueError("population and household_size go together")
        if self.vacancy_rate and self.population is None:
            raise ValueError("vacancy_rate goes with population")

    def numbers(self) -> Numbers:
        return {key.removesuffix(".constant"): item for key, item in super().numbers().items()}


class Mix(Source):
    """`{type: share}`, the same by year, or a table with `year` and a column for each type."""

    has_own_keys = True

    like_for_like: bool = False
    """Replace each loss with its own type. The word "like_for_like" alone says the same."""

    def check(self) -> None:
        if not self.like_for_like or self.has_table:
            super().check()
        if self.like_for_like and self.has_table:
            raise ValueError('give shares or "like_for_like", not both')

    @classmethod
    def expand(cls, value: Any) -> Any:
        if isinstance(value, str) and alphanumeric(value) == "likeforlike":
            return {"like_for_like": True}
        if isinstance(value, Mapping) and "like_for_like" in value:
            return value
        is_by_year = isinstance(value, Mapping) and value and all(map(_is_year, value))
        if is_by_year and all(isinstance(row, Mapping) for row in value.values()):
            value = [{"year": year, **shares} for year, shares in value.items()]
        elif isinstance(value, Mapping) and all(map(is_number, value.values())):
            value = [{"year": 0, **value}]
        return super().expand(value)

    def within(self, types: Sequence[str], reader: Reader) -> Mix:
        """The mix resolved, with a share for each of a study's types."""
        shares = [InputColumn(name, SHARE, optional=True, gaps=True) for name in types]
        table = reader.table(self, replace(YEAR_COLUMN, across=self.rows is None), *shares)
        table.refuse_repeats("year")
        absent = {name: pl.lit(0.0) for name in types if name not in table.frame.columns}
        frame = table.checked().with_columns(**absent).fill_null(0.0)
        for index, row in enumerate(frame.drop("year").rows()):
            try:
                check_shares(row)
            except ValueError as error:
                raise InputError(
                    f"{table.name}, {table.place(index)}: {error}. The types are {listed(types)}."
                ) from None
        return Mix(rows=frame.sort("year").to_dicts())

    def shares_of(self, type: str) -> dict[int, float]:
        """One type's share in each year that has one, once resolved."""
        return {row["year"]: row[type] for row in self.rows or []}


def _with_frame_named(table: Mapping[str, Any], column: InputColumn) -> Mapping[str, Any]:
    """Take a pandas Series, or an array of years and values, as the column that a series needs."""
    if (frame := table.get("frame")) is None:
        return table
    if hasattr(frame, "rename_axis") and frame.ndim == 1 and frame.index.nlevels == 1:
        return {**table, "frame": frame.rename_axis("year").rename(column.name)}
    if isinstance(frame, np.ndarray) and frame.shape[1:] == (2,):
        rows = [{"year": year, column.name: value} for year, value in frame.tolist()]
        return {key: table[key] for key in table if key != "frame"} | {"rows": rows}
    return table


def with_arrays_dated(study: Mapping[str, Any]) -> dict[str, Any]:
    """Give a study's own years to each of its series that is a bare array of values.

    An array has a value for each year. It may have one more, for the start of the year after.
    """

    def dated(value: Any, key: str) -> Any:
        if key in ("limits", "events") and isinstance(value, list | tuple):
            return [dated(item, f"{key}.{index}") for index, item in enumerate(value)]
        is_series = _SERIES_KEY.fullmatch(key)
        if isinstance(value, Mapping) and (is_series or re.fullmatch(r"(limits|events)\.\d+", key)):
            return {
                name: dated(item, key if name == "frame" else f"{key}.{name}")
                for name, item in value.items()
            }
        if not (is_series and _is_bare_array(value)):
            return value
        try:
            first, last = TypeAdapter(ClosedPeriod).validate_python(study.get("years"))
        except ValidationError:
            return value
        if len(value) - (last - first) not in (1, 2):
            raise ValueError(
                f'has {len(value):,} values under "{key}" for the {last - first + 1:,} years from '
                f"{first} to {last}. Give one a year, or a Series with the years as its index"
            )
        return np.column_stack([first + np.arange(len(value)), np.asarray(value, dtype=object)])

    return {key: dated(value, str(key)) for key, value in study.items()}


def _is_bare_array(value: Any) -> bool:
    """Whether a value is one run of numbers, with no index of years."""
    if not is_frame(value) or len(getattr(value, "shape", ())) != 1:
        return False
    return not hasattr(value, "rename_axis") or list(value.index) == list(range(len(value)))
