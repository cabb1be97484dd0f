"""Tables laid out for reading: headings in words, and numbers to a fitting precision."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from hstock_jax._output.text import decimals, places_for, rounded
from hstock_jax._output.words import Words, heading


@dataclass(frozen=True)
class Cell:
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
        """For a spreadsheet."""
        if self.percent or not isinstance(self.value, float):
            return "0.0%" if self.percent else "General"
        places = (
            (0 if self.value.is_integer() else decimals(self.value))
            if self.places is None
            else self.places
        )
        return "#,##0" + "." * bool(places) + "0" * places


@dataclass(frozen=True)
class Layout:
    title: str
    headings: list[str]
    rows: list[list[Cell]]

    def holds_numbers(self, column: int) -> bool:
        return any(row[column].is_number for row in self.rows)


def laid_out(frame: pl.DataFrame, words: Words, title: str = "") -> Layout:
    headings = {column: heading(column, words) for column in frame.columns}
    usual = {column.name: places_for(column) for column in frame}

    def cell(column: str, row: dict[str, Any]) -> Cell:
        value, how = row[column], headings[column]
        if isinstance(value, str):
            return Cell(how.say(value))
        places = how.places(row) if callable(how.places) else how.places
        return Cell(value, usual[column] if places is None else places, how.percent)

    rows = [[cell(column, row) for column in frame.columns] for row in frame.to_dicts()]
    return Layout(title, list(map(str, headings.values())), rows)
