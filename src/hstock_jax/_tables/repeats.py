"""Rows that have the same keys. They are added up if they are parts, and otherwise refused."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import polars as pl

from hstock_jax._errors import listed, note, quoted
from hstock_jax._tables.cell_types import holds_dates, holds_figures, is_dated, sample
from hstock_jax._tables.columns import CODES, IDENTIFIER, SERIAL, in_yaml, like, positions
from hstock_jax._tables.grid import cell_text

if TYPE_CHECKING:
    from hstock_jax._tables.table import Table

_MEASURE = (
    "(census|survey|reference|reporting|stock|snapshot|financial)?(year|date|time|period)|asof|asat"
    "|day|month|quarter|measure|variable|indicator|statistic|series|metric|units?|scenario|version"
    "|contentscode|indic[a-z]{2,3}|sadj"
)
_MOST_LEVELS = 5
"""The most levels, such as country, region and district, among which a total is looked for."""
_OF_WHICH = r"(?i)^\W*(of which|waarvan|davon|darunter|dont)\b"


def group_sums(values: pl.Series, *labels: pl.Series) -> pl.Series:
    """For each row, the sum of the values in the rows that have its labels."""
    groups = {str(i): label for i, label in enumerate(labels)}
    frame = values.to_frame("value").with_columns(everywhere=0, **groups)
    return frame.select(pl.sum("value").over("everywhere", *groups)).to_series()


class Repeats:
    """Finds the rows of a table that repeat the keys of another, and says what to do about them."""

    def __init__(self, table: Table, keys: Sequence[str], listing: bool) -> None:
        self._table, self._layout, self._source = table, table.layout, table.source
        self._listing, self._amounts = listing, table.amount_names
        key_columns = table.frame.select(key for key in keys if key in table.frame.columns)
        self._keys = key_columns.with_columns(pl.col(pl.String).str.to_lowercase())
        self._has_all_keys = self._keys.select(
            pl.all_horizontal(pl.all().is_not_null())
        ).to_series()
        self._group = self._first_rows(())
        """For each row, the first one with its keys."""

    def add_up_or_refuse(self, advice: str, apart: bool) -> None:
        """Refuse the repeats, or add them up; see `Table.refuse_repeats`."""
        table, add_up = self._table, self._source.add_up
        table.part_columns = parts = (
            self._part_columns() if self._amounts or self._listing else None
        )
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
            return [i for name in self._source.added for i in positions(name, headings)[:1]]
        differing = self._differing_columns()
        if not self._listing or any(i in differing for i in like(_MEASURE, headings)):
            return None
        serials = [i for i in like(SERIAL, headings) if i in differing]
        if identifiers := [i for i in like(IDENTIFIER, headings) if i in self._layout.unread()]:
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
        sizes = self._keys.with_columns(
            size=group_sums(self._has_all_keys, self._group), everywhere=0
        )
        size, most = sizes.select("size", most=pl.max("size").over("everywhere", *types))
        sentence = "its date has fewer rows to add up than another has."
        self._layout.note_first(self._has_all_keys & (size < most), "partial-sum", sentence)

    def _refuse_wrong_sums(self, parts: list[int]) -> None:
        """Refuse the rows that would be added up, but are not parts of one whole."""
        headings = self._layout.headings
        if self._source.add_up is True:
            labels = list(filter(self._holds_labels, self._differing_columns()))
            # In an owner's list, each row is its own estate or dwelling, whatever else it says.
            if not set(labels).isdisjoint(like(IDENTIFIER, headings)):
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
            parts = [i for i in non_measures if i not in like(SERIAL, headings)]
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
        rows = rows.with_columns(own=label_sum, share=label_sum / pl.sum("amount").over("keys"))
        share, levels = pl.col("share"), (1 / pl.col("share")).round()
        count = pl.col("label").filter(pl.col("own") > 0).n_unique().over("keys")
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
        is_list = like(f"{IDENTIFIER}|{SERIAL}", [heading])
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
        self._refuse_labels(position, labels.str.contains(_OF_WHICH), cause)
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
            keys = [layout.found[key][0] for key in self._keys.columns if key in layout.found]
            values = listed(cell_text(layout.cells(i)[later]) for i in (*keys, *parts))
            return f"{values} is a duplicate of {layout.place(first[later])}" + remedy * (
                later == index
            )

        self._table.refuse(is_repeat, cause)

    def _advice(self, parts: list[int], row: int, advice: str) -> str:
        """Suggest settings that resolve the duplicates. Each is tried before it is offered."""
        layout, source = self._layout, self._source
        labels = self._fewest_labels(parts)
        names = {i: str(layout.headings[i]) for i in (*parts, *labels)}
        is_remedy = partial(
            self._table.is_readable_with, keys=self._keys.columns, listing=self._listing
        )
        # Rows for different days of one year are not parts of it.
        dates = layout.found.get("year", [])[:1] if "year" in self._keys.columns else []
        is_mixed = any(map(self._differs_in_group, dates)) or any(map(self._is_measure, labels))
        can_add = (self._amounts or self._listing) and not is_mixed
        offers = []
        if labels and can_add and is_remedy({"add_up": tuple(names.values())}):
            setting = f"add_up: [{', '.join(map(in_yaml, names.values()))}]"
            offers.append(f"if they are parts of a whole, set {setting}")
        chosen = {names[i]: (cell_text(layout.cells(i)[row]),) for i in labels}
        if labels and is_remedy({"where": source.where | chosen}):
            pairs = (f"{in_yaml(name)}: {in_yaml(label)}" for name, (label,) in chosen.items())
            offers.append(
                f'choose by {listed(chosen)} under "where", as where: {{{", ".join(pairs)}}}'
            )
        if advice or not offers:
            offers.append(advice or "if it is a copy, delete it")
        if can_add and self._is_repeat([*parts, *labels]).any() and is_remedy({"add_up": True}):
            offers.append('if every row is to count, set "add_up: true"')
        return "; " + "; or ".join(offers)

    def _fewest_labels(self, parts: list[int]) -> list[int]:
        """The fewest and plainest columns of labels that tell apart as many rows as any can."""

        def obscurity(i: int) -> tuple[bool, bool, int]:
            cells = self._layout.cells(i)
            return not self._is_measure(i), holds_figures(cells), cells.n_unique()

        def count_repeats(labels: list[int]) -> int:
            return int(self._is_repeat([*parts, *labels]).sum())

        differing = (
            i for i in self._differing_columns() if i not in parts and self._holds_labels(i)
        )
        candidates = sorted(differing, key=obscurity)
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
        is_named = like(_MEASURE, [self._layout.headings[position]])
        is_declared = self._layout.dimension(position).is_measure
        return bool(is_named) or is_declared or all(map(is_dated, values))

    def _holds_labels(self, position: int) -> bool:
        """Whether a column has words, dates or codes. Rows are never chosen by their figures."""
        heading, cells = self._layout.headings[position], self._layout.cells(position)
        if not (heading.is_column and holds_figures(cells)):
            return True
        could_be_figures = like("units?|area", [heading])
        is_code = like(f"{CODES}|{SERIAL}|{_MEASURE}", [heading]) and not could_be_figures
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
