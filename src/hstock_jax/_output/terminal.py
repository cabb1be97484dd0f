"""Tables as aligned text: whole for a pipe, or cut down to what a terminal can show."""

import textwrap
from collections.abc import Sequence

import polars as pl

from hstock_jax._errors import printable
from hstock_jax._output.columns import Column, Columns, by_name
from hstock_jax._output.layouts import FormattedTable, laid_out

_FEW_ROWS, _GAP = 4, "  "


def whole_table(frame: pl.DataFrame, declared: Columns | None = None) -> str:
    """Every column, under its own name. Of what is `declared`, only a precision by row is kept."""
    by_row = {name: one.places for name, one in (declared or {}).items() if callable(one.places)}
    layout = laid_out(frame, by_name(*(Column(n, n, places=by_row.get(n)) for n in frame.columns)))
    columns = _columns(layout, wrapped=False)
    if _is_short_and_wide(frame) and _width(columns) > 80:
        return _transposed(layout)
    return _aligned(columns, [column.dtype.is_numeric() for column in frame])


def plain_table(rows: Sequence[Sequence[str]]) -> str:
    """Rows of text, in columns."""
    columns = [list(map(printable, cells)) for cells in zip(*rows, strict=True)]
    return _aligned(columns, [False] * len(columns))


def fitted_table(
    frame: pl.DataFrame, declared: Columns, headline: Sequence[str], width: int
) -> tuple[str, int]:
    """The headline columns that fit a width, in words and units, and how many are left out."""
    names = [name for name in headline if name in frame.columns] or frame.columns
    if _is_short_and_wide(frame):
        text = _transposed(laid_out(frame, declared))
        if max(map(len, text.splitlines())) <= width:
            return text, 0
    columns = _columns(laid_out(frame[names], declared), wrapped=True)
    while len(columns) > 2 and _width(columns) > width:
        columns.pop()
    to_right = [frame[name].dtype.is_numeric() for name in names[: len(columns)]]
    return _aligned(columns, to_right), frame.width - len(columns)


def _is_short_and_wide(frame: pl.DataFrame) -> bool:
    return 0 < frame.height <= _FEW_ROWS < frame.width


def _columns(layout: FormattedTable, wrapped: bool) -> list[list[str]]:
    cells = [[row[i].text for row in layout.rows] for i in range(len(layout.headings))]
    heads = [
        textwrap.wrap(printable(text), max([9, *map(len, below)]), break_long_words=False)
        if wrapped
        else [printable(text)]
        for text, below in zip(layout.headings, cells, strict=True)
    ]
    depth = max(map(len, heads), default=0)
    return [
        [*[""] * (depth - len(head)), *head, *below]
        for head, below in zip(heads, cells, strict=True)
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
