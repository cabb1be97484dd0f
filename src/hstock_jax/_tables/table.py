"""A study's columns as typed values, with every fault gathered before any is refused.

Rows that have the same keys are added up if they are parts of a whole, and are otherwise refused.
"""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, collected_notes, listed, note, quoted, sentence, tell
from hstock_jax._tables.cells import holds_dates, holds_figures, is_dated, is_figure, sample
from hstock_jax._tables.columns import (
    InputColumn,
    find_by_name,
    find_by_pattern,
    label_key,
    yaml_label,
)
from hstock_jax._tables.grid import ROW, cell_text
from hstock_jax._tables.layout import Layout
from hstock_jax._tables.options import TableOptions
from hstock_jax._tables.vocabulary import CODES, IDENTIFIER, MEASURE, OF_WHICH, REMARKS, SERIAL

_MOST_FAULTS = 100
_MOST_LABELS = 2 * _limits.PLACES
Cause = str | Callable[[dict[str, Any]], str]
_MOST_LEVELS = 5
"""The most levels, such as country, region and district, among which a total is looked for."""


class _Usage:
    """What a study has done with a table, or with any part of it."""

    is_checked = False
    has_faults = False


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
        self.usage = _Usage()
        self._faults: list[tuple[int, str]] = []
        self._unlisted_faults = 0

    @property
    def label_names(self) -> list[str]:
        return [column.name for column in self.columns if not column.is_figure]

    @property
    def amount_names(self) -> list[str]:
        return [c.name for c in self.columns if c.amount and c.name in self.frame.columns]

    def unread_headings(self) -> list[str]:
        headings = (self.layout.headings[i] for i in self.layout.unread())
        return [str(heading) for heading in headings if heading.labels]

    def mark_used(self, heading: str) -> None:
        """Mark an unread column as accounted for, so that no note calls it unused."""
        matching = find_by_name(heading, self.layout.headings)
        self.layout = replace(self.layout, used_labels=self.layout.used_labels.union(matching))

    def place(self, index: int) -> str:
        return self.layout.place(index)

    def keep(self, rows: pl.Expr | pl.Series) -> None:
        """Drop the other rows, so that later faults still name the right places."""
        mask = self._mask(rows)
        self.frame = self.frame.filter(mask)
        self.layout = replace(self.layout, body=self.layout.body.filter(mask))

    def part(self, rows: Sequence[int], without: Sequence[str]) -> "Table":
        """Some rows as a table of their own, without the columns by which they were chosen."""
        part = copy.copy(self)
        part._faults = list(self._faults)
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
        tell(*replace(self.layout, notes=()).drop_rows(mask, code, reason).notes)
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
        _Repeats(self, keys, listing).add_up_or_refuse(advice, apart)

    def unify_spelling(self, column: str, known: Sequence[str] = ()) -> None:
        """Give one spelling to labels that differ only in case, spacing or a closing stop."""
        labels = self.frame[column].drop_nulls().unique(maintain_order=True).head(_MOST_LABELS)
        usual = {label_key(label): label for label in reversed([*known, *labels])}
        others = labels.filter(~labels.is_in(known))
        spellings = {label: usual[label_key(label)] for label in others}
        if respelled := [label for label in spellings if spellings[label] != label]:
            first, more = respelled[0], len(respelled) - 1
            text = f"{column} {quoted(first)} is taken to be {quoted(spellings[first])}"
            text += f", and likewise {more:,} more." if more else "."
            note("respelled-label", text, self.name)
            self.frame = self.frame.with_columns(self.frame[column].replace(spellings))

    def raise_faults(self) -> None:
        """Raise an InputError that lists the faults found so far, if there are any."""
        if self._faults:
            self.usage.has_faults = True
            by_row = sorted(self._faults, key=lambda fault: fault[0])
            messages = list(dict.fromkeys(text for _, text in by_row))
            unlisted = self._unlisted_faults + max(0, len(messages) - _MOST_FAULTS)
            more = [f"{self.name}: and {unlisted:,} more faults."] if unlisted else []
            raise InputError("\n".join(messages[:_MOST_FAULTS] + more))

    def checked(self) -> pl.DataFrame:
        """The table's columns, or an InputError that lists its faults."""
        self.raise_faults()
        if not self.usage.is_checked:
            self.usage.is_checked = True
            self._note_unread()
        return self.frame

    def _note_unread(self) -> None:
        """Name the columns left out, unless the user chose the figures by name."""
        figures = [c.name for c in self.columns if c.is_figure] or [c.name for c in self.columns]
        if self.source.named.keys() >= set(figures):
            return
        layout = self.layout
        exempt = {*(self.part_columns or ()), *find_by_pattern(REMARKS, layout.headings)}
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


def group_sums(values: pl.Series, *labels: pl.Series) -> pl.Series:
    """For each row, the sum of the values in the rows that have its labels."""
    groups = {str(i): label for i, label in enumerate(labels)}
    frame = values.to_frame("value").with_columns(everywhere=0, **groups)
    return frame.select(pl.sum("value").over("everywhere", *groups)).to_series()


class _Repeats:
    """Finds the rows of a table that repeat the keys of another, and says what to do about them."""

    def __init__(self, table: Table, keys: Sequence[str], listing: bool) -> None:
        self._table, self._layout, self._source = table, table.layout, table.source
        self._listing, self._amounts = listing, table.amount_names
        self._can_add = bool(self._amounts or listing)
        key_columns = table.frame.select(key for key in keys if key in table.frame.columns)
        self._keys = key_columns.with_columns(pl.col(pl.String).str.to_lowercase())
        has_all_keys = pl.all_horizontal(pl.all().is_not_null())
        self._has_all_keys = self._keys.select(has_all_keys).to_series()
        self._group = self._first_rows(())
        """For each row, the first one with its keys."""

    def add_up_or_refuse(self, advice: str, apart: bool) -> None:
        """Refuse the repeats, or add them up; see `Table.refuse_repeats`."""
        table, add_up = self._table, self._source.add_up
        table.part_columns = parts = self._part_columns() if self._can_add else None
        if not self._is_repeat(()).any():
            return
        if add_up is not True or parts is None:
            self._refuse_duplicates(parts or [], advice)
        if parts is None:
            return
        for position in self._differing_columns():
            self._refuse_counted_twice(position)
        if self._amounts:
            self._refuse_wrong_sums(parts)
        if not add_up:
            headings = listed(self._layout.headings[i] for i in parts)
            note("rows-added", f"rows that differ only by {headings} are added up.", table.name)
        if "year" in self._keys.columns and not self._listing:
            self._note_absent_parts()
        if not apart:
            self._add_up()

    def _part_columns(self) -> list[int] | None:
        """The columns in which rows may differ and still be added up. None if no rows may be."""
        headings = self._layout.headings
        if self._source.add_up:
            return [i for name in self._source.added for i in find_by_name(name, headings)[:1]]
        differing = self._differing_columns()
        if not self._listing or any(headings[i].matches(MEASURE) for i in differing):
            return None
        serials = [i for i in find_by_pattern(SERIAL, headings) if i in differing]
        if identifiers := [i for i in self._layout.unread() if headings[i].matches(IDENTIFIER)]:
            return identifiers + serials
        other_cells = (self._layout.cells(i) for i in differing if i not in serials)
        return serials if serials and all(map(holds_figures, other_cells)) else None

    def _add_up(self) -> None:
        table = self._table
        for name in (c.name for c in table.columns if c.is_figure and not c.amount):
            differs = table.frame[name].ne_missing(table.frame[name].gather(self._group))
            table.refuse(differs, f"its {name} differs from that of the row it would be added to")
        for values in table.frame.select(self._amounts):
            is_empty = group_sums(values.is_not_null(), self._group) == 0
            sentence = f"with no {values.name}, adds nothing."
            self._layout.note_first(values.is_null() & ~is_empty, "partial-sum", sentence)
            total = group_sums(values, self._group).set(is_empty, None)
            table.frame = table.frame.with_columns(total.alias(values.name))
        table.keep(~self._is_repeat(()))

    def _note_absent_parts(self) -> None:
        """Note a date that has fewer parts than another, since it makes a false dip in a series."""
        types = self._keys.select(pl.col(pl.String)).columns
        row_counts = group_sums(self._has_all_keys, self._group)
        sizes = self._keys.with_columns(size=row_counts, everywhere=0)
        size, most = sizes.select("size", most=pl.max("size").over("everywhere", *types))
        sentence = "its date has fewer rows to add up than another has."
        self._layout.note_first(self._has_all_keys & (size < most), "partial-sum", sentence)

    def _refuse_wrong_sums(self, parts: list[int]) -> None:
        """Refuse the rows that would be added up, but are not parts of one whole."""
        headings = self._layout.headings
        if self._source.add_up is True:
            labels = list(filter(self._holds_labels, self._differing_columns()))
            # In an owner's list, each row is its own estate or dwelling, whatever else it says.
            if not set(labels).isdisjoint(find_by_pattern(IDENTIFIER, headings)):
                return
            measures = list(filter(self._is_measure, labels))
            non_measures = [i for i in labels if i not in measures]
            is_mixed = self._is_repeat(non_measures) & ~self._is_repeat(labels)
            self._table.refuse(
                is_mixed & is_mixed.is_first_distinct(),
                f"rows that differ by {listed(headings[i] for i in measures)} are of different "
                'dates or measures. Choose one under "where"; or, if they are parts of a whole, '
                'name the heading under "add_up"',
            )
            parts = [i for i in non_measures if not headings[i].matches(SERIAL)]
        for position in parts:
            self._refuse_hidden_total(position)

    def _refuse_hidden_total(self, position: int) -> None:
        """Refuse a label whose rows always equal the sum of the rest, as England does its regions.

        Such a total is half of all the rows together, or a third if districts are listed too.
        """
        layout = self._layout
        labels, heading = layout.labels(position), layout.headings[position]
        amounts = self._table.frame[self._amounts[0]]
        rows = pl.DataFrame({"keys": self._group, "label": labels, "amount": amounts})
        label_sum = pl.sum("amount").over("keys", "label")
        rows = rows.with_columns(sum=label_sum, share=label_sum / pl.sum("amount").over("keys"))
        share, levels = pl.col("share"), (1 / pl.col("share")).round()
        count = pl.col("label").filter(pl.col("sum") > 0).n_unique().over("keys")
        rows = rows.with_columns(
            is_sum=pl.all_horizontal(
                (share * levels - 1).abs() < 0.004,
                levels.is_between(2, _MOST_LEVELS),
                share == share.max().over("keys"),
                # Each level has more labels than the one above it.
                count >= levels * (levels + 1) / 2,
            ).fill_null(False),
            recurs=pl.col("keys").n_unique().over("label") > 1,
        )
        is_always_sum = group_sums(~rows["is_sum"], labels) == 0
        # Once may be chance, and among estates it often is.
        is_total = is_always_sum & rows["recurs"] & (position not in layout.used_labels)
        if self._source.add_up:
            sentence = "added to rows whose sum it equals."
            layout.note_first(is_always_sum & ~is_total, "part-equals-sum", sentence)
        is_list = heading.matches(f"{IDENTIFIER}|{SERIAL}")
        otherwise = 'set "add_up: true"' if is_list else "list it there with the others"
        self._refuse_labels(
            position,
            is_total,
            "equals the sum of the other rows, so may be their total. "
            f'Choose by {quoted(heading)} under "where". If it is not, {otherwise}',
        )

    def _refuse_counted_twice(self, position: int) -> None:
        """Refuse the rows that say that another includes them, or that they include others."""
        labels = self._layout.labels(position)
        parts, present = self._layout.dimension(position).parts, set(labels.unique())

        def has_parts(label: str, depth: int = 0) -> bool:
            below = parts.get(label, ()) if depth < 10 else ()
            return any(part in present or has_parts(part, depth + 1) for part in below)

        heading = quoted(self._layout.headings[position])
        advice = f'choose the rows to add by {heading} under "where"'
        cause = f"is a part of another row, so cannot be added to it; {advice}"
        self._refuse_labels(position, labels.str.contains(OF_WHICH), cause)
        cause = f"is the total of other rows, so cannot be added to them; {advice}"
        self._refuse_labels(position, labels.is_in(list(filter(has_parts, parts))), cause)

    def _refuse_labels(self, position: int, faulty: pl.Series, cause: str) -> None:
        """Refuse each faulty label once, at its first row."""
        labels = self._layout.labels(position)
        self._table.refuse(
            faulty & labels.is_first_distinct(),
            lambda row: f"{quoted(labels[row['index']])} {cause}",
        )

    def _refuse_duplicates(self, parts: list[int], advice: str) -> None:
        is_repeat, first, layout = self._is_repeat(parts), self._first_rows(parts), self._layout
        if not is_repeat.any():
            return
        index = is_repeat.arg_true()[0]
        remedy = self._advice(parts, first[index], advice)

        def cause(row: dict[str, Any]) -> str:
            later = row["index"]
            keys = [layout.position(key) for key in self._keys.columns if key in layout.positions]
            values = listed(cell_text(layout.cells(i)[later]) for i in (*keys, *parts))
            hint = remedy if later == index else ""
            return f"{values} is a duplicate of {layout.place(first[later])}{hint}"

        self._table.refuse(is_repeat, cause)

    def _advice(self, parts: list[int], row: int, advice: str) -> str:
        """Suggest settings that resolve the duplicates. Each is tried before it is offered."""
        layout, source = self._layout, self._source
        labels = self._fewest_labels(parts)
        names = {i: str(layout.headings[i]) for i in (*parts, *labels)}
        # Rows for different days of one year are not parts of it.
        dates = layout.positions.get("year", [])[:1] if "year" in self._keys.columns else []
        is_mixed = any(map(self._differs_in_group, dates)) or any(map(self._is_measure, labels))
        can_add = self._can_add and not is_mixed
        offers = []
        if labels and can_add and self._is_remedy(add_up=tuple(names.values())):
            setting = f"add_up: [{', '.join(map(yaml_label, names.values()))}]"
            offers.append(f"if they are parts of a whole, set {setting}")
        chosen = {names[i]: (cell_text(layout.cells(i)[row]),) for i in labels}
        if labels and self._is_remedy(where=source.where | chosen):
            pairs = (
                f"{yaml_label(name)}: {yaml_label(label)}" for name, (label,) in chosen.items()
            )
            setting = f"where: {{{', '.join(pairs)}}}"
            offers.append(f'choose by {listed(chosen)} under "where", as {setting}')
        if advice or not offers:
            offers.append(advice or "if it is a copy, delete it")
        if can_add and self._is_repeat([*parts, *labels]).any() and self._is_remedy(add_up=True):
            offers.append('if every row is to count, set "add_up: true"')
        return "; " + "; or ".join(offers)

    def _is_remedy(self, **options: Any) -> bool:
        """Whether some options would resolve the repeats, and leave no fault that is new."""
        if self._table.reread is None:
            return False
        try:
            with collected_notes():
                trial = self._table.reread(self._source.model_copy(update=options))
                trial.refuse_repeats(*self._keys.columns, listing=self._listing)
        except InputError:
            return False
        rows, known = self._layout.body[ROW], {text for _, text in self._table._faults}
        return all(text in known or row not in rows for row, text in trial._faults)

    def _fewest_labels(self, parts: list[int]) -> list[int]:
        """The fewest and plainest columns of labels that tell apart as many rows as any can."""

        def obscurity(i: int) -> tuple[bool, bool, int]:
            cells = self._layout.cells(i)
            return not self._is_measure(i), holds_figures(cells), cells.n_unique()

        def count_repeats(labels: list[int]) -> int:
            return int(self._is_repeat([*parts, *labels]).sum())

        differing = (i for i in self._differing_columns() if i not in parts)
        candidates = sorted(filter(self._holds_labels, differing), key=obscurity)
        chosen: list[int] = []
        while candidates:
            best = min(candidates, key=lambda i: count_repeats([*chosen, i]))
            if count_repeats([*chosen, best]) == count_repeats(chosen):
                break
            chosen.append(best)
            candidates.remove(best)
        return chosen

    def _is_measure(self, position: int) -> bool:
        """Whether a column says what the figures are, or when, so that its rows never add up."""
        values = sample(self._layout.cells(position))
        is_named = self._layout.headings[position].matches(MEASURE)
        is_declared = self._layout.dimension(position).is_measure
        return is_named or is_declared or all(map(is_dated, values))

    def _holds_labels(self, position: int) -> bool:
        """Whether a column has words, dates or codes. Rows are never chosen by their figures."""
        heading, cells = self._layout.headings[position], self._layout.cells(position)
        if not (heading.is_column and holds_figures(cells)):
            return True
        could_be_figures = heading.matches("units?|area")
        is_code = heading.matches(f"{CODES}|{SERIAL}|{MEASURE}") and not could_be_figures
        are_dates = holds_dates(cells) and not cells.str.contains(r"^\d+$").all()
        are_years = cells.str.contains(r"^(19|20)\d\d$").all()
        recurs = cells.is_duplicated().all() and cells.str.contains(r"^\d+$").all()
        has_leading_zero = cells.str.contains(r"^0\d").any()
        return bool(is_code or are_dates or are_years or recurs or has_leading_zero)

    def _differs_in_group(self, position: int) -> bool:
        """Whether a column differs between rows with the same keys."""
        cells = self._layout.labels(position)
        return (cells != cells.gather(self._group)).any()

    def _differing_columns(self) -> list[int]:
        """The unread columns that differ between rows with the same keys."""
        layout = self._layout
        return [i for i in layout.unread() if str(layout.headings[i]) and self._differs_in_group(i)]

    def _first_rows(self, labels: Sequence[int]) -> pl.Series:
        """For each row, the index of the first with the same keys and the same `labels`."""
        keys = self._keys.with_columns(self._layout.labels(i) for i in labels)
        return keys.with_row_index("?").select(pl.col("?").min().over(keys.columns)).to_series()

    def _is_repeat(self, labels: Sequence[int]) -> pl.Series:
        first = self._first_rows(labels) if labels else self._group
        return (first != pl.int_range(len(first), eager=True)) & self._has_all_keys
