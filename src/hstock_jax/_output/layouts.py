"""Results laid out for reading: a table's cells and headings, and a study's section of a page."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from hstock_jax._output.columns import Columns, column_called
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


def laid_out(frame: pl.DataFrame, columns: Columns, title: str = "") -> FormattedTable:
    headings = [str(column_called(column, columns)) for column in frame.columns]
    return FormattedTable(title, headings, list(rows_of(frame, columns)))


def rows_of(frame: pl.DataFrame, columns: Columns) -> Iterator[list[Cell]]:
    headings = {column: column_called(column, columns) for column in frame.columns}
    scaled = (frame[name] * one.factor for name, one in headings.items() if one.factor != 1)
    frame = frame.with_columns(scaled)
    usual = {column.name: places_for(column) for column in frame}

    def cell(column: str, row: dict[str, Any]) -> Cell:
        value, how = row[column], headings[column]
        if isinstance(value, str):
            return Cell(how.say(value))
        places = how.places(row) if callable(how.places) else how.places
        return Cell(value, usual[column] if places is None else places, how.percent)

    for row in frame.iter_rows(named=True):
        yield [cell(column, row) for column in row]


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
