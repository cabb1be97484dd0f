"""Prices, emission factors and rates, which may change by year."""

from __future__ import annotations

import re
from typing import Annotated, Any, ClassVar

from pydantic import Field

from hstock_jax._errors import InputError, quoted
from hstock_jax._specs.fields import YEAR, Number
from hstock_jax._specs.numbers import Bounds
from hstock_jax._specs.spec import Spec
from hstock_jax._studies.projection.stock import is_number
from hstock_jax._tables.columns import YEAR_COLUMN, Column
from hstock_jax._tables.source import Source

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
        given = super().expand(given)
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
        own = {f"{key}.{name}": item for name, item in self.numbers().items() if name != "by_year"}
        own |= {f"{key}.{year}": (value, bounds) for year, value in self.by_year.items()}
        return {key if name == f"{key}.constant" else name: item for name, item in own.items()}


class PerUnit(YearlyPath):
    """One number, `{year: number}`, or a table with columns `year` and `value`."""

    column = Column("value", _AMOUNT, "price|cost|(emissions?)?factor", amount=True, gaps=True)
    constant: Annotated[float, _AMOUNT] | None = None
    by_year: dict[str, Annotated[float, _AMOUNT]] = Field(default_factory=dict)
    scale: Annotated[float, Number(low=0, high=1000, percent=True)] = 1
    """A multiplier on every year's value, for a sweep or a scenario to change."""
    drift: Annotated[float, Number(low=-0.2, high=0.2, percent=True)] = 0
    """Yearly growth on top of the values, compounded from the first year."""


class Rate(YearlyPath):
    """One yearly rate, `{year: rate}`, or a table with columns `year` and `rate`."""

    column = Column("rate", _RATE, "value|discountrate|inflation(rate)?", gaps=True)
    constant: Annotated[float, _RATE] | None = None
    by_year: dict[str, Annotated[float, _RATE]] = Field(default_factory=dict)
