"""Divide a grid into its blocks, one under another or side by side."""

import itertools
from collections.abc import Iterator

import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError
from hstock_jax._tables.addresses import Range
from hstock_jax._tables.blocks import Block, make_block, make_cube_block
from hstock_jax._tables.cell_types import FIGURE, YEAR, holds_figures, in_order, is_dated, sample
from hstock_jax._tables.columns import squeezed
from hstock_jax._tables.grid import CELLS, ROW, Grid
from hstock_jax._tables.headings import Header, HeadingRowTest, Line, find_header, starts_table
from hstock_jax._tables.layout import Layout
from hstock_jax._tables.options import TableOptions

_MOST_CANDIDATES = 5_000
_NEARBY_ROWS = 10


def split_blocks(
    grid: Grid, source: TableOptions, is_heading_row: HeadingRowTest = lambda _: False
) -> list[Block]:
    """The tables in a grid, or in the range that a source names."""
    if grid.cube:
        return [make_cube_block(grid, grid.cube)]
    # A study may put several requests to one grid, and looking through its rows is the slow part.
    if source.range not in grid.rows_by_range:
        grid.rows_by_range[source.range] = _filled_rows(_cells_in_range(grid, source.range))
    rows = grid.rows_by_range[source.range]
    if rows.is_empty():
        return []
    if source.header_rows is not None:
        start = Range.parse(source.range).top - grid.has_header if source.range else rows[ROW][0]
        headings = _lines(rows.filter(pl.col(ROW) < start + source.header_rows))
        return [make_block(grid, Header([], headings), rows[len(headings) :], is_exact=True)]
    first_line = _lines(rows.head(1))
    if grid.has_header and (not grid.is_raw_sheet or is_heading_row(first_line[0].labels)):
        return [make_block(grid, Header([], first_line), rows[1:])]
    if "has_figure" not in rows.columns:
        rows = grid.rows_by_range[source.range] = _with_figures_marked(rows)
    blocks = list(itertools.islice(_split(grid, rows, is_heading_row), _limits.BLOCKS + 1))
    if len(blocks) > _limits.BLOCKS:
        raise InputError(
            f'{grid.name}: more tables than the limit of {_limits.BLOCKS}; give a "range".'
        )
    return blocks


def _cells_in_range(grid: Grid, cell_range: str | None) -> pl.DataFrame:
    if not cell_range:
        return grid.cells
    header, left, bottom, right = Range.parse(cell_range)
    columns = [name for name in grid.cells.columns[1:] if left <= int(name) <= right]
    return grid.cells.select(ROW, *columns).filter(
        (pl.col(ROW) + grid.has_header).is_between(header, bottom)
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
    """Add the columns `has_figure` and `has_number`. A year is a figure, but not a number."""
    is_figure, has_year = CELLS.str.contains(FIGURE), CELLS.str.contains(YEAR)
    return rows.with_columns(
        has_figure=pl.any_horizontal(is_figure).fill_null(False),
        has_number=pl.any_horizontal(is_figure & ~has_year).fill_null(False),
    )


def _split(grid: Grid, rows: pl.DataFrame, is_heading_row: HeadingRowTest) -> Iterator[Block]:
    while rows.height:
        header = find_header(_lines(rows.head(_limits.HEADER_ROWS + _NEARBY_ROWS)), is_heading_row)
        start = len(header.titles) + len(header.headings)
        end = start + _table_length(rows[start:], header, is_heading_row)
        block = make_block(grid, header, rows[start:end])
        if sides := _side_by_side(block.layout):
            for side in sides:
                side_rows = _filled_rows(rows[:end].select(ROW, *side))
                yield from _split(grid, _with_figures_marked(side_rows), is_heading_row)
        else:
            yield block
        rows = rows[max(end, 1) :]


def _table_length(rows: pl.DataFrame, header: Header, is_heading_row: HeadingRowTest) -> int:
    """How many rows belong to a table, before the next one's titles or headings."""
    for first_data in _lines(rows.filter("has_figure").head(1)):
        candidates = _possible_headings(rows, header, first_data)
        for index, line in zip(candidates["index"], _lines(candidates), strict=True):
            if not starts_table(line, True, header, first_data, is_heading_row):
                continue
            before = reversed(_lines(rows[max(index - _NEARBY_ROWS, 0) : index]))
            text_lines = list(itertools.takewhile(lambda above: not above.figures, before))
            gaps = [count for count, above in enumerate([line, *text_lines]) if above.after_gap]
            is_titled = bool(text_lines) and (
                text_lines[0].is_one_cell or text_lines[0].first > first_data.first
            )
            if starts_table(
                line, bool(gaps or (is_titled and line.figures)), header, first_data, is_heading_row
            ):
                return index - max(gaps, default=is_titled)
    return rows.height


def _possible_headings(rows: pl.DataFrame, header: Header, first_data: Line) -> pl.DataFrame:
    """The few rows that could head a new table, so that only they need a closer look."""
    has_figure, stub = pl.col("has_figure"), pl.col(rows.select(CELLS).columns[first_data.first])
    could_be_years = (
        pl.col("after_gap")
        | ~has_figure.shift(fill_value=True)
        | any(line.figures for line in header.headings)
        | (pl.col("index") < _NEARBY_ROWS)
    )
    return (
        rows.with_row_index()
        .filter(
            stub.is_in([line.filled[line.first] for line in header.headings])
            | ~has_figure
            | (~pl.col("has_number") & could_be_years),
            pl.col(ROW) > first_data.number,
            has_figure.shift(-1).cum_sum(reverse=True) > 0,
        )
        .head(_MOST_CANDIDATES)
    )


def _side_by_side(layout: Layout) -> list[list[str]]:
    """The columns of two tables, if an empty column divides a block and both sides have stubs."""
    names = list(map(str, range(layout.range.left, layout.range.right + 1)))

    def is_empty(i: int) -> bool:
        return not (layout.headings[i].labels or sample(layout.cells(i)))

    for i in range(3, len(names) - 1):
        is_parted = is_empty(i - 1) and not is_empty(i)
        sides = range(1, i), range(i + 1, len(names))
        if is_parted and all(map(layout.has_figures, sides)) and _is_stub_column(layout, i):
            return [names[:i], names[i:]]
    return []


def _is_stub_column(layout: Layout, position: int) -> bool:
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
