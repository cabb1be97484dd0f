"""What decides how much is built each year, and of which types."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Self

from hstock_jax._dwelling.spec import Factor
from hstock_jax._errors import InputError, listed
from hstock_jax._lazy import pl
from hstock_jax._specs.fields import AMOUNT, SHARE, Growth, Number, check_shares
from hstock_jax._specs.numbers import Bounds
from hstock_jax._specs.spec import Spec
from hstock_jax._stock.paths import with_series_named
from hstock_jax._stock.stock import is_number
from hstock_jax._tables.cohorts import DWELLINGS
from hstock_jax._tables.columns import YEAR_COLUMN, Column, squeezed
from hstock_jax._tables.source import Source

_HOUSEHOLD_SIZE = Number(low=0.5, high=20)


def _keyed_by_year(given: Any) -> bool:
    return (
        isinstance(given, Mapping) and bool(given) and all(str(key)[:1].isdigit() for key in given)
    )


class _ByYear(Source):
    has_own_keys = True
    column: ClassVar[Column]

    scale: Factor = 1
    """A multiplier on every year's value, for a sweep or a scenario to change."""

    @classmethod
    def expand(cls, given: Any) -> Any:
        if is_number(given):
            return {"constant": given}
        if _keyed_by_year(given):
            given = [{"year": year, cls.column.name: value} for year, value in given.items()]
        return with_series_named(super().expand(given), cls.column)

    def check(self) -> None:
        self.check_options()
        if self.has_table == (getattr(self, "constant", None) is not None):
            raise ValueError("give one number, values by year, or a file")

    def inlined(self) -> Spec:
        # Which rows matter depends on the study's years, so the study calls `within`.
        return self

    def within(self, years: tuple[int, int]) -> Self:
        """The series, checked, as rows. A fault in years that are never used is no obstacle."""
        if not self.has_table:
            return self
        table = self.table(YEAR_COLUMN, self.column)
        year, has_value = pl.col("year"), pl.col(self.column.name).is_not_null()
        # The nearest value on each side is used too, for the straight line that leads to it.
        start = year.filter(has_value & (year <= years[0])).max().fill_null(years[0])
        end = year.filter(has_value & (year > years[1])).min().fill_null(years[1] + 1)
        is_used = year.is_between(start, end)
        if not self.add_up:
            table.leave_out(
                year.is_duplicated() & ~is_used,
                "a repeated year that the study never reaches, so left out",
                "repeated-year",
            )
        table.refuse_repeats("year")
        table.checked()
        table.leave_out(
            ~has_value & year.is_between(*years), "no value, so left out", "year-without-value"
        )
        frame = table.frame.drop_nulls().sort("year")
        if frame.is_empty():
            raise InputError(f"{table.name}: no year has a value.")
        return self.without_table(rows=frame.to_dicts())


class Targets(_ByYear):
    """One number, `{year: number}`, or a table with columns `year` and `stock`."""

    column = Column(
        "stock",
        AMOUNT,
        f"target(stock)?|households|{DWELLINGS}",
        amount=True,
        gaps=True,
        yearly="first",
    )
    constant: Annotated[float, AMOUNT] | None = None


class Population(_ByYear):
    """One number, `{year: number}`, or a table with columns `year` and `population`."""

    column = Column(
        "population",
        AMOUNT,
        "people|persons|inhabitants|pop",
        amount=True,
        gaps=True,
        yearly="first",
    )
    constant: Annotated[float, AMOUNT] | None = None


class HouseholdSize(_ByYear):
    """One number, `{year: number}`, or a table with columns `year` and `household_size`."""

    column = Column(
        "household_size",
        _HOUSEHOLD_SIZE,
        "size|p(ersons|eople)per[a-z]+",
        gaps=True,
        yearly="first",
    )
    constant: Annotated[float, _HOUSEHOLD_SIZE] | None = None


class Completions(_ByYear):
    """One number, `{year: number}`, or a table with columns `year` and `completions`."""

    column = Column(
        "completions", AMOUNT, f"newbuild|built|{DWELLINGS}", amount=True, gaps=True, yearly="sum"
    )
    constant: Annotated[float, AMOUNT] | None = None


class Driver(Spec):
    """One of `growth_rate`, `stock`, `population` and `completions`."""

    SERIES: ClassVar[Mapping[str, type[Spec]]] = {
        "stock": Targets,
        "population": Population,
        "household_size": HouseholdSize,
        "completions": Completions,
    }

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

    def stated(self) -> list[str]:
        kinds = ("growth_rate", "stock", "population", "completions")
        return [kind for kind in kinds if getattr(self, kind) is not None]

    def series(self) -> dict[str, _ByYear]:
        return {name: value for name, value in self if isinstance(value, _ByYear)}

    def within(self, years: tuple[int, int]) -> Self:
        """This driver with its tables read, for a study of some years."""
        return self.model_copy(
            update={name: each.within(years) for name, each in self.series().items()}
        )

    def check(self) -> None:
        if len(self.stated()) != 1:
            raise ValueError("needs exactly one of growth_rate, stock, population and completions")
        if (self.population is None) != (self.household_size is None):
            raise ValueError("population and household_size go together")
        if self.vacancy_rate and self.population is None:
            raise ValueError("vacancy_rate goes with population")

    def numbers(self) -> dict[str, tuple[Any, Bounds]]:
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
    def expand(cls, given: Any) -> Any:
        if isinstance(given, str) and squeezed(given) == "likeforlike":
            return {"like_for_like": True}
        if isinstance(given, Mapping) and "like_for_like" in given:
            return given
        if _keyed_by_year(given) and all(isinstance(row, Mapping) for row in given.values()):
            given = [{"year": year, **shares} for year, shares in given.items()]
        elif isinstance(given, Mapping) and all(map(is_number, given.values())):
            given = [{"year": 0, **given}]
        return super().expand(given)

    def inlined(self) -> Spec:
        # The columns depend on the study's types, so the study calls `among`.
        return self

    def among(self, types: Sequence[str]) -> Mix:
        shares = [Column(name, SHARE, optional=True, gaps=True) for name in types]
        table = self.table(replace(YEAR_COLUMN, across=self.rows is None), *shares)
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
