"""A block: one table of a sheet, with its titles, its rows of headings and its stubs."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import polars as pl

from hstock_jax._errors import listed
from hstock_jax._tables import stubs
from hstock_jax._tables.addresses import Range, column_letters
from hstock_jax._tables.cell_types import is_dated
from hstock_jax._tables.columns import ColumnHeading, squeezed
from hstock_jax._tables.grid import CELLS, ROW, Cube, Grid
from hstock_jax._tables.headings import Header, Line, spanned_labels
from hstock_jax._tables.layout import SECTION, Layout, concatenate


@dataclass(frozen=True, eq=False)
class Block:
    layout: Layout
    """The block as it stands, with a column for each of the sheet's."""
    levels: dict[int, list[str]]
    """By the number of each row of headings, its label for each column."""
    parts: tuple["Block", ...] = ()
    """The blocks that were stacked to make it, if any."""

    @property
    def title(self) -> str:
        return "".join(self.layout.titles[-1:])


def make_block(grid: Grid, header: Header, rows: pl.DataFrame, is_exact: bool = False) -> Block:
    """Make a block of some rows and the header above them. If `is_exact`, no row is a footnote."""
    names = rows.select(CELLS).columns
    has_data = rows.select((CELLS.fill_null("") != "").any()).row(0)
    headed = {i for line in header.headings for i in line.filled}
    used = [i for i in range(len(names)) if has_data[i] or i in headed] or [0]
    span = slice(used[0], used[-1] + 1)
    names, lines = names[span], [replace(line, cells=line.cells[span]) for line in header.headings]
    levels = spanned_labels(lines, len(names))
    headings = [
        ColumnHeading(
            _distinct([level[i] for level in levels]), f"column {column_letters(int(name))}"
        )
        for i, name in enumerate(names)
    ]
    body = rows.select(ROW, **{str(i): pl.col(name) for i, name in enumerate(names)})
    end = body.height if is_exact else stubs.footnotes_start(body, rows["after_gap"])
    numbers = [*(line.number for line in lines), *body[ROW][:1], *body[ROW][:end].tail(1)]
    # A frame's headings are not one of its rows, but are the first row of a range.
    first, last = (edge(numbers, default=1) + grid.has_header for edge in (min, max))
    layout = Layout(
        grid,
        headings,
        body,
        Range(first, int(names[0]), last, int(names[-1])),
        titles=tuple(" ".join(line.labels) for line in header.titles),
        overlong_rows=_overlong_rows(lines, body),
    )
    layout = stubs.without_footnotes(layout, end)
    if not is_exact:
        layout = _note_lower_headings(layout, lines)
    if not grid.has_header:
        layout = stubs.fill_down(stubs.with_sections(layout, rows["after_gap"]))
    return Block(layout, {line.number: level for line, level in zip(lines, levels, strict=True)})


def make_cube_block(grid: Grid, cube: Cube) -> Block:
    """Make the one block of a cube, whose dimensions label the rows and whose figures come last."""
    headings = [ColumnHeading(_distinct(dimension.names)) for dimension in cube.dimensions]
    layout = Layout(
        grid,
        [*headings, ColumnHeading((cube.figures,))],
        grid.cells,
        Range(1, 0, grid.cells.height + 1, len(headings)),
        titles=_distinct([cube.title]),
        figures=len(headings),
    )
    return Block(layout, {})


def with_categories(
    layout: Layout, user_labels: Callable[[ColumnHeading], set[str]] = lambda _: set()
) -> Layout:
    """Show a cube's categories by their names, or by their codes if `user_labels` are codes."""
    body, dimensions = layout.body, []
    for i, dimension in enumerate(layout.grid.cube.dimensions if layout.grid.cube else ()):
        names, words = dict(dimension.labels), user_labels(layout.headings[i])
        counts = Counter(names.values())
        codes = {squeezed(code) for code in names} - set(map(squeezed, counts))
        date_counts = [sum(map(is_dated, list(labels)[:200])) for labels in (names, counts)]
        # A code such as 2020 may also be that of a region.
        has_plainer_dates = date_counts[0] > date_counts[1] and all(
            re.search(r"\d{4}", name) for name in counts
        )
        if codes & set(map(squeezed, words)) or has_plainer_dates:
            names = {}
        names = {
            code: name if counts[name] == 1 else f"{name}, {code}" for code, name in names.items()
        }
        body = body.with_columns(pl.col(str(i)).replace(names))
        parts = {
            names.get(total, total): [names.get(code, code) for code in members]
            for total, members in dimension.parts.items()
        }
        dimensions.append(replace(dimension, parts=parts))
    return replace(layout, body=body, dimensions=dimensions)


def _distinct(labels: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, labels)))


def _overlong_rows(headings: Sequence[Line], body: pl.DataFrame) -> tuple[int, ...]:
    """The numbers of the lines that have more cells than the headings do."""
    width = max((sum(cell is not None for cell in line.cells) for line in headings), default=0)
    beyond = body.columns[1 + width :]
    if not (headings and beyond):
        return ()
    content = r"\d" if any(line.figures for line in headings) else "."
    return tuple(body.filter(pl.any_horizontal(pl.col(beyond).str.contains(content)))[ROW])


def _note_lower_headings(layout: Layout, headings: Sequence[Line]) -> Layout:
    """Note a second row of headings that has only words, since it might be a row of data."""
    for upper, line in itertools.pairwise(headings):
        are_distinct = len(set(upper.labels)) == len(upper.labels)
        if are_distinct and line.filled.keys() <= upper.filled.keys() and not line.figures:
            text = f"taken as the units, or as further headings: {listed(line.labels)}"
            layout = layout.with_note("row-of-units", text, [line.number])
    return layout


def stack_blocks(blocks: Sequence[Block]) -> list[Block]:
    """Join blocks that have the same headings. Their titles become a column of sections."""
    by_headings: dict[tuple[tuple[str, ...], ...], list[Block]] = {}
    for block in blocks:
        by_headings.setdefault(
            tuple(heading.labels for heading in block.layout.headings), []
        ).append(block)
    return [_stack(parts) for parts in by_headings.values() if len(parts) > 1]


def _stack(parts: Sequence[Block]) -> Block:
    layouts = [part.layout for part in parts]
    if any(part.title for part in parts[1:]) and SECTION not in layouts[0].headings:
        layouts = [part.layout.with_column(SECTION, pl.lit(part.title)) for part in parts]
    return Block(concatenate(layouts), parts[0].levels, tuple(parts))
