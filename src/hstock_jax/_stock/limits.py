"""Limits on a stock's yearly amounts, such as a budget or an emissions target."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Discriminator, Tag

from hstock_jax._errors import InputError, quoted, suggestion
from hstock_jax._lazy import np
from hstock_jax._ledger.measures import COSTS, Measure
from hstock_jax._specs.fields import Number, OneOrMore, Year
from hstock_jax._specs.spec import Spec

_Amount = Annotated[float, Number()]
_Bound = Annotated[
    Annotated[_Amount, Tag("one")] | Annotated[dict[Year, _Amount], Tag("years")],
    Discriminator(lambda given: "years" if isinstance(given, Mapping) else "one"),
]
_IN_MONEY = {"cost", "money"}
_PART_OF = {
    **{cost.name: "total_cost" for cost in COSTS},
    "total_cost": "yearly_cost",
    "backlog_cost": "refurbishment_cost",
    "tenants_cost": "use_cost",
    "event_demolition": "demolition",
    "surplus_demolition": "demolition",
    "vacant": "stock",
    "renewal_emissions": "embodied_emissions",
    "embodied_emissions": "emissions",
    "operating_emissions": "emissions",
    "emissions": "whole_life_emissions",
    "end_of_life_emissions": "whole_life_emissions",
}


def _wholes(name: str) -> list[str]:
    """The yearly columns that already count this one."""
    whole = "use_cost" if name.endswith("_use_cost") else _PART_OF.get(name)
    return [whole, *_wholes(whole)] if whole else []


class Limit(Spec):
    """A bound on a yearly amount of the whole stock. A limit on a cost is in real money."""

    of: OneOrMore
    """A column of `hstock project`, or several that are added up."""
    types: OneOrMore = ()
    """The dwelling types that count. The default is all."""
    at_most: _Bound | None = None
    """One number for every year, or `{year: number}`, which binds from its first year on."""
    at_least: _Bound | None = None
    """A lower bound, in the same forms."""
    carry_over: bool = False
    """Bind the sum to date, so that what one year leaves unused can be used later."""

    @classmethod
    def expand(cls, given: Any) -> Any:
        for key in ("at_most", "at_least") if isinstance(given, Mapping) else ():
            for year in given[key] if isinstance(given.get(key), Mapping) else ():
                if re.fullmatch(r"\d{4}[^\d.,]+\d+", str(year)):
                    raise ValueError(
                        f'"{key}" takes single years, and not {quoted(year)}. For a level amount, '
                        "give its first year and its last, as in {2026: 500, 2030: 500, 2031: 800}"
                    )
        return super().expand(given)

    def check(self) -> None:
        if not self.of or len(set(self.of)) < len(self.of):
            raise ValueError('"of" must name each of its columns once')
        for part in self.of:
            for whole in (name for name in _wholes(part) if name in self.of):
                raise ValueError(f'"of" would count "{part}" twice, as it is part of "{whole}"')
        if {} in (self.at_most, self.at_least) or self.at_most is self.at_least is None:
            raise ValueError('needs "at_most" or "at_least"')

    def numbers(self) -> dict[str, Any]:
        return {}

    @property
    def name(self) -> str:
        of_types = f" of {', '.join(self.types)}" if self.types else ""
        return " + ".join(self.of) + of_types

    @property
    def in_words(self) -> str:
        names = " and ".join(name.replace("_", " ") for name in self.of)
        types = ", ".join(f"“{name}”" for name in self.types)
        return f"{names} of {types}" if types else names

    def unit(self, known: Mapping[str, Measure]) -> str:
        unit = known[self.of[0]].unit
        return "money" if unit in _IN_MONEY else unit

    def check_against(self, key: str, known: Mapping[str, Measure], years: tuple[int, int]) -> None:
        """Refuse a limit that could not bind. `known` are the measures that add up."""
        for name in self.of:
            if name not in known:
                hint = suggestion(name, known)
                raise InputError(
                    f"{quoted(name)} is no yearly amount here; {hint}", key=f"{key}.of"
                )
        units = {known[name].unit for name in self.of}
        if len(units) > 1 and units != _IN_MONEY:
            raise InputError(
                "these are in different units, so cannot be added up.", key=f"{key}.of"
            )
        if self.carry_over and any(known[name].is_level for name in self.of):
            raise InputError(f'"{key}.carry_over" is for a yearly flow, and not for a stock.')
        least, most = self.bounds_by_year(years)
        if np.isnan(least).all() and np.isnan(most).all():
            raise InputError(f'"{key}" starts after {years[1]}, when the study ends.')
        if (least > most).any():
            raise InputError('its "at_least" is above its "at_most".', key=f"{key}")

    def bounds_by_year(self, years: tuple[int, int]) -> np.ndarray:
        """The least and the most that it allows in each year. NaN stands where it does not bind.

        Years between those given are joined by straight lines, and later ones are held level.
        """
        every = np.arange(years[0], years[1] + 1)

        def by_year(bound: float | Mapping[int, float] | None) -> np.ndarray:
            if not isinstance(bound, Mapping):
                return np.full(len(every), np.nan if bound is None else bound)
            stated = sorted(bound)
            return np.interp(every, stated, [bound[year] for year in stated], left=np.nan)

        return np.stack([by_year(self.at_least), by_year(self.at_most)])

    def counting(self, years: tuple[int, int]) -> np.ndarray:
        """By [binding year, year]: 1 where a year's amount counts toward that year's bound."""
        binds = ~np.isnan(self.bounds_by_year(years)).all(axis=0)
        counted = np.tri(len(binds)) if self.carry_over else np.eye(len(binds))
        return counted * binds[:, None] * binds[None]

    def counted_bounds(self, years: tuple[int, int]) -> np.ndarray:
        """Its bounds on what is counted, which with `carry_over` are sums to date."""
        bounds = self.bounds_by_year(years)
        return np.where(np.isnan(bounds), np.nan, np.nan_to_num(bounds) @ self.counting(years).T)
