"""A block's cells under their headings, with the columns that have been found so far."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from hstock_jax._errors import InputError, Note, note, quoted, suggestion
from hstock_jax._tables.cells import ERROR, holds_figures, period_in
from hstock_jax._tables.columns import ColumnHeading, find_by_name, label_key
from hstock_jax._tables.grid import ROW, Dimension, Grid, cell_texts
from hstock_jax._tables.options import Range, TableOptions

UNDER = "under"
"""After unpivoting, the column that says which heading each figure stood under."""
SECTION = ColumnHeading((), "section")
"""The column of the titles that stand between a table's rows."""


@dataclass(frozen=True)
class Layout:
    """A block at any stage of being reshaped and matched. Columns are known by position."""

    grid: Grid
    headings: list[ColumnHeading]
    body: pl.DataFrame
    """`row`, perhaps `under`, and the cells in columns "0", "1"... A column that was gathered
    from other rows or headings has its own, such as `row 1` and `under 1`."""
    range: Range
    titles: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()
    """What to tell the user, if this turns out to be the table that is read."""
    overlong_rows: tuple[int, ...] = ()
    """The rows that have more cells than the headings."""
    figures: int | None = None
    """The position of the one column of figures, if the headings were made labels of the rows."""
    positions: dict[str, list[int]] = field(default_factory=dict)
    """The positions that make up each of the study's columns."""
    rivals: dict[str, list[int]] = field(default_factory=dict)
    """For a study's column that several headings match, the positions of them all."""
    used_labels: frozenset[int] = frozenset()
    """The positions of the columns that were used up by `where` or a pivot, or passed over."""
    is_guess: bool = False
    """Whether its figures were taken only because no heading or label has the requested name."""
    dimensions: Sequence[Dimension] = ()
    """What a format such as JSON-stat states of the first columns, by the labels as shown."""

    def dimension(self, position: int) -> Dimension:
        return self.dimensions[position] if position < len(self.dimensions) else Dimension(())

    def cells(self, position: int) -> pl.Series:
        return self.body[str(position)]

    def labels(self, position: int) -> pl.Series:
        """A column's cells as they are shown, for comparing."""
        return cell_texts(self.cells(position))

    def has_figures(self, positions: Iterable[int]) -> bool:
        return any(holds_figures(self.cells(i)) for i in positions)

    def position(self, column: str) -> int:
        """Where one of the study's columns stands. A sum of columns goes by its first."""
        return self.positions[column][0]

    def heading_of(self, column: str) -> str:
        """The heading of one of the study's columns, as the user wrote it."""
        return str(self.headings[self.position(column)])

    def matched(self) -> list[int]:
        """The positions of the columns that make up the requested ones."""
        return [i for parts in self.positions.values() for i in parts]

    def unread(self) -> list[int]:
        """The positions of the columns that have not been put to any use."""
        used = self.used_labels.union(self.matched())
        return [i for i in range(len(self.headings)) if i not in used]

    def with_column(self, heading: ColumnHeading, cells: pl.Expr | pl.Series) -> "Layout":
        body = self.body.with_columns(cells.alias(str(len(self.headings))))
        return replace(self, headings=[*self.headings, heading], body=body)

    def with_note(self, code: str, text: str, rows: Iterable[int | None] = ()) -> "Layout":
        numbers = list(dict.fromkeys(row for row in rows if row is not None))
        place = f", row {', '.join(map(str, numbers[:12]))}" if numbers else ""
        place += f" and {len(numbers) - 12:,} more" if len(numbers) > 12 else ""
        return replace(self, notes=(*self.notes, Note(code, f"{text}.", self.grid.name + place)))

    def drop_rows(self, rows: pl.Series, code: str, reason: str) -> "Layout":
        """Leave some rows out, with a note."""
        if not rows.any():
            return self
        numbers = self.body[ROW].filter(rows).unique(maintain_order=True)
        return replace(self.with_note(code, reason, numbers), body=self.body.filter(~rows))

    def place(self, index: int, position: int | None = None) -> str:
        """Where a row, or one of its cells, stands in the file."""
        cells = self.body.row(index, named=True)
        row, under = (
            cells.get(key) if (gathered := cells.get(f"{key} {position}")) is None else gathered
            for key in (ROW, UNDER)
        )
        parts = [f"row {row}" if row is not None else "", f"under {quoted(under)}" if under else ""]
        return ", ".join(filter(None, parts))

    def note_first(
        self, rows: pl.Series, code: str, sentence: str, position: int | None = None
    ) -> None:
        """Give a note at once, at the first of some rows, if there are any."""
        if len(indices := rows.arg_true()):
            more = f" and {len(indices) - 1:,} more" if len(indices) > 1 else ""
            note(code, sentence, f"{self.grid.name}, {self.place(indices[0], position)}{more}")

    def apply_where(self, source: TableOptions) -> "Layout":
        """Keep the rows that the source's `where` chooses. Headings that are absent are skipped."""
        layout = self
        for name, values in source.where.items():
            for position in find_by_name(name, self.headings)[:1]:
                if position not in self.used_labels:
                    layout = layout._select_rows(position, name, values)
        return layout

    def _select_rows(self, position: int, name: str, values: Sequence[str]) -> "Layout":
        cells = self.labels(position)
        present = cells.unique(maintain_order=True)
        kept = []
        for value in values:
            if not (matches := matching_labels(value, present)):
                raise InputError(
                    f"{self.grid.name}: no row has {quoted(value)} under {quoted(name)}; "
                    f"{suggestion(value, filter(None, present.head(1000)))}"
                )
            kept += matches
        for index in cells.str.contains(ERROR).arg_true()[:1]:
            raise InputError(
                f"{self.grid.name}, {self.place(index, position)}: {name} is the error "
                f"{quoted(cells[index])}, so rows cannot be chosen by it."
            )
        is_blank = (cells == "") & ("" not in kept)
        reason = f"nothing under {quoted(name)}, so left out"
        layout = self.drop_rows(is_blank, "blank-label", reason)
        body = self.body.filter(cells.is_in(kept))
        return replace(layout, body=body, used_labels=self.used_labels | {position})


def concatenate(layouts: Sequence[Layout]) -> Layout:
    """Put layouts that have the same columns one under another."""
    tops, lefts, bottoms, rights = zip(*(layout.range for layout in layouts), strict=True)
    joined = replace(
        layouts[0],
        body=pl.concat(layout.body for layout in layouts),
        range=Range(min(tops), min(lefts), max(bottoms), max(rights)),
        notes=tuple(note for layout in layouts for note in layout.notes),
        overlong_rows=tuple(row for layout in layouts for row in layout.overlong_rows),
    )
    reason = f"the {len(layouts)} tables in {joined.range} are read as one"
    return joined.with_note("tables-joined", reason)


def matching_labels(label: str, labels: Iterable[str]) -> list[str]:
    """The labels that match one that the user typed, ignoring case, spacing and flags."""

    def comparable(value: str) -> str:
        return re.sub(r"(?<=\d)[.,]0+$", "", label_key(value))

    target, period = comparable(label), period_in(label)
    matches = [candidate for candidate in labels if comparable(candidate) == target]
    if matches or not period:
        return matches
    return [candidate for candidate in labels if period_in(candidate) == period]
