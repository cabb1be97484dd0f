"""Divide a grid into blocks: tables, each with its titles, headings and rows."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, listed
from hstock_jax._tables import kinds, stubs
from hstock_jax._tables.addresses import Range, letters
from hstock_jax._tables.columns import Heading, squeezed
from hstock_jax._tables.grid import ROW, Grid
from hstock_jax._tables.headings import Asked, Line, Top, spanned, starts_table, top_of
from hstock_jax._tables.layout import SECTION, Layout
from hstock_jax._tables.reading import Reading

_CELLS = pl.col(r"^\d+$")
_MOST_SUSPECTS = 5_000


@dataclass(frozen=True)
class Block:
    range: Range
    levels: dict[int, list[str]]
    """By the number of each row of headings, its label for each column."""
    layout: Layout
    """The block as it stands, with a column for each of the sheet's."""
    parts: tuple["Block", ...] = ()
    """The blocks that were stacked to make it, if any."""

    @property
    def title(self) -> str:
        return "".join(self.layout.titles[-1:])


def blocks(grid: Grid, source: Reading, asked: Asked = lambda _: False) -> list[Block]:
    """The tables in a grid, or in the range that a source names."""
    cells = grid.cells
    if source.range:
        top, left, bottom, right = Range.parse(source.range)
        within = [name for name in cells.columns[1:] if left <= int(name) <= right]
        cells = cells.filter((pl.col(ROW) + grid.headed).is_between(top, bottom)).select(
            ROW, *within
        )
    rows = _filled_rows(cells)
    if rows.is_empty():
        return []
    first = _lines(rows.head(1))
    if source.header_rows is not None:
        start = Range.parse(source.range).top - grid.headed if source.range else rows[ROW][0]
        headings = _lines(rows.filter(pl.col(ROW) < start + source.header_rows))
        return [_block(grid, Top([], headings), rows[len(headings) :], is_exact=True)]
    if grid.headed and (source.file or source.rows is not None or asked(first[0].labels)):
        return [_block(grid, Top([], first), rows[1:])]
    found = list(itertools.islice(_divided(grid, rows, asked), _limits.BLOCKS + 1))
    if len(found) > _limits.BLOCKS:
        raise InputError(
            f'{grid.name}: more tables than the limit of {_limits.BLOCKS}; give a "range".'
        )
    return found


def _filled_rows(cells: pl.DataFrame) -> pl.DataFrame:
    """The rows that hold anything but a ruled line, and whether each is `after_gap`."""
    if cells.width < 2:
        return cells.clear()
    rows = cells.filter(pl.any_horizontal(_CELLS.str.contains("[^-\u2013=_]")))
    step = pl.col(ROW).diff()
    # Some programs leave an empty line after every row.
    return rows.select(ROW, (step > step.min()).fill_null(False).alias("after_gap"), _CELLS)


def _lines(rows: pl.DataFrame) -> list[Line]:
    return [Line(row[0], row[1], row[2:]) for row in rows.select(ROW, "after_gap", _CELLS).rows()]


def _divided(grid: Grid, rows: pl.DataFrame, asked: Asked) -> Iterator[Block]:
    is_figure, has_year = _CELLS.str.contains(kinds.FIGURE), _CELLS.str.contains(kinds.YEAR)
    rows = rows.with_columns(
        has_figure=pl.any_horizontal(is_figure).fill_null(False),
        has_number=pl.any_horizontal(is_figure & ~has_year).fill_null(False),
    )
    while rows.height:
        head = _lines(rows.head(20))
        if not any(line.figures for line in head[10:15]):
            head = _lines(rows.head(_limits.HEADER_ROWS + 5))
        top = top_of(head, asked)
        start = len(top.titles) + len(top.headings)
        end = start + _length(rows[start:], top, asked)
        block = _block(grid, top, rows[start:end])
        if sides := _side_by_side(block):
            for side in sides:
                yield from _divided(grid, _filled_rows(rows[:end].select(ROW, *side)), asked)
        else:
            yield block
        rows = rows[max(end, 1) :]


def _length(rows: pl.DataFrame, top: Top, asked: Asked) -> int:
    """How many rows belong to a table, before the next one's titles or headings."""
    data = _lines(rows.filter("has_figure").head(1))
    if not data:
        return rows.height
    names = rows.select(_CELLS).columns
    corners = [line.filled[line.first] for line in top.headings]
    is_across = any(line.figures for line in top.headings)
    set_off = pl.col("after_gap") | ~pl.col("has_figure").shift(fill_value=True)
    is_early = pl.col("index") < 10
    suspects = (
        rows.with_row_index()
        .with_columns(set_off=set_off)
        .filter(
            pl.col(names[data[0].first]).is_in(corners)
            | ~pl.col("has_figure")
            | (~pl.col("has_number") & (pl.col("set_off") | is_across | is_early)),
            pl.col(ROW) > data[0].number,
            pl.col("has_figure").shift(-1).cum_sum(reverse=True) > 0,
        )
        .head(_MOST_SUSPECTS)
    )
    for index, line in zip(suspects["index"], _lines(suspects), strict=True):
        if line.is_lone:
            continue
        before = _lines(rows[max(index - 10, 0) : index])
        wordy = list(itertools.takewhile(lambda other: not other.figures, reversed(before)))
        leading = [n for n, other in enumerate(wordy, 1) if other.after_gap]
        if (
            not (leading or line.after_gap)
            and wordy
            and (wordy[0].is_lone or wordy[0].first > data[0].first)
        ):
            leading = [1]
        is_set_off = line.after_gap or any(other.after_gap for other in wordy)
        if starts_table(
            line, is_set_off or (bool(leading) and bool(line.figures)), top, data[0], asked
        ):
            return index - max(leading, default=0)
    return rows.height


def _block(grid: Grid, top: Top, rows: pl.DataFrame, is_exact: bool = False) -> Block:
    names = rows.select(_CELLS).columns
    in_use = rows.select((_CELLS.fill_null("") != "").any()).row(0)
    used = [
        i for i in range(len(names)) if in_use[i] or any(line.cells[i] for line in top.headings)
    ] or [0]
    left, right = used[0], used[-1] + 1
    headings = [replace(line, cells=line.cells[left:right]) for line in top.headings]
    levels = dict(
        zip((line.number for line in headings), spanned(headings, right - left), strict=True)
    )
    names = names[left:right]
    columns = [
        Heading(
            tuple(dict.fromkeys(filter(None, (level[i] for level in levels.values())))),
            f"column {letters(int(name))}",
        )
        for i, name in enumerate(names)
    ]
    body = rows.select(ROW, **{str(i): pl.col(name) for i, name in enumerate(names)})
    titles = tuple(" ".join(line.labels) for line in top.titles)
    layout = Layout(grid, columns, body, titles, spilled=_spilled(headings, body))
    if len(headings) > 1 and not is_exact:
        layout = _with_lower_headings_noted(layout, headings)
    if not is_exact:
        layout = stubs.without_footnotes(layout, rows["after_gap"])
    if not grid.headed:
        layout = stubs.carried_on(stubs.with_sections(layout, rows["after_gap"]))
    numbers = [line.number for line in headings] + layout.body[ROW].gather(
        [0, -1] if layout.body.height else []
    ).to_list()
    first, last = (min(numbers, default=1), max(numbers, default=1))
    return Block(
        Range(first + grid.headed, int(names[0]), last + grid.headed, int(names[-1])),
        levels,
        layout,
    )


def _spilled(headings: Sequence[Line], body: pl.DataFrame) -> tuple[int, ...]:
    """The lines of a text file that go on past the end of its headings."""
    width = max((sum(cell is not None for cell in line.cells) for line in headings), default=0)
    beyond = body.columns[1 + width :]
    if not (headings and beyond):
        return ()
    content = r"\d" if any(line.figures for line in headings) else "."
    return tuple(body.filter(pl.any_horizontal(pl.col(beyond).str.contains(content)))[ROW])


def _with_lower_headings_noted(layout: Layout, headings: Sequence[Line]) -> Layout:
    """A row of words under one that names every column might have been meant as data."""
    for upper, line in itertools.pairwise(headings):
        if (
            not line.figures
            and line.filled.keys() <= upper.filled.keys()
            and upper.heads(list(upper.filled))
        ):
            layout = layout.noting(
                f"taken as units or further headings, {listed(line.labels)}", [line.number]
            )
    return layout


def _side_by_side(block: Block) -> list[list[str]]:
    """The columns of two tables, if an empty column parts a block and each side has its stubs."""
    layout, width = block.layout, block.range.right - block.range.left + 1
    is_empty = [
        not layout.headings[i].labels and not kinds.sample(layout.cells(i)) for i in range(width)
    ]
    for i in range(3, width - 1):
        if not is_empty[i - 1] or is_empty[i]:
            continue
        left, right = kinds.sample(layout.cells(0)), kinds.sample(layout.cells(i))
        if not all(
            any(kinds.holds_figures(layout.cells(n)) for n in side)
            for side in (range(1, i), range(i + 1, width))
        ):
            continue
        corners = [squeezed("".join(layout.headings[n].labels[-1:])) for n in (0, i)]
        are_years = all(
            all(map(kinds.is_dated, side)) and kinds.in_order(side) for side in (left, right)
        )
        are_words = not kinds.holds_figures(layout.cells(i))
        is_across = kinds.is_dated("".join(layout.headings[i + 1].labels[-1:]))
        ends = [(layout.cells(n).fill_null("") != "").arg_true().max() for n in (0, i)]
        if (
            corners[0] == corners[1]
            or are_years
            or (are_words and (is_across or ends[0] != ends[1]))
        ):
            names = [str(block.range.left + n) for n in range(width)]
            return [names[:i], names[i:]]
    return []


def stacked(found: Sequence[Block]) -> list[Block]:
    """Each set of blocks with the same headings as one, whose sections are their titles."""
    alike: dict[tuple[tuple[str, ...], ...], list[Block]] = {}
    for block in found:
        alike.setdefault(tuple(heading.labels for heading in block.layout.headings), []).append(
            block
        )
    return [_stack(parts) for parts in alike.values() if len(parts) > 1]


def _stack(parts: Sequence[Block]) -> Block:
    first = parts[0].layout
    is_titled = any(part.title for part in parts[1:]) and SECTION not in first.headings
    section = str(len(first.headings))
    bodies = [
        part.layout.body.with_columns(pl.lit(part.title).alias(section))
        if is_titled
        else part.layout.body
        for part in parts
    ]
    layout = replace(
        first,
        headings=[*first.headings, *[SECTION] * is_titled],
        body=pl.concat(bodies),
        notes=tuple(note for part in parts for note in part.layout.notes),
        spilled=tuple(row for part in parts for row in part.layout.spilled),
    )
    ranges = [part.range for part in parts]
    whole = Range(
        ranges[0].top,
        min(r.left for r in ranges),
        max(r.bottom for r in ranges),
        max(r.right for r in ranges),
    )
    return Block(whole, parts[0].levels, layout, tuple(parts))
