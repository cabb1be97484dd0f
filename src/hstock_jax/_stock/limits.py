"""Limits on a stock's yearly amounts, such as a budget or an emissions target."""

from __future__ import annotations

from hstock_jax._errors import InputError, quoted, suggestion
from hstock_jax._lazy import np
from hstock_jax._output.columns import Columns
from hstock_jax._specs.fields import OneOrMore
from hstock_jax._specs.spec import Spec
from hstock_jax._stock.series import Bound, interpolated

_IN_MONEY = {"cost", "money"}


class Limit(Spec):
    """A bound on a yearly amount of the whole stock. A limit on a cost is in real money."""

    of: OneOrMore
    """A column of `hstock project`, or several that are added up."""
    types: OneOrMore = ()
    """The dwelling types that count. The default is all."""
    at_most: Bound | None = None
    """One number for all years; or `{year: number}` or a table, binding from its first year."""
    at_least: Bound | None = None
    """A lower bound, in the same forms."""
    carry_over: bool = False
    """Bind the sum to date, so that what one year leaves unused can be used later."""

    def check(self) -> None:
        if not self.of or len(set(self.of)) < len(self.of):
            raise ValueError('"of" must name each of its columns once')
        if self.at_most is self.at_least is None:
            raise ValueError('needs "at_most" or "at_least"')

    @property
    def name(self) -> str:
        of_types = f" of {', '.join(self.types)}" if self.types else ""
        return " + ".join(self.of) + of_types

    @property
    def in_words(self) -> str:
        names = " and ".join(name.replace("_", " ") for name in self.of)
        types = ", ".join(f"“{name}”" for name in self.types)
        return f"{names} of {types}" if types else names

    def unit(self, columns: Columns) -> str:
        unit = columns[self.of[0]].unit
        return "money" if unit in _IN_MONEY else unit

    def check_against(self, columns: Columns, years: tuple[int, int]) -> None:
        """Refuse a resolved limit that could not bind. The `columns` are those that add up."""
        for name in self.of:
            if name not in columns:
                hint = suggestion(name, columns)
                raise InputError(f"{quoted(name)} is no yearly amount here; {hint}", key="of")
            parent = columns[name].part_of
            while parent and parent not in self.of:
                parent = columns[parent].part_of
            if parent:
                raise InputError(
                    f'it would count "{name}" twice, as it is part of "{parent}".', key="of"
                )
        units = {columns[name].unit for name in self.of}
        if len(units) > 1 and units != _IN_MONEY:
            raise InputError("these are in different units, so cannot be added up.", key="of")
        if self.carry_over and any(columns[name].is_level for name in self.of):
            raise InputError("it is for a yearly flow, and not for a stock.", key="carry_over")
        least, most = self.bounds_by_year(years)
        if np.isnan(least).all() and np.isnan(most).all():
            raise InputError(f"it starts after {years[1]}, when the study ends.", key="")
        if (least > most).any():
            raise InputError('its "at_least" is above its "at_most".', key="")

    def bounds_by_year(self, years: tuple[int, int]) -> np.ndarray:
        """The least and the most that it allows in each year. NaN stands where it does not bind."""
        every_year = np.arange(years[0], years[1] + 1)
        bounds = (
            bound.values() if bound else {0: np.nan} for bound in (self.at_least, self.at_most)
        )
        return np.stack([interpolated(values, every_year, before=np.nan) for values in bounds])

    def counting(self, years: tuple[int, int]) -> np.ndarray:
        """By [binding year, year]: 1 where a year's amount counts toward that year's bound."""
        binds = ~np.isnan(self.bounds_by_year(years)).all(axis=0)
        counted = np.tri(len(binds)) if self.carry_over else np.eye(len(binds))
        return counted * binds[:, None] * binds[None]

    def counted_bounds(self, years: tuple[int, int]) -> np.ndarray:
        """Its bounds on what is counted, which with `carry_over` are sums to date."""
        bounds = self.bounds_by_year(years)
        return np.where(np.isnan(bounds), np.nan, np.nan_to_num(bounds) @ self.counting(years).T)
