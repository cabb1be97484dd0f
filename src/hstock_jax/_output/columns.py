"""The declaration of a result's column, which tables, charts, pages and sweeps all read."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal

from hstock_jax._lazy import pl

WORK = ("new_build", "replacement", "demolition", "refurbishment", "maintenance", "rehabilitation")
"""Kinds of work, in the order that gives each one colour in every figure."""


@dataclass(frozen=True)
class Column:
    """A column of results. As text it is its heading, such as "Mean age (years)"."""

    name: str
    label: str = ""
    """The default is its name in plain words."""
    unit: str = ""
    """The word "money" stands for the study's currency. A stock's "cost" is in cu or in money."""
    places: int | Callable[[Mapping[str, Any]], int | None] | None = None
    """Decimals, perhaps by row. The default is a few significant digits."""
    _: KW_ONLY
    needs: tuple[str, ...] | None = None
    """What a study must state, or else the column is empty. Money and cu need "money"."""
    part_of: str | None = None
    """The column that already counts this one."""
    whose: Literal["everybody", "owner"] = "everybody"
    """Whose money it is. "owner" marks what the owner receives, or is spared."""
    at_start: str | None = None
    """The column to discount from the year's start: this one, or a part of it. Whatever is left
    is discounted from the year's end."""
    is_level: bool = False
    """Whether it is a stock at one moment, which does not add up over the years."""
    ratio: tuple[str, str] | None = None
    """Its numerator and denominator, if it must be worked out again from their sums."""
    is_shown: bool = True
    group: str | None = None
    """The label under which a chart adds this column to others, if any."""
    percent: bool = False
    factor: float = 1
    """What its numbers are multiplied by, to be shown in its unit."""
    say: Callable[[str], str] = str
    """Puts a cell's text in words, where it is a key."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "label", self.label or key_label(self.name))
        if self.needs is None:
            is_money = re.search(r"\b(cost|money|cu)\b", self.unit)
            object.__setattr__(self, "needs", ("money",) if is_money else ())

    def __str__(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


Columns = Mapping[str, Column]


def by_name(*columns: Column) -> dict[str, Column]:
    return {column.name: column for column in columns}


def key_label(key: str) -> str:
    words = key.replace("_", " ")
    return words[:1].upper() + words[1:]


def column_called(name: str, columns: Columns) -> Column:
    """A declared column, or else one that has only its name."""
    return columns.get(name) or Column(name)


def in_currency(columns: Columns, currency: str | None) -> dict[str, Column]:
    """The columns with the user's own currency in place of the unit "money"."""
    return {
        name: replace(column, unit=column.unit.replace("money", currency or "money"))
        for name, column in columns.items()
    }


def unknown_among(columns: Columns, available: Collection[str] = ()) -> frozenset[str]:
    """The names of the columns that need something which a study has not stated."""
    known = set(available)
    return frozenset(name for name, column in columns.items() if set(column.needs or ()) - known)


def null_unknown(
    table: pl.DataFrame, unknown: Collection[str], unless: bool | pl.Expr = False
) -> pl.DataFrame:
    """Make the unknown columns null, rather than 0, except in the rows where `unless` holds."""
    columns = pl.selectors.by_name(*unknown, require_all=False)
    return table.with_columns(pl.when(unless).then(columns).name.keep())


def without_empty_columns(table: pl.DataFrame) -> pl.DataFrame:
    return pl.DataFrame([column for column in table if column.count()])
