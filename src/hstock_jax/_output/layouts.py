"""Results laid out for reading: a table's cells, a page's sections, and aligned text."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from hstock_jax._errors import printable
from hstock_jax._output.columns import Column, Columns, column_called
from hstock_jax._output.text import decimals, places_for, rounded


@dataclass(frozen=True)
class Cell:
    """A value, with the precision to which it is shown."""

    value: Any
    places: int | None = None
    percent: bool = False

    @property
    def is_number(self) -> bool:
        return isinstance(self.value, int | float) and not isinstance(self.value, bool)

    @property
    def text(self) -> str:
        if self.percent and self.is_number:
            percent = 100.0 * self.value  # A rate that was typed, such as 0.25%, is shown whole.
            typed = round(percent, 2) == round(percent, 9) != round(percent, 1)
            return rounded(percent, 1 + typed) + "%"
        return rounded(self.value, self.places)

    @property
    def number_format(self) -> str:
        """The format in which a spreadsheet shows the value."""
        if self.percent or not isinstance(self.value, float):
            return "0.0%" if self.percent else "General"
        places = self.places
        if places is None:
            places = 0 if self.value.is_integer() else decimals(self.value)
        return f"#,##0.{'0' * places}" if places else "#,##0"


@dataclass(frozen=True)
class FormattedTable:
    title: str
    headings: list[str]
    rows: list[list[Cell]]

    def holds_numbers(self, column: int) -> bool:
        return any(row[column].is_number for row in self.rows)


def format_table(frame: pl.DataFrame, columns: Columns, title: str = "") -> FormattedTable:
    headings = [str(column_called(column, columns)) for column in frame.columns]
    return FormattedTable(title, headings, list(rows_of(frame, columns)))


def rows_of(frame: pl.DataFrame, columns: Columns) -> Iterator[list[Cell]]:
    columns = {name: column_called(name, columns) for name in frame.columns}
    scaled = (frame[name] * column.factor for name, column in columns.items() if column.factor != 1)
    frame = frame.with_columns(scaled)
    default_places = {series.name: places_for(series) for series in frame}

    def cell(name: str, row: dict[str, Any]) -> Cell:
        value, column = row[name], columns[name]
        if isinstance(value, str):
            return Cell(column.say(value))
        places = column.places(row) if callable(column.places) else column.places
        return Cell(value, default_places[name] if places is None else places, column.percent)

    for row in frame.iter_rows(named=True):
        yield [cell(name, row) for name in row]


@dataclass(frozen=True)
class Sheet:
    """A table in a workbook."""

    name: str
    title: str
    data: pl.DataFrame
    columns: Columns


@dataclass(frozen=True)
class Exhibit:
    """A table on a page."""

    name: str
    """The name of its file or sheet."""
    title: str
    data: pl.DataFrame
    shown: FormattedTable | None
    """The part that a page shows, if any."""
    folded: bool


@dataclass(frozen=True)
class Section:
    """One study on a page or in a notebook."""

    title: str
    findings: Sequence[str]
    """The first is the headline."""
    notes: Sequence[str]
    figures: Sequence[Mapping[str, Any]]
    """Vega-Lite specifications."""
    exhibits: Sequence[Exhibit]


_FEW_ROWS, _GAP = 4, "  "


def whole_table(frame: pl.DataFrame, declared: Columns | None = None) -> str:
    """Every column, under its own name. Of what is `declared`, only a precision by row is kept."""
    declared = declared or {}
    by_row = {name: column.places for name, column in declared.items() if callable(column.places)}
    bare = {name: Column(name, name, places=by_row.get(name)) for name in frame.columns}
    layout = format_table(frame, bare)
    columns = _text_columns(layout, wrapped=False)
    if _is_short_and_wide(frame) and _width(columns) > 80:
        return _transposed(layout)
    return _aligned(columns, [column.dtype.is_numeric() for column in frame])


def plain_table(rows: Sequence[Sequence[str]]) -> str:
    """Align rows of text in columns, all to the left."""
    columns = [list(map(printable, cells)) for cells in zip(*rows, strict=True)]
    return _aligned(columns, [False] * len(columns))


def fitted_table(
    frame: pl.DataFrame, declared: Columns, headline: Sequence[str], width: int
) -> tuple[str, int]:
    """The headline columns that fit a width, in words and units, and how many are left out."""
    names = [name for name in headline if name in frame.columns] or frame.columns
    if _is_short_and_wide(frame):
        text = _transposed(format_table(frame, declared))
        if max(map(len, text.splitlines())) <= width:
            return text, 0
    columns = _text_columns(format_table(frame[names], declared), wrapped=True)
    while len(columns) > 2 and _width(columns) > width:
        columns.pop()
    to_right = [frame[name].dtype.is_numeric() for name in names[: len(columns)]]
    return _aligned(columns, to_right), frame.width - len(columns)


def _is_short_and_wide(frame: pl.DataFrame) -> bool:
    return 0 < frame.height <= _FEW_ROWS < frame.width


def _text_columns(layout: FormattedTable, wrapped: bool) -> list[list[str]]:
    cells = [[row[i].text for row in layout.rows] for i in range(len(layout.headings))]
    headings = [
        textwrap.wrap(printable(text), max([9, *map(len, below)]), break_long_words=False)
        if wrapped
        else [printable(text)]
        for text, below in zip(layout.headings, cells, strict=True)
    ]
    depth = max(map(len, headings), default=0)
    return [
        [*[""] * (depth - len(lines)), *lines, *below]
        for lines, below in zip(headings, cells, strict=True)
    ]


def _transposed(layout: FormattedTable) -> str:
    columns = [list(map(printable, layout.headings))]
    columns += [[cell.text for cell in row] for row in layout.rows]
    return _aligned(columns, [False, *[True] * len(layout.rows)])


def _width(columns: Sequence[Sequence[str]]) -> int:
    return sum(max(map(len, cells)) + len(_GAP) for cells in columns) - len(_GAP)


def _aligned(columns: Sequence[Sequence[str]], to_right: Sequence[bool]) -> str:
    padded = []
    for cells, right in zip(columns, to_right, strict=True):
        size = max(map(len, cells))
        padded.append([cell.rjust(size) if right else cell.ljust(size) for cell in cells])
    return "".join(_GAP.join(row).rstrip() + "\n" for row in zip(*padded, strict=True))
