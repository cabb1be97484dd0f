"""Divide a grid into its blocks, one under another or side by side."""

import itertools
from collections.abc import Iterator

import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError
from hstock_jax._tables.addresses import Range
from hstock_jax._tables.blocks import Block, block_of, block_of_cube
from hstock_jax._tables.cell_types import FIGURE, YEAR, holds_figures, in_order, is_dated, sample
from hstock_jax._tables.columns import squeezed
from hstock_jax._tables.grid import CELLS, ROW, Grid
from hstock_jax._tables.headings import Header, Line, NamesRequest, find_header, starts_table
from hstock_jax._tables.layout import Layout
from hstock_jax._tables.options import TableOptions

_MOST_SUSPECTS = 5_000
_NEARBY = 10


def split_blocks(
    grid: Grid, source: TableOptions, asked: NamesRequest = lambda _: False
) -> list[Block]:
    """The tables in a grid, or in the range that a source names."""
    if grid.cube:
        return [block_of_cube(grid, grid.cube)]
    # A study may put several requests to one grid, and looking through its rows is the slow part.
    if source.range not in grid.scanned:
        grid.scanned[source.range] = _filled_rows(_within(grid, source.range))
    rows = grid.scanned[source.range]
    if rows.is_empty():
        return []
    if source.header_rows is not None:
        start = Range.parse(source.range).top - grid.headed if source.range else rows[ROW][0]
        headings = _lines(rows.filter(pl.col(ROW) < start + source.header_rows))
        return [block_of(grid, Header([], headings), rows[len(headings) :], is_exact=True)]
    first = _lines(rows.head(1))
    if grid.headed and (not grid.is_raw or asked(first[0].labels)):
        return [block_of(grid, Header([], first), rows[1:])]
    if "has_figure" not in rows.columns:
        rows = grid.scanned[source.range] = _with_figures_marked(rows)
    found = list(itertools.islice(_split(grid, rows, asked), _limits.BLOCKS + 1))
    if len(found) > _limits.BLOCKS:
        raise InputError(
            f'{grid.name}: more tables than the limit of {_limits.BLOCKS}; give a "range".'
        )
    return found


def _within(grid: Grid, cells: str | None) -> pl.DataFrame:
    if not cells:
        return grid.cells
    top, left, bottom, right = Range.parse(cells)
    columns = [name for name in grid.cells.columns[1:] if left <= int(name) <= right]
    return grid.cells.select(ROW, *columns).filter(
        (pl.col(ROW) + grid.headed).is_between(top, bottom)
    )


def _filled_rows(cells: pl.DataFrame) -> pl.DataFrame:
    """The rows that hold anything but a ruled line, and whether each is `after_gap`."""
    if cells.width < 2:
        return cells.clear()
    rows = cells.filter(pl.any_horizontal(CELLS.str.contains("[^-\u2013=_]")))
    step = pl.col(ROW).diff()
    # Some programs leave an empty line after every row.
    return rows.select(ROW, (step > step.min()).fill_null(False).alias("after_gap"), CELLS)


def _lines(rows: pl.DataFrame) -> list[Line]:
    return [Line(row[0], row[1], row[2:]) for row in rows.select(ROW, "after_gap", CELLS).rows()]


def _with_figures_marked(rows: pl.DataFrame) -> pl.DataFrame:
    """Say of each row whether it `has_figure`, and whether it `has_number` that is no year."""
    is_figure, has_year = CELLS.str.contains(FIGURE), CELLS.str.contains(YEAR)
    return rows.with_columns(
        has_figure=pl.any_horizontal(is_figure).fill_null(False),
        has_number=pl.any_horizontal(is_figure & ~has_year).fill_null(False),
    )


def _split(grid: Grid, rows: pl.DataFrame, asked: NamesRequest) -> Iterator[Block]:
    while rows.height:
        top = find_header(_lines(rows.head(_limits.HEADER_ROWS + _NEARBY)), asked)
        start = len(top.titles) + len(top.headings)
        end = start + _length(rows[start:], top, asked)
        block = block_of(grid, top, rows[start:end])
        if sides := _side_by_side(block.layout):
            for side in sides:
                own = _filled_rows(rows[:end].select(ROW, *side))
                yield from _split(grid, _with_figures_marked(own), asked)
        else:
            yield block
        rows = rows[max(end, 1) :]


def _length(rows: pl.DataFrame, top: Header, asked: NamesRequest) -> int:
    """How many rows belong to a table, before the next one's titles or headings."""
    for data in _lines(rows.filter("has_figure").head(1)):
        suspects = _possible_headings(rows, top, data)
        for index, line in zip(suspects["index"], _lines(suspects), strict=True):
            if not starts_table(line, True, top, data, asked):
                continue
            before = reversed(_lines(rows[max(index - _NEARBY, 0) : index]))
            wordy = list(itertools.takewhile(lambda other: not other.figures, before))
            gaps = [count for count, other in enumerate([line, *wordy]) if other.after_gap]
            is_titled = bool(wordy) and (wordy[0].is_lone or wordy[0].first > data.first)
            if starts_table(line, bool(gaps or (is_titled and line.figures)), top, data, asked):
                return index - max(gaps, default=is_titled)
    return rows.height


def _possible_headings(rows: pl.DataFrame, top: Header, data: Line) -> pl.DataFrame:
    """The few rows that could head a new table, so that only they need a closer look."""
    has_figure, stub = pl.col("has_figure"), pl.col(rows.select(CELLS).columns[data.first])
    could_be_years = (
        pl.col("after_gap")
        | ~has_figure.shift(fill_value=True)
        | any(line.figures for line in top.headings)
        | (pl.col("index") < _NEARBY)
    )
    return (
        rows.with_row_index()
        .filter(
            stub.is_in([line.filled[line.first] for line in top.headings])
            | ~has_figure
            | (~pl.col("has_number") & could_be_years),
            pl.col(ROW) > data.number,
            has_figure.shift(-1).cum_sum(reverse=True) > 0,
        )
        .head(_MOST_SUSPECTS)
    )


def _side_by_side(layout: Layout) -> list[list[str]]:
    """The columns of two tables, if an empty column parts a block and each side has its stubs."""
    names = list(map(str, range(layout.range.left, layout.range.right + 1)))

    def is_empty(i: int) -> bool:
        return not (layout.headings[i].labels or sample(layout.cells(i)))

    for i in range(3, len(names) - 1):
        is_parted = is_empty(i - 1) and not is_empty(i)
        sides = range(1, i), range(i + 1, len(names))
        if is_parted and all(map(layout.has_figures, sides)) and _has_own_stubs(layout, i):
            return [names[:i], names[i:]]
    return []


def _has_own_stubs(layout: Layout, position: int) -> bool:
    """Whether a column labels the rows of those after it, as the first column does."""
    stubs = [layout.cells(0), layout.cells(position)]
    first, corner, after = (
        "".join(layout.headings[i].labels[-1:]) for i in (0, position, position + 1)
    )
    samples = map(sample, stubs)
    are_years = all(all(map(is_dated, side)) and in_order(side) for side in samples)
    lengths = {(side.fill_null("") != "").arg_true().max() for side in stubs}
    are_words = not holds_figures(stubs[1])
    return (
        squeezed(first) == squeezed(corner)
        or are_years
        or (are_words and (is_dated(after) or len(lengths) > 1))
    )
