"""Rows that have the same keys. They are added up if they are parts, and otherwise refused."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import polars as pl

from hstock_jax._errors import listed, quoted
from hstock_jax._tables.cell_types import holds_dates, holds_figures, is_dated, sample
from hstock_jax._tables.columns import CODES, IDENTIFIER, SERIAL, in_yaml, like, positions
from hstock_jax._tables.grid import shown
from hstock_jax._tables.layout import Layout
from hstock_jax._tables.options import TableOptions

_MEASURE = (
    "(census|survey|reference|reporting|stock|snapshot|financial)?(year|date|time|period)|asof|asat"
    "|day|month|quarter|measure|variable|indicator|statistic|series|metric|units?|scenario|version"
    "|contentscode|indic[a-z]{2,3}|sadj"
)
_MOST_LEVELS = 5
"""The most levels, such as country, region and district, among which a total is looked for."""
Trial = Callable[[dict[str, Any]], bool]
"""Says whether the table reads with some options changed."""
Fault = tuple[pl.Series, Callable[[dict[str, Any]], str]]


def sums(values: pl.Series, *labels: pl.Series) -> pl.Series:
    """For each row, the sum of the values in the rows that have its labels."""
    groups = {str(i): label for i, label in enumerate(labels)}
    frame = values.to_frame("value").with_columns(everywhere=0, **groups)
    return frame.select(pl.sum("value").over("everywhere", *groups)).to_series()


class Repeats:
    """Finds the rows of a table that repeat the keys of another, and says what to do about them."""

    def __init__(self, layout: Layout, keys: pl.DataFrame, source: TableOptions) -> None:
        self._layout, self._source = layout, source
        self._keys = keys.with_columns(pl.col(pl.String).str.to_lowercase())
        self._is_complete = keys.select(pl.all_horizontal(pl.all().is_not_null())).to_series()
        self.first = self._first(())
        """For each row, the first one with its keys."""
        self.is_later = self._is_later(())

    def parts(self, listing: bool) -> list[int] | None:
        """The columns in which rows may differ and still be added up, or None if none may be
        added."""
        headings = self._layout.headings
        if self._source.add_up:
            return [i for name in self._source.added for i in positions(name, headings)[:1]]
        telling = self._differing_columns()
        if not listing or any(i in telling for i in like(_MEASURE, headings)):
            return None
        serials = [i for i in like(SERIAL, headings) if i in telling]
        if identifiers := [i for i in like(IDENTIFIER, headings) if i in self._layout.unread()]:
            return identifiers + serials
        others = (self._layout.cells(i) for i in telling if i not in serials)
        return serials if serials and all(map(holds_figures, others)) else None

    def faults(
        self, parts: list[int] | None, advice: str, can_add: bool, works: Trial
    ) -> Iterator[Fault]:
        """The rows that repeat others, or that others count already."""
        if not self.is_later.any():
            return
        if self._source.add_up is not True or parts is None:
            yield from self._duplicates(parts or [], advice, can_add, works)
        for i in self._differing_columns() if parts is not None else ():
            yield from self._counted_twice(i)

    def wrong_sums(self, parts: list[int], amounts: pl.Series) -> Iterator[Fault]:
        """The rows that the user's `add_up` would reach, but that are no parts of one whole."""
        if self._source.add_up is True:
            labels = list(filter(self._holds_labels, self._differing_columns()))
            # In an owner's list, each row is its own estate or dwelling, whatever else it says.
            if set(labels).isdisjoint(like(IDENTIFIER, self._layout.headings)):
                yield from self._mixed_measures(labels)
                parts = labels
        for position in parts:
            yield self._hidden_total(position, amounts)

    def note_absent_parts(self) -> None:
        """In a series, a part that has no row at one date makes a dip that is not real."""
        types = self._keys.select(pl.col(pl.String)).columns
        sizes = self._keys.with_columns(size=sums(self._is_complete, self.first), everywhere=0)
        size, most = sizes.select("size", most=pl.max("size").over("everywhere", *types))
        sentence = "its date has fewer rows to add up than another has."
        self._layout.note_first(self._is_complete & (size < most), "partial-sum", sentence)

    def _mixed_measures(self, labels: list[int]) -> Iterator[Fault]:
        """Find rows that differ only in what they measure, or when."""
        if measures := list(filter(self._is_measure, labels)):
            others = [i for i in labels if i not in measures]
            is_mixed = self._is_later(others) & ~self._is_later(labels)
            headings = listed(self._layout.headings[i] for i in measures)
            cause = (
                f"rows that differ by {headings} are of different dates or measures. Choose one "
                'under "where"; or, if they are parts of a whole, name the heading under "add_up"'
            )
            yield is_mixed & is_mixed.is_first_distinct(), lambda _: cause

    def _hidden_total(self, position: int, amounts: pl.Series) -> Fault:
        """Find a label whose rows always equal the sum of the others, as England does its regions.

        Such a total is half of all the rows together, or a third if districts are listed too.
        """
        layout = self._layout
        labels, heading = layout.labels(position), layout.headings[position]
        rows = pl.DataFrame({"keys": self.first, "label": labels, "amount": amounts})
        own = pl.sum("amount").over("keys", "label")
        rows = rows.with_columns(own=own, share=own / pl.sum("amount").over("keys"))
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
        is_always = sums(~rows["is_sum"], labels) == 0
        # Once may be chance, and among estates it often is.
        is_total = is_always & rows["recurs"] & (position not in layout.chosen_by)
        if self._source.add_up:
            sentence = "added to rows whose sum it equals."
            layout.note_first(is_always & ~is_total, "part-equals-sum", sentence)
        is_list = like(IDENTIFIER, [heading])
        otherwise = 'set "add_up: true"' if is_list else "list it there with the others"
        return (
            is_total & labels.is_first_distinct(),
            lambda row: (
                f"{quoted(labels[row['index']])} equals the sum of the other rows, so may be their "
                f'total. Choose by {quoted(heading)} under "where". If it is not, {otherwise}'
            ),
        )

    def _duplicates(
        self, parts: list[int], advice: str, can_add: bool, works: Trial
    ) -> Iterator[Fault]:
        is_later, first, layout = self._is_later(parts), self._first(parts), self._layout
        if not is_later.any():
            return
        index = is_later.arg_true()[0]
        remedy = self._advice(parts, first[index], advice, can_add, works)

        def cause(row: dict[str, Any]) -> str:
            at = row["index"]
            places = [
                *(layout.found[key][0] for key in self._keys.columns if key in layout.found),
                *parts,
            ]
            values = listed(shown(layout.cells(i)[at]) for i in places)
            return f"{values} is a duplicate of {layout.place(first[at])}" + remedy * (at == index)

        yield is_later, cause

    def _advice(self, parts: list[int], row: int, advice: str, can_add: bool, works: Trial) -> str:
        """The settings that make the table read, by the labels that tell its rows apart."""
        layout, source = self._layout, self._source
        labels = self._fewest_labels(parts)
        names = {i: str(layout.headings[i]) for i in (*parts, *labels)}
        # Rows for different days of one year are no parts of it.
        dates = (
            layout.found[key][0]
            for key in self._keys.columns
            if key == "year" and key in layout.found
        )
        can_add = (
            can_add
            and not any(map(self._differs, dates))
            and not any(map(self._is_measure, labels))
        )
        offers = []
        if labels and can_add and works({"add_up": tuple(names.values())}):
            setting = f"add_up: [{', '.join(map(in_yaml, names.values()))}]"
            offers.append(f"if they are parts of a whole, set {setting}")
        chosen = {names[i]: (shown(layout.cells(i)[row]),) for i in labels}
        if labels and works({"where": source.where | chosen}):
            pairs = (f"{in_yaml(name)}: {in_yaml(label)}" for name, (label,) in chosen.items())
            offers.append(
                f'choose by {listed(chosen)} under "where", as where: {{{", ".join(pairs)}}}'
            )
        if advice or not offers:
            offers.append(advice or "if it is a copy, delete it")
        if can_add and self._is_later([*parts, *labels]).any() and works({"add_up": True}):
            offers.append('if every row is to count, set "add_up: true"')
        return "; " + "; or ".join(offers)

    def _fewest_labels(self, parts: list[int]) -> list[int]:
        """The fewest and plainest columns of labels that tell apart as many rows as any can."""

        def obscurity(i: int) -> tuple[bool, bool, int]:
            cells = self._layout.cells(i)
            return not self._is_measure(i), holds_figures(cells), cells.n_unique()

        def repeats(labels: list[int]) -> int:
            return int(self._is_later([*parts, *labels]).sum())

        telling = (i for i in self._differing_columns() if i not in parts and self._holds_labels(i))
        candidates = sorted(telling, key=obscurity)
        chosen: list[int] = []
        while candidates:
            best = min(candidates, key=lambda i: repeats([*chosen, i]))
            if repeats([*chosen, best]) == repeats(chosen):
                break
            chosen.append(best)
            candidates.remove(best)
        return chosen

    def _is_measure(self, position: int) -> bool:
        """Whether a column says what the figures are, or when, so that its rows never add up."""
        values = sample(self._layout.cells(position))
        is_named = like(_MEASURE, [self._layout.headings[position]])
        is_stated = self._layout.dimension(position).is_measure
        return bool(is_named) or is_stated or all(map(is_dated, values))

    def _holds_labels(self, position: int) -> bool:
        """Whether a column has words, dates or codes. Rows are never chosen by their figures."""
        heading, cells = self._layout.headings[position], self._layout.cells(position)
        if not (heading.is_column and holds_figures(cells)):
            return True
        is_code = like(f"{CODES}|{SERIAL}|{_MEASURE}", [heading]) and not like(
            "units?|area", [heading]
        )
        are_dates = holds_dates(cells) and not cells.str.contains(r"^\d+$").all()
        are_years = cells.str.contains(r"^(19|20)\d\d$").all()
        recurs = cells.is_duplicated().all() and cells.str.contains(r"^\d+$").all()
        return bool(
            is_code or are_dates or are_years or recurs or cells.str.contains(r"^0\d").any()
        )

    def _differs(self, position: int) -> bool:
        """Whether a column differs between rows with the same keys."""
        cells = self._layout.labels(position)
        return (cells != cells.gather(self.first)).any()

    def _counted_twice(self, position: int) -> Iterator[Fault]:
        """Find rows that must not be added, because another row includes them or they include
        others."""
        labels = self._layout.labels(position)
        heading = quoted(self._layout.headings[position])
        yield (
            labels.str.contains(r"(?i)^\W*(of which|waarvan|davon|darunter|dont)\b"),
            lambda row: (
                f"{quoted(labels[row['index']])} is a part of another row, so cannot be added to "
                f'it; choose the rows to add by {heading} under "where"'
            ),
        )
        parts, present = self._layout.dimension(position).parts, set(labels.unique())

        def has_parts(label: str, depth: int = 0) -> bool:
            below = parts.get(label, ()) if depth < 10 else ()
            return any(part in present or has_parts(part, depth + 1) for part in below)

        yield (
            labels.is_in(list(filter(has_parts, parts))) & labels.is_first_distinct(),
            lambda row: (
                f"{quoted(labels[row['index']])} is the total of other rows, so cannot be added to "
                f'them; choose the rows to add by {heading} under "where"'
            ),
        )

    def _differing_columns(self) -> list[int]:
        """The unread columns that differ between rows with the same keys."""
        layout = self._layout
        return [i for i in layout.unread() if str(layout.headings[i]) and self._differs(i)]

    def _first(self, labels: Sequence[int]) -> pl.Series:
        keys = self._keys.with_columns(self._layout.labels(i) for i in labels)
        return keys.with_row_index("?").select(pl.col("?").min().over(keys.columns)).to_series()

    def _is_later(self, labels: Sequence[int]) -> pl.Series:
        first = self._first(labels) if labels else self.first
        return (first != pl.int_range(len(first), eager=True)) & self._is_complete
