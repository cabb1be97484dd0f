"""Rows with the same keys: parts to be added up, or figures that must not be."""

import json
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import polars as pl

from hstock_jax._errors import listed, quoted
from hstock_jax._tables import kinds
from hstock_jax._tables.columns import IDENTIFIER, like, positions
from hstock_jax._tables.grid import all_shown, shown
from hstock_jax._tables.layout import Layout
from hstock_jax._tables.reading import Reading

_MEASURE = (
    "(census|survey|reference|reporting|stock|snapshot|financial)?(year|date|time|period)|asof|asat"
    "|day|month|quarter|measure|variable|indicator|statistic|series|metric|units?|scenario|version"
)
Fault = tuple[pl.Series, Callable[[dict[str, Any]], str]]


class Repeats:
    def __init__(self, layout: Layout, keys: pl.DataFrame, source: Reading) -> None:
        self._layout, self._source = layout, source
        self._keys = keys.with_columns(pl.col(pl.String).str.to_lowercase())
        self._is_complete = keys.select(pl.all_horizontal(pl.all().is_not_null())).to_series()
        self.first = self._first(())
        """For each row, the first one with its keys."""
        self.is_later = self._is_later(())

    def parts(self, listing: bool) -> list[int] | None:
        """The labels by which rows may differ and be added up. None if no rows may be."""
        headings = self._layout.headings
        if self._source.add_up:
            return [i for name in self._source.added for i in positions(name, headings)[:1]]
        telling = self._telling()
        identifiers = [i for i in like(IDENTIFIER, headings) if i in self._layout.unread()]
        is_measured = any(i in telling for i in like(_MEASURE, headings))
        return identifiers if listing and identifiers and not is_measured else None

    def faults(self, parts: list[int] | None, advice: str, can_add: bool) -> Iterator[Fault]:
        if not self.is_later.any():
            return
        if self._source.add_up is not True or parts is None:
            yield from self._duplicates(parts or [], advice, can_add)
        for i in self._telling() if parts is not None else ():
            yield from self._within_others(i)

    def _duplicates(self, parts: list[int], advice: str, can_add: bool) -> Iterator[Fault]:
        is_later, first, layout = self._is_later(parts), self._first(parts), self._layout
        if not is_later.any():
            return
        index = is_later.arg_true()[0]
        remedy = self._remedy(parts, (first[index], index), advice, can_add)

        def cause(row: dict[str, Any]) -> str:
            at = row["index"]
            places = [
                *(layout.found[key][0] for key in self._keys.columns if key in layout.found),
                *parts,
            ]
            values = listed(shown(layout.cells(i)[at]) for i in places)
            return f"{values} is a duplicate of {layout.place(first[at])}" + remedy * (at == index)

        yield is_later, cause

    def _remedy(self, parts: list[int], pair: tuple[int, int], advice: str, can_add: bool) -> str:
        """How to go on, by the fewest and plainest labels that tell all the rows apart."""
        layout, chosen = self._layout, list(parts)
        telling = sorted(
            (i for i in self._telling() if i not in parts),
            key=lambda i: (
                kinds.holds_figures(layout.cells(i)) and not like(_MEASURE, [layout.headings[i]]),
                layout.cells(i).n_unique(),
            ),
        )
        while telling and self._is_later(chosen).any():
            chosen.append(min(telling, key=lambda i: self._is_later([*chosen, i]).sum()))
            telling.remove(chosen[-1])
        if self._is_later(chosen).any():
            adding = '. If every row is to count, set "add_up: true"' * can_add
            return f"; {advice or 'if it is a copy, delete it'}{adding}"
        labels = chosen[len(parts) :]
        headings = [layout.headings[i] for i in labels]
        names = {i: _typed(str(layout.headings[i])) for i in chosen}
        where = ", ".join(f"{names[i]}: {_typed(shown(layout.cells(i)[pair[0]]))}" for i in labels)
        choosing = f'choose by {listed(headings)} under "where", as where: {{{where}}}'
        if can_add and not like(_MEASURE, headings):
            adding = f"add_up: [{', '.join(names.values())}]"
            return f". If they are parts of a whole, set {adding}; if not, {choosing}"
        return f"; {choosing}" + f", or {advice}" * bool(advice)

    def _within_others(self, position: int) -> Iterator[Fault]:
        """Rows whose label says that another row counts them already."""
        labels = all_shown(self._layout.cells(position))
        heading = quoted(self._layout.headings[position])
        yield (
            labels.str.contains(r"(?i)^\W*(of which|waarvan|davon|darunter|dont)\b"),
            lambda row: (
                f"{quoted(labels[row['index']])} is a part of another row, so cannot be added to "
                f'it; choose the rows to add by {heading} under "where"'
            ),
        )

    def _telling(self) -> list[int]:
        """The unread columns that differ between rows with the same keys."""
        cells = self._layout.cells
        return [
            i
            for i in self._layout.unread()
            if str(self._layout.headings[i])
            and cells(i).ne_missing(cells(i).gather(self.first)).any()
        ]

    def _first(self, labels: Sequence[int]) -> pl.Series:
        keys = self._keys.with_columns(all_shown(self._layout.cells(i)) for i in labels)
        return keys.with_row_index("?").select(pl.col("?").min().over(keys.columns)).to_series()

    def _is_later(self, labels: Sequence[int]) -> pl.Series:
        first = self._first(labels) if labels else self.first
        return (first != pl.int_range(len(first), eager=True)) & self._is_complete


def _typed(text: str) -> str:
    """Text as it must be typed inside YAML's brackets."""
    is_plain = text.replace(" ", "").replace("_", "").isalnum() and text.lower() not in (
        "true",
        "false",
        "null",
        "yes",
        "no",
        "on",
        "off",
    )
    return text if is_plain and not text.startswith("0") else json.dumps(text, ensure_ascii=False)
