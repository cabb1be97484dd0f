"""A study's columns as typed values, with every fault gathered before any is refused."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from hstock_jax._errors import InputError, collected_notes, listed, note, quoted, sentence, tell
from hstock_jax._tables.cell_types import is_figure, sample
from hstock_jax._tables.columns import REMARKS, InputColumn, folded, like, positions
from hstock_jax._tables.grid import ROW
from hstock_jax._tables.layout import Layout
from hstock_jax._tables.options import TableOptions
from hstock_jax._tables.repeats import Repeats

_MOST_FAULTS = 100
Cause = str | Callable[[dict[str, Any]], str]


class Table:
    """Typed columns, and the faults found in them so far. A faulty cell is null."""

    def __init__(
        self, layout: Layout, columns: Sequence[InputColumn], source: TableOptions
    ) -> None:
        self.name = layout.grid.name
        self.frame = pl.DataFrame(height=layout.body.height)
        self.layout = layout
        self.columns = columns
        self.source = source
        self.part_columns: list[int] | None = None
        """If rows are parts to be added up, the positions of the labels that tell them apart."""
        self.needs_yearly = False
        """Whether its rows are months or quarters, and nothing says how they make a year."""
        self.reread: Callable[[TableOptions], Table] | None = None
        """Reads the same columns with other options, so that advice can be tried first."""
        self.when_checked: Callable[[Table], None] = lambda table: None
        """Tells its reader that a study has used it, or has found faults in it."""
        self._faults: list[tuple[int, str]] = []
        self._unlisted_faults = 0
        self._has_noted_unread = False

    @property
    def label_names(self) -> list[str]:
        return [column.name for column in self.columns if not column.is_figure]

    @property
    def amount_names(self) -> list[str]:
        return [c.name for c in self.columns if c.amount and c.name in self.frame.columns]

    def unread_headings(self) -> list[str]:
        headings = (self.layout.headings[i] for i in self.layout.unread())
        return [str(heading) for heading in headings if heading.labels]

    def pass_over(self, heading: str) -> None:
        """Mark an unread column as accounted for, so that no note calls it unused."""
        matching = positions(heading, self.layout.headings)
        self.layout = replace(self.layout, used_labels=self.layout.used_labels.union(matching))

    def place(self, index: int) -> str:
        return self.layout.place(index)

    def keep(self, rows: pl.Expr | pl.Series) -> None:
        """Drop the other rows, so that later faults still name the right places."""
        mask = self._mask(rows)
        self.frame = self.frame.filter(mask)
        self.layout = replace(self.layout, body=self.layout.body.filter(mask))

    def part(self, rows: Sequence[int], without: Sequence[str], has_noted_unread: bool) -> "Table":
        """Some rows as a table of their own, without the columns by which they were chosen.

        Set `has_noted_unread` if another part has already given the note about unread columns.
        """
        part = copy.copy(self)
        part._faults, part._has_noted_unread = list(self._faults), has_noted_unread
        if without:
            part.frame, part.reread = self.frame[rows].drop(without), None
            part.layout = replace(self.layout, body=self.layout.body[rows])
            part.columns = [column for column in self.columns if column.name not in without]
        return part

    def leave_out(
        self, rows: pl.Expr | pl.Series, reason: str, code: str = "rows-left-out"
    ) -> None:
        """Drop some rows, with a note that says where they are."""
        mask = self._mask(rows)
        for new_note in self.layout.without_rows(mask, code, reason).notes[
            len(self.layout.notes) :
        ]:
            tell(new_note)
        self.keep(~mask)

    def refuse(
        self, faulty: pl.Expr | pl.Series, cause: Cause, position: int | None = None
    ) -> None:
        """Record a fault in each row where `faulty` holds. `cause` may use the row's values."""
        indices = self._mask(faulty).arg_true()
        self._unlisted_faults += max(0, len(indices) - _MOST_FAULTS)
        for index in indices[:_MOST_FAULTS]:
            row = {"index": index} | (self.frame.row(index, named=True) if self.frame.width else {})
            text = cause if isinstance(cause, str) else cause(row)
            place = ", ".join(filter(None, (self.name, self.layout.place(index, position))))
            self._faults.append((self.layout.body[ROW][index] or 0, f"{place}: {sentence(text)}"))

    def refuse_repeats(
        self, *keys: str, advice: str = "", listing: bool = False, apart: bool = False
    ) -> None:
        """Refuse rows that have the same keys, unless they are parts, which are added up.

        They are parts if the user says so, or if the table may be a `listing` and an identifier
        tells them apart. With `apart`, they stay rows of their own.
        """
        if self.needs_yearly and not self.source.add_up:
            figures = listed(column.name for column in self.columns if column.is_figure)
            raise InputError(
                f'{self.name}: its rows are parts of years. Under "yearly", say whether each of '
                f"{figures} is their sum, mean, first or last."
            )
        Repeats(self, keys, listing).add_up_or_refuse(advice, apart)

    def is_readable_with(self, changes: dict[str, Any], keys: Sequence[str], listing: bool) -> bool:
        """Whether some options would settle the repeats, and leave no fault that is new."""
        if self.reread is None:
            return False
        try:
            with collected_notes():
                trial = self.reread(self.source.model_copy(update=changes))
                trial.refuse_repeats(*keys, listing=listing)
        except InputError:
            return False
        rows, known = self.layout.body[ROW], {text for _, text in self._faults}
        return all(text in known or row not in rows for row, text in trial._faults)

    def unify(self, column: str, known: Sequence[str] = ()) -> None:
        """Give one spelling to labels that differ only in case, spacing or a closing stop."""
        labels = self.frame[column].drop_nulls().unique(maintain_order=True).head(_MOST_FAULTS)
        spellings = {folded(label): label for label in reversed([*known, *labels])}
        respelled = {label: spellings[folded(label)] for label in labels if label not in known}
        for label, spelling in respelled.items():
            if label != spelling:
                text = f"{column} {quoted(label)} is taken to be {quoted(spelling)}."
                note("respelled-label", text, self.name)
        self.frame = self.frame.with_columns(pl.col(column).replace(respelled))

    def raise_faults(self) -> None:
        """Raise an InputError that lists the faults found so far, if there are any."""
        if self._faults:
            self.when_checked(self)
            by_row = sorted(self._faults, key=lambda fault: fault[0])
            messages = list(dict.fromkeys(text for _, text in by_row))
            unlisted = self._unlisted_faults + max(0, len(messages) - _MOST_FAULTS)
            more = [f"{self.name}: and {unlisted:,} more faults."] if unlisted else []
            raise InputError("\n".join(messages[:_MOST_FAULTS] + more))

    def checked(self) -> pl.DataFrame:
        """The table's columns, or an InputError that lists its faults."""
        self.raise_faults()
        self.when_checked(self)
        if not self._has_noted_unread:
            self._has_noted_unread = True
            self._note_unread()
        return self.frame

    def _note_unread(self) -> None:
        """Name the columns left out, unless the user chose the figures by name."""
        figures = [c.name for c in self.columns if c.is_figure] or [c.name for c in self.columns]
        if self.source.named.keys() >= set(figures):
            return
        layout = self.layout
        exempt = {*(self.part_columns or ()), *like(REMARKS, layout.headings)}
        unread = [
            layout.headings[i]
            for i in layout.unread()
            if i not in exempt and layout.headings[i].is_column
            if (values := sample(layout.cells(i)))
            and (len(set(values)) > 1 or is_figure(values[0]))
        ]
        if unread:
            note("unused-columns", f"no use is made of {listed(unread, 6)}.", self.name)

    def _mask(self, rows: pl.Expr | pl.Series) -> pl.Series:
        if isinstance(rows, pl.Series):
            return rows.fill_null(False)
        return self.frame.with_columns(rows.alias("?"))["?"].fill_null(False)
