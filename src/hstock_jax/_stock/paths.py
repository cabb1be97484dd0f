"""Prices, emission factors and rates, which may change by year."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from pydantic import Field, TypeAdapter, ValidationError

from hstock_jax._errors import InputError, quoted
from hstock_jax._lazy import np
from hstock_jax._specs.fields import SHARE, YEAR, ClosedPeriod, Number, Share
from hstock_jax._specs.numbers import Bounds
from hstock_jax._specs.overrides import is_frame
from hstock_jax._specs.spec import Spec
from hstock_jax._stock.stock import is_number
from hstock_jax._tables.columns import YEAR_COLUMN, Column
from hstock_jax._tables.source import Source

_PATH_KEYS = (
    "driver",
    "prices",
    "emissions",
    "end_of_life",
    "recycling_credit",
    "discount_rate",
    "inflation",
)
_AMOUNT = Number()
_RATE = Number(low=-0.05, high=0.5, percent=True)


def _is_amount(given: Any) -> bool:
    """Text such as "7p" or "£0.07" is a number, well or badly typed, and no file."""
    return isinstance(given, str) and bool(re.fullmatch(r"\D{0,3}[\d.,]*\d[^.]*", given))


def _year(key: Any) -> str:
    try:
        return str(YEAR.read(key))
    except ValueError:
        raise ValueError(f"{quoted(key)} is not a year") from None


def with_series_named(table: Mapping[str, Any], column: Column) -> Mapping[str, Any]:
    """Take a pandas Series, or an array of years and values, as the column that a path needs."""
    if (given := table.get("frame")) is None:
        return table
    if hasattr(given, "rename_axis") and given.ndim == 1 and given.index.nlevels == 1:
        return {**table, "frame": given.rename_axis("year").rename(column.name)}
    if isinstance(given, np.ndarray) and given.shape[1:] == (2,):
        rows = [{"year": year, column.name: value} for year, value in given.tolist()]
        return {key: table[key] for key in table if key != "frame"} | {"rows": rows}
    return table


def with_arrays_dated(study: Any) -> Any:
    """Give the study's own years to each of its paths that is a bare array of values.

    An array has a value for each year. It may have one more, for the start of the year after.
    """

    def dated(given: Any, key: str) -> Any:
        if isinstance(given, Mapping):
            return {
                name: dated(value, key if name == "frame" else f"{key}.{name}")
                for name, value in given.items()
            }
        if not _is_bare_array(given):
            return given
        try:
            first, last = TypeAdapter(ClosedPeriod).validate_python(study.get("years"))
        except ValidationError:
            return given
        if len(given) - (last - first) not in (1, 2):
            raise ValueError(
                f'has {len(given):,} values under "{key}" for the {last - first + 1:,} years from '
                f"{first} to {last}. Give one a year, or a Series with the years as its index"
            )
        return np.column_stack([first + np.arange(len(given)), np.asarray(given, dtype=object)])

    if not isinstance(study, Mapping):
        return study
    return {
        key: dated(value, key) if str(key).startswith(_PATH_KEYS) else value
        for key, value in study.items()
    }


def _is_bare_array(given: Any) -> bool:
    """Whether a value is one run of numbers, with no index of years."""
    if not is_frame(given) or len(getattr(given, "shape", ())) != 1:
        return False
    return not hasattr(given, "rename_axis") or list(given.index) == list(range(len(given)))


class YearlyPath(Source):
    """Years between those given are joined by straight lines, and years beyond are held level."""

    has_own_keys = True
    column: ClassVar[Column]

    constant: float | None = None
    by_year: dict[str, float] = Field(default_factory=dict)

    @classmethod
    def expand(cls, given: Any) -> Any:
        if is_number(given) or _is_amount(given):
            return {"constant": given}
        given = with_series_named(super().expand(given), cls.column)
        years = {key: value for key, value in given.items() if str(key)[:1].isdigit()}
        if not years:
            return given
        by_year = {**given.get("by_year", {}), **{_year(k): v for k, v in years.items()}}
        return {key: given[key] for key in given if key not in years} | {"by_year": by_year}

    def check(self) -> None:
        self.check_options()
        if self.has_table + bool(self.by_year) + (self.constant is not None) != 1:
            raise ValueError('give one number (beside other keys, as "constant"), years, or a file')
        for year in self.by_year:
            _year(year)

    def inlined(self) -> Spec:
        if not self.has_table:
            return self
        table = self.table(YEAR_COLUMN, self.column)
        table.refuse_repeats("year")
        rows = table.checked().drop_nulls().rows()
        if not rows:
            raise InputError(f"{table.name}: no year has a value.")
        return self.without_table(by_year={f"{year:.0f}": value for year, value in rows})

    def knots(self, key: str) -> dict[int, str]:
        """The dotted key of each year's value, in order, once inlined."""
        by_year = {int(year): f"{key}.{year}" for year in self.by_year}
        return dict(sorted(by_year.items())) or {0: key}

    def keyed(self, key: str) -> dict[str, tuple[Any, Bounds]]:
        bounds = self.column.kind
        assert isinstance(bounds, Bounds)
        own = {f"{key}.{name}": item for name, item in self.numbers().items()}
        own |= {f"{key}.{year}": (value, bounds) for year, value in self.by_year.items()}
        return {key if name == f"{key}.constant" else name: item for name, item in own.items()}


class PerUnit(YearlyPath):
    """One number, `{year: number}`, or a table with columns `year` and `value`."""

    column = Column(
        "value", _AMOUNT, "price|cost|(emissions?)?factor", amount=True, gaps=True, yearly="mean"
    )
    constant: Annotated[float, _AMOUNT] | None = None
    by_year: dict[str, Annotated[float, _AMOUNT]] = Field(default_factory=dict)
    scale: Annotated[float, Number(low=0, high=1000, percent=True)] = 1
    """A multiplier on every year's value, for a sweep or a scenario to change."""
    drift: Annotated[float, Number(low=-0.2, high=0.2, percent=True)] = 0
    """Yearly growth on top of the values, compounded from the first year."""


class SharePath(YearlyPath):
    """`{year: share}`, or a table with columns `year` and `share`."""

    column = Column("share", SHARE, "value|rate", gaps=True)
    constant: Share | None = None
    by_year: dict[str, Share] = Field(default_factory=dict)


class Rate(YearlyPath):
    """One yearly rate, `{year: rate}`, or a table with columns `year` and `rate`."""

    column = Column("rate", _RATE, "value|discountrate|inflation(rate)?", gaps=True, yearly="mean")
    constant: Annotated[float, _RATE] | None = None
    by_year: dict[str, Annotated[float, _RATE]] = Field(default_factory=dict)
