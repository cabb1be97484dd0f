"""Cut a grid into its blocks, one under another or side by side.

A block is one table of a sheet, with its titles, its rows of headings and its stubs. Among the
stubs may stand footnotes, titles of sections, and blanks that repeat the label above.
"""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, Note, listed, quoted
from hstock_jax._tables.cells import (
    ERROR,
    FIGURE,
    YEAR,
    holds_dates,
    holds_figures,
    in_order,
    is_dated,
    is_figure,
    is_span,
    is_word,
    mostly,
    sample,
)
from hstock_jax._tables.columns import ColumnHeading, alphanumeric
from hstock_jax._tables.grid import CELLS, MERGED, ROW, Cube, Grid, cell_text, cell_texts
from hstock_jax._tables.headings import (
    Header,
    HeadingRowTest,
    Line,
    find_header,
    spanned_labels,
    starts_table,
)
from hstock_jax._tables.layout import SECTION, Layout, concatenate
from hstock_jax._tables.options import Range, TableOptions, column_letters
from hstock_jax._tables.vocabulary import RELATIVE

_MOST_CANDIDATES = 5_000
_NEARBY_ROWS = 10
_SOURCE_LINE = (
    r"(?i)((data )?sources?|(foot)?notes?|bron|quelle|kilde|copyright|last updated?)\s*(:|$)"
)
_FOOTNOTE_MARK = r"[^\W\d]+: .*\d|[*#©†¹²³`]|\[\w{1,3}\]|\(?\w\)\s|[a-z] (= )?[A-Za-z]{4}"
_NUMBERED = r"\d\d?[.)]? +[^\W\d]{2}"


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


def split_blocks(
    grid: Grid, source: TableOptions, is_heading_row: HeadingRowTest = lambda _: False
) -> list[Block]:
    """The tables in a grid, or in the range that a source names."""
    if grid.cube:
        return [_make_cube_block(grid, grid.cube)]
    # A study may put several requests to one grid, and looking through its rows is the slow part.
    if source.range not in grid.rows_by_range:
        grid.rows_by_range[source.range] = _filled_rows(_cells_in_range(grid, source.range))
    rows = grid.rows_by_range[source.range]
    if rows.is_empty():
        return []
    if source.header_rows is not None:
        start = Range.parse(source.range).top - grid.has_header if source.range else rows[ROW][0]
        headings = _lines(rows.filter(pl.col(ROW) < start + source.header_rows))
        return [_make_block(grid, Header([], headings), rows[len(headings) :], is_exact=True)]
    first_line = _lines(rows.head(1))
    if grid.has_header and (not grid.is_raw_sheet or is_heading_row(first_line[0].labels)):
        return [_make_block(grid, Header([], first_line), rows[1:])]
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
    top, left, bottom, right = Range.parse(cell_range)
    columns = [name for name in grid.cells.columns[1:] if left <= int(name) <= right]
    is_in_range = (pl.col(ROW) + grid.has_header).is_between(top, bottom)
    return grid.cells.select(ROW, *columns).filter(is_in_range)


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
        block = _make_block(grid, header, rows[start:end])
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
            text_rows = list(itertools.takewhile(lambda above: not above.figures, before))
            gaps = [count for count, above in enumerate([line, *text_rows]) if above.after_gap]
            nearest = text_rows[:1]
            is_titled = any(row.is_one_cell or row.first > first_data.first for row in nearest)
            is_set_off = bool(gaps or (is_titled and line.figures))
            if starts_table(line, is_set_off, header, first_data, is_heading_row):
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
        alphanumeric(first) == alphanumeric(corner)
        or are_years
        or (are_words and (is_dated(after) or len(lengths) > 1))
    )


def _make_block(grid: Grid, header: Header, rows: pl.DataFrame, is_exact: bool = False) -> Block:
    """Make a block of some rows and the header above them. If `is_exact`, no row is a footnote."""
    names = rows.select(CELLS).columns
    has_data = rows.select((CELLS.fill_null("") != "").any()).row(0)
    headed = {i for line in header.headings for i in line.filled}
    used = [i for i in range(len(names)) if has_data[i] or i in headed] or [0]
    span = slice(used[0], used[-1] + 1)
    names, lines = names[span], [replace(line, cells=line.cells[span]) for line in header.headings]
    levels = spanned_labels(lines, len(names))
    labels = (_distinct([level[i] for level in levels]) for i in range(len(names)))
    places = (f"column {column_letters(int(name))}" for name in names)
    headings = list(map(ColumnHeading, labels, places))
    body = rows.select(ROW, **{str(i): pl.col(name) for i, name in enumerate(names)})
    end = body.height if is_exact else _footnotes_start(body, rows["after_gap"])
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
    layout = _without_footnotes(layout, end)
    if not is_exact:
        layout = _note_lower_headings(layout, lines)
    if not grid.has_header:
        layout = _fill_down(_with_sections(layout, rows["after_gap"]))
    return Block(layout, {line.number: level for line, level in zip(lines, levels, strict=True)})


def _make_cube_block(grid: Grid, cube: Cube) -> Block:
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
        codes = {alphanumeric(code) for code in names} - set(map(alphanumeric, counts))
        date_counts = [sum(map(is_dated, list(labels)[:200])) for labels in (names, counts)]
        # A code such as 2020 may also be that of a region.
        names_have_years = all(re.search(r"\d{4}", name) for name in counts)
        has_plainer_dates = date_counts[0] > date_counts[1] and names_have_years
        if codes & set(map(alphanumeric, words)) or has_plainer_dates:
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
        labels = tuple(heading.labels for heading in block.layout.headings)
        by_headings.setdefault(labels, []).append(block)
    return [_stack(parts) for parts in by_headings.values() if len(parts) > 1]


def _stack(parts: Sequence[Block]) -> Block:
    layouts = [part.layout for part in parts]
    if any(part.title for part in parts[1:]) and SECTION not in layouts[0].headings:
        layouts = [part.layout.with_column(SECTION, pl.lit(part.title)) for part in parts]
    return Block(concatenate(layouts), parts[0].levels, tuple(parts))


def _footnotes_start(body: pl.DataFrame, after_gap: pl.Series) -> int:
    """The index at which footnotes start. They are the closing rows that have no figures."""
    start = body.height
    first_row = _unmerged_cells(body, 0) if body.height else []
    columns = [i for i, cell in enumerate(first_row) if is_figure(cell)]
    # "1 Provisional." is a footnote, except in a list of addresses such as "1 High Street".
    are_numbered = bool(re.match(_NUMBERED, " ".join(filter(None, first_row))))
    for index in range(body.height - 1, max(0, body.height - _limits.HEADER_ROWS), -1):
        cells = _unmerged_cells(body, index)
        filled = list(filter(None, cells)) or [""]
        is_source_line = bool(re.match(_SOURCE_LINE, filled[0]))
        is_numbered = re.match(_NUMBERED, " ".join(filled)) and not are_numbered
        is_marked = bool(is_source_line or is_numbered or re.match(_FOOTNOTE_MARK, filled[0]))
        is_marked = is_marked and not re.match(ERROR, filled[0])
        # "every 8" is a figure, badly written. A sentence that holds a year is not.
        numbers = [
            i
            for i in columns or range(len(cells))
            if re.search(r"\d", cells[i]) and len(re.findall(r"[^\W\d]{2,}", cells[i][:200])) < 2
        ]
        if not is_marked and (numbers or any(map(is_figure, filled))):
            # A date or number with nothing beside it, such as "01.01.", may be part of a footer.
            if len(filled) == 1 and cells[0] and len(cells) > 1 and any(columns):
                continue
            break
        # A comma in "Source: a survey, 2024" leaves one figure in a cell of its own.
        if len(filled) > 1 and (len(numbers) > 1 if is_source_line else any(numbers)):
            break
        ends_in_stop = filled[-1].endswith(".") and is_word(filled[-1])
        is_prose = len(filled[0].split()) >= 7 or ": " in filled[0] or ends_in_stop
        if is_marked or after_gap[index] or is_prose:
            start = index
    return start


def _without_footnotes(layout: Layout, start: int) -> Layout:
    if start == layout.body.height:
        return layout
    first = quoted(next(filter(None, _unmerged_cells(layout.body, start)), ""))
    place = f"{layout.grid.name}, row {layout.body[ROW][start]} on"
    footnote_note = Note("footnotes", f"left out as footnotes ({first}).", place)
    return replace(layout, body=layout.body[:start], notes=(*layout.notes, footnote_note))


def _unmerged_cells(body: pl.DataFrame, index: int) -> list[str]:
    cells = body.row(index)[1:]
    return ["" if (cell or "").startswith(MERGED) else cell_text(cell) for cell in cells]


def _with_sections(layout: Layout, after_gap: pl.Series) -> Layout:
    """Make a column of the titles that stand alone between rows, each labelling those below it."""
    body, width = layout.body, len(layout.headings)
    if width < 2 or body.height < 2:
        return layout
    cells = pl.exclude(ROW).fill_null("")
    unmerged = pl.when((cells != "") & ~cells.str.starts_with(MERGED)).then(cells)
    is_one_cell = body.select(pl.sum_horizontal(unmerged.is_not_null()) == 1).to_series()
    if not is_one_cell.any():
        return layout
    text = cell_texts(body.select(pl.coalesce(unmerged)).to_series())
    stubs = layout.cells(0).filter(~is_one_cell)
    are_years = holds_dates(stubs) and not any(map(is_span, sample(stubs)))
    has_dated_headings = any(any(map(is_dated, heading.labels)) for heading in layout.headings)
    # Years can head sections only where they are not the rows' own labels.
    by_year = is_one_cell[0] and is_dated(text[0]) and not are_years and not is_span(text[0])
    candidates = text.filter(is_one_cell).unique(maintain_order=True).head(_limits.TABLE_COLUMNS)
    titles = [
        title
        for title in candidates
        if is_word(title) or (by_year and is_dated(title) and not is_span(title))
    ]
    is_title = is_one_cell & text.is_in(titles) & ((~is_one_cell).cum_sum(reverse=True) > 0)
    if is_title[0] and is_title.sum() == 1 and not layout.headings[0].labels:
        heading = layout.headings[0]._replace(labels=(text[0],))
        return replace(layout, headings=[heading, *layout.headings[1:]], body=body[1:])
    # Elsewhere, a lone label may be a row whose figures were forgotten.
    are_titles_clear = holds_figures(stubs) or has_dated_headings
    if not (is_title[0] and (are_titles_clear or is_title.sum() > 1)):
        is_title &= (after_gap.head(body.height) | text.str.contains(RELATIVE)) & are_titles_clear
    if not is_title.any():
        return layout
    layout = layout.with_column(SECTION, text.set(~is_title, None).forward_fill().fill_null(""))
    reason = f"taken as titles of sections, {listed(text.filter(is_title), 4)}"
    return layout.drop_rows(is_title, "sections", reason)


def _fill_down(layout: Layout) -> Layout:
    """Fill the blanks of labels that are written as an outline: once, at the head of their rows.

    In a plain list, where neighbours repeat a label, a blank stays a missing value.
    """
    has_sections = SECTION in layout.headings
    width = len(layout.headings) - has_sections
    section = layout.cells(width) if has_sections else pl.repeat("", layout.body.height, eager=True)
    same_parent = section.eq_missing(section.shift())
    for i in range(width - 2):
        written = layout.cells(i).fill_null("")
        cells = written.str.strip_prefix(MERGED)
        is_stub = not holds_figures(cells) or (
            holds_dates(cells) and _holds_labels(layout.cells(i + 1))
        )
        if not (is_stub and same_parent.any()):
            break
        label = cells.replace("", None).forward_fill()
        is_list = ((written == label.shift()) & same_parent) | ((cells == "") & label.is_null())
        is_blank = (cells == "") & same_parent & ~section.is_in(section.filter(is_list).implode())
        if is_blank.any():
            cells = label.zip_with(is_blank, cells)
            layout = replace(layout, body=layout.body.with_columns(cells)).with_note(
                "label-carried-on",
                f"a blank under {quoted(layout.headings[i])} takes the label above it",
                layout.body[ROW].filter(is_blank),
            )
        same_parent &= cells.eq_missing(cells.shift())
    return layout


def _holds_labels(cells: pl.Series) -> bool:
    values = sample(cells)
    # Years that label rows recur under each parent, and none is absent, as a demolition's may be.
    are_years = holds_dates(cells) and 2 * len(set(values)) <= len(values)
    return mostly([is_word(cell) or is_span(cell) for cell in values]) or (
        are_years and (cells.fill_null("") != "").all()
    )
