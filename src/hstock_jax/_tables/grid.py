"""A sheet as text cells, at the rows and columns where its owner sees them."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, Note, printable

STORED = "\ue000"
"""Starts a cell that was stored as a fractional number, whose point is never in doubt."""
MERGED = "\ue001"
"""Starts a cell that repeats the first of its merged range."""
UNCOMPUTED = "#FORMULA!"
"""Stands for a formula with no stored value."""
ROW = "row"
CELLS = pl.col(r"^\d+$")
Cells = TypeVar("Cells", pl.Expr, pl.Series)


@dataclass(frozen=True)
class Dimension:
    """One of the ways in which a cube classifies its figures, such as by region."""

    names: tuple[str, ...]
    """Its own code, and perhaps its name in words."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """The name in words of each category, by its code."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The unit of each category's figures, if the categories are measures."""
    parts: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The categories that each total is made of."""
    is_measure: bool = False
    """Whether its categories are different measures, such as starts and completions."""


@dataclass(frozen=True)
class Cube:
    """What a format such as JSON-stat says of its columns: the dimensions, then the figures."""

    dimensions: Sequence[Dimension]
    figures: str = "value"
    title: str = ""


@dataclass(frozen=True, eq=False)
class Grid:
    """One way to see a source: a sheet of a workbook, or a text file split at one separator."""

    name: str
    load: Callable[[], pl.DataFrame]
    sheet: str | None = None
    hidden: bool = False
    decimal: str | None = None
    """The decimal mark that this format has, if it has one."""
    separator: str | None = None
    has_header: bool = False
    """Whether the format itself says that the first row holds the headings."""
    is_raw_sheet: bool = False
    """Whether it is a frame that holds a whole sheet, with the real headings further down."""
    cube: Cube | None = None
    """The dimensions, if the format states them. The cells then have no headings."""
    notes: list[Note] = field(default_factory=list)
    """The notes to give the user if a table is read from this grid."""
    rows_by_range: dict[str | None, pl.DataFrame] = field(default_factory=dict)
    """The rows that are not empty, by the range that was asked for, once they have been found."""

    @cached_property
    def cells(self) -> pl.DataFrame:
        """`row`, then text columns "0", "1"... Cells past the end of a line are null."""
        cells = self.load()
        return cells.with_columns(map(_normalise_cells, cells.drop(ROW)))


def _normalise_cells(cells: pl.Series) -> pl.Series:
    if cells.str.contains(f"[^ -~{STORED}]").any():
        cells = cells.str.replace_all("[\xa0\u202f]", " ").str.normalize("NFC")
    return cells.str.strip_chars(" \t\n\0\u200b\ufeff\u3000")


def cell_text(cell: str | None) -> str:
    """A cell as its owner sees it, without the hidden marks for stored and merged cells."""
    return (cell or "").lstrip(MERGED + STORED)


def cell_texts(cells: Cells) -> Cells:
    return cells.fill_null("").str.strip_chars_start(MERGED + STORED)


def numbers_as_cells(number: pl.Expr) -> pl.Expr:
    """Write numbers as text, and mark those with a fraction as `STORED`."""
    text = number.cast(pl.String).str.strip_suffix(".0")
    return pl.when(text.str.contains(".", literal=True)).then(STORED + text).otherwise(text)


def cells_from_rows(rows: Sequence[Sequence[str]], row_numbers: Sequence[int]) -> pl.DataFrame:
    columns = itertools.zip_longest(*rows)
    cells = [pl.Series(str(i), column, pl.String) for i, column in enumerate(columns)]
    return pl.DataFrame([pl.Series(ROW, row_numbers, pl.Int64), *cells])


def check_size(name: str, rows: int, columns: int) -> None:
    """Refuse an extent past the limits. One row of headings is not counted."""
    for count, limit, noun in (
        (rows - 1, _limits.TABLE_ROWS, "rows"),
        (columns, _limits.TABLE_COLUMNS, "columns"),
        (rows * columns, _limits.TABLE_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(f"{name}: more {noun} than the limit of {limit:,}.")


@contextmanager
def refuse_unreadable(name: str, kind: str, *errors: type[Exception]) -> Iterator[None]:
    """Turn a library's complaint about a damaged file into an InputError."""
    complaints: tuple[type[BaseException], ...] = (
        pl.exceptions.PolarsError,
        pl.exceptions.PanicException,
        *errors,
    )
    try:
        yield
    except InputError:
        raise
    except complaints as error:
        cause = printable(str(error).split("\n")[0])
        raise InputError(f"{name}: not a readable {kind} ({cause}).") from None
