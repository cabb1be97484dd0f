"""Select the one table, among a source's sheets and blocks, that has the requested columns.

In each block, a column is looked for in three places, in order: among the headings, by the values
that it holds, and among the labels of the rows.
"""

import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, listed, printable, quoted
from hstock_jax._specs.text import FileCache
from hstock_jax._tables.blocks import Block, split_blocks, stack_blocks, with_categories
from hstock_jax._tables.cells import (
    constant_label,
    holds_dates,
    holds_figures,
    is_dated,
    is_span,
    is_word,
    sample,
    split_periods,
)
from hstock_jax._tables.columns import (
    ColumnHeading,
    ColumnsNotFoundError,
    InputColumn,
    blank_headings,
    find_by_name,
    find_by_pattern,
    heading_key,
    yaml_label,
)
from hstock_jax._tables.formats.detect import open_grids
from hstock_jax._tables.grid import CELLS, Grid, cell_text, cell_texts
from hstock_jax._tables.layout import SECTION, Layout, concatenate
from hstock_jax._tables.options import TableOptions
from hstock_jax._tables.request import TableRequest, could_hold
from hstock_jax._tables.reshape import pivot, unpivot_labelled
from hstock_jax._tables.units import unit_in
from hstock_jax._tables.vocabulary import BUILT, OTHER_DATES, TIMES, VALUES

_MOST_SHOWN = 8


class _Match(NamedTuple):
    block: Block
    layout: Layout
    neighbours: list[Block]
    """The other tables in its grid."""

    def cells(self) -> list[list[str]]:
        """The cells that would be read, row by row."""
        columns = list(map(str, self.layout.matched())) or CELLS
        return [list(map(cell_text, row)) for row in self.layout.body.select(columns).rows()]


class _Failure(NamedTuple):
    block: Block
    error: InputError


def select_table(request: TableRequest, files: FileCache) -> Layout:
    """The layout of the one block that matches. If none does, or several differ, refuse."""
    source, all_grids = request.source, open_grids(request.source, files)
    hidden = [grid for grid in all_grids if grid.hidden and source.sheet is None]
    matches: list[_Match] = []
    failures: list[_Failure] = []
    for grid in all_grids:
        # Once a text file has matched at one separator, its other splits are of no interest.
        if grid not in hidden and not (matches and grid.separator):
            for attempt in _match_blocks(grid, request):
                if isinstance(attempt, _Match):
                    matches.append(attempt)
                else:
                    failures.append(attempt)
    if not matches:
        raise _nearest_failure(failures, source, hidden)

    def rank(match: _Match) -> tuple[bool, ...]:
        layout = match.layout
        return bool(layout.body.height), request.has_figures_and_dates(layout), not layout.is_guess

    best = [match for match in matches if rank(match) == max(map(rank, matches))]
    _, layout, neighbours = _join_continuations(best, request) or _only_match(best, source)
    if neighbours and not source.range:
        ranges = listed((block.layout.range for block in neighbours), _MOST_SHOWN).replace('"', "")
        reason = f"the table at {layout.range} is read, and not what is at {ranges}"
        layout = layout.with_note("other-tables", reason)
    return replace(layout, notes=(*layout.grid.notes, *layout.notes))


def _match_blocks(grid: Grid, request: TableRequest) -> Iterator[_Match | _Failure]:
    blocks = split_blocks(grid, request.source, request.is_heading_row)
    with_rows = [block for block in blocks if block.layout.body.height]
    stacked_parts: list[Block] = []
    for block in (*stack_blocks(blocks), *blocks):
        if block in stacked_parts:
            continue
        try:
            layout = _match_columns(block, request)
        except InputError as error:
            yield _Failure(block, error)
            continue
        headed = (i for i, heading in enumerate(layout.headings) if heading.labels)
        if not (request.columns or layout.has_figures(headed)):
            yield _Failure(block, _MissingColumnsError([]))
        elif not block.parts or _is_one_table(layout, request.source):
            stacked_parts += block.parts
            neighbours = [table for table in with_rows if table not in (block, *block.parts)]
            yield _Match(block, layout, neighbours)


def _is_one_table(stack: Layout, source: TableOptions) -> bool:
    """Whether stacked blocks may be read as one. Titled ones may only if the titles are used."""
    is_unused = any(stack.headings[i] == SECTION for i in stack.unread())
    return not is_unused or source.add_up is True or SECTION.place in source.added


def _join_continuations(matches: Sequence[_Match], request: TableRequest) -> _Match | None:
    """Join the matches, if the later ones only continue the first one's rows into other years."""

    def signature(layout: Layout) -> tuple[object, ...]:
        read = [layout.headings[i].labels for i in layout.matched()]
        return layout.grid, layout.positions, layout.body.columns, read

    (block, first, neighbours), *later = matches
    dates = (column for column in request.labels if column.kind == "year" and column.across)
    year = next((first.position(date.name) for date in dates if date.name in first.positions), None)
    layouts, parts = [match.layout for match in matches], [match.block for match in later]
    is_alike = all(signature(layout) == signature(first) for layout in layouts)
    if year is None or first.is_guess or not (later and is_alike) or any(p.title for p in parts):
        return None
    if pl.concat(layout.cells(year).unique() for layout in layouts).is_duplicated().any():
        return None
    neighbours = [neighbour for neighbour in neighbours if neighbour not in parts]
    return _Match(block, concatenate(layouts), neighbours)


def _only_match(matches: Sequence[_Match], source: TableOptions) -> _Match:
    """The first match. Refuse if others give different figures."""
    first, *rivals = matches
    if len(sheets := dict.fromkeys(match.layout.grid.sheet for match in matches)) > 1:
        raise InputError(
            f"{source.file}: {len(sheets)} sheets could be meant ({listed(sheets)}); "
            f'name one as "sheet".{_inspect_hint(source)}'
        )
    if all(rival.cells() == first.cells() for rival in rivals):
        return first
    stacks = stack_blocks([match.block for match in matches])
    are_alike = any(len(stack.parts) == len(matches) for stack in stacks)
    advice = 'Take all with "add_up: section", or choose one' if are_alike else "Choose one"
    name = first.layout.grid.name
    lines = [f"{name}: {len(matches)} tables could be meant, and differ. {advice}:"]
    for match in matches[:_MOST_SHOWN]:
        title = f"{quoted(match.block.title)}: " if match.block.title else ""
        cells = printable("; ".join(", ".join(row) for row in match.cells()[:3]))
        lines.append(f"  range: {match.layout.range}  # {title}{cells[:100]}")
    raise InputError("\n".join(lines))


def _nearest_failure(
    failures: Sequence[_Failure], source: TableOptions, hidden: Sequence[Grid]
) -> InputError:
    """The error of the block that came nearest to matching."""
    sheets = listed(grid.sheet for grid in hidden)
    hidden_hint = f' Hidden sheets ({sheets}) are read only if named as "sheet".' if hidden else ""
    if not failures:
        name = source.file or "the table"
        return InputError(f"{name}: there is nothing in {source.range or 'it'}.{hidden_hint}")

    def remoteness(failure: _Failure) -> tuple[int, int]:
        body = failure.block.layout.body
        return _count_missing(failure.error), -body.width * bool(body.height)

    block, error = min(failures, key=remoteness)
    if not isinstance(error, _MissingColumnsError):
        return error
    cause = _describe_missing(block.layout, error.names, source)
    hints = hidden_hint + _inspect_hint(source)
    return ColumnsNotFoundError(f"{block.layout.grid.name}: {cause}{hints}")


def _describe_missing(layout: Layout, names: Sequence[str], source: TableOptions) -> str:
    """Say which columns are missing, and what the nearest table has instead."""
    headings = [heading for heading in layout.headings if heading.labels]
    if not (headings and names):
        return 'no row of headings stands above its numbers. Give a "range" and its "header_rows".'
    stubs = list(filter(is_word, dict.fromkeys(sample(layout.cells(0)))))
    rows = f", and its rows are {listed(stubs, 6)}" if stubs else ""
    are_selectors = set(names) <= {*source.where, *source.added}
    advice = "" if are_selectors else ' Say which is which under "columns".'
    return (
        f"no column {listed(names)}. The nearest table, at {layout.range}, has the headings "
        f"{listed(headings)}{rows}.{advice}"
    )


def _inspect_hint(source: TableOptions) -> str:
    command = shlex.join(["hstock", "inspect", str(source.file)])
    return f' "{command}" shows what is there.' if source.file else ""


class _MissingColumnsError(ColumnsNotFoundError):
    """A block lacks some of the labels asked for."""

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__(f"no column {listed(names)}")
        self.names = names


def _match_columns(block: Block, request: TableRequest) -> Layout:
    """Find the requested columns in a block, reshaping it if need be, and apply `where`."""
    layouts: list[Layout] = []
    failures: list[InputError] = []
    for layout in _candidate_layouts(block, request):
        try:
            layouts.append(_match_layout(layout, request))
        except InputError as error:
            failures.append(error)
        if layouts and request.has_figures_and_dates(layouts[-1]):
            return layouts[-1]
    if layouts and all(isinstance(error, _MissingColumnsError) for error in failures):
        return layouts[0]
    # What the unpivoted block lacks is worth reporting only if years run across the block.
    has_dates = any(is_dated(label) for level in block.levels.values() for label in level)
    nearest = min(failures, key=_count_missing)
    raise nearest if has_dates or not _count_missing(nearest) else failures[0]


def _count_missing(error: InputError) -> int:
    """How many columns a block lacked. A block that failed for another reason lacked none."""
    return len(error.names) if isinstance(error, _MissingColumnsError) else 0


def _candidate_layouts(block: Block, request: TableRequest) -> Iterator[Layout]:
    """The block as it stands, and then with its headings as labels of its rows."""
    yield with_categories(block.layout, request.user_labels)
    if block.levels and (unpivoted := unpivot_labelled(block, request)):
        yield unpivoted


def _match_layout(layout: Layout, request: TableRequest) -> Layout:
    layout = _find_by_values(_find_by_heading(layout, request), request)
    has_figures = any(column.name in layout.positions for column in request.figures)
    if request.missing_names(layout) or not has_figures:
        layout = _find_by_row_labels(layout, request)
    if missing := request.missing_names(layout):
        raise _MissingColumnsError(missing)
    if layout.figures in layout.unread():
        raise _MissingColumnsError([column.name for column in request.figures][:1] or ["figures"])
    for name, candidates in layout.rivals.items():
        # A column that was made from a row is named by that row's label, without its unit.
        rivals = [layout.headings[i] for i in candidates]
        texts = [str(rival) if rival.is_column else rival.labels[0] for rival in rivals]
        names = texts if len(set(texts)) == len(texts) else [rival.place for rival in rivals]
        advice = f'Name one under "columns", as "columns: {{{name}: {yaml_label(names[0])}}}"'
        is_amount = any(column.amount for column in request.columns if column.name == name)
        if is_amount and name not in request.source.named:
            parts = ", ".join(map(yaml_label, names))
            advice += f'; or, if they are its parts, all: "columns: {{{name}: [{parts}]}}"'
        raise InputError(f"{layout.grid.name}: {listed(names)} could each be {name}. {advice}.")
    return layout.apply_where(request.source)


def _find_by_heading(layout: Layout, request: TableRequest) -> Layout:
    headings = blank_headings(layout.headings, {*layout.used_labels, layout.figures})
    matched, rivals = dict(layout.positions), dict(layout.rivals)
    # While all the figures are in one column, the others can only be labels.
    for column in request.labels if layout.figures in layout.unread() else request.columns:
        if column.name not in matched and all(parts := request.match(column, headings)):
            matched[column.name] = [part[0] for part in parts]
            if len(candidates := max(parts, key=len)) > 1:
                rivals[column.name] = candidates
    return replace(layout, positions=matched, rivals=rivals)


def _find_by_values(layout: Layout, request: TableRequest) -> Layout:
    """Find columns that no heading names by their values: years, periods or the study's types."""
    sought = [
        column
        for column in request.labels
        if column.name not in layout.positions and not request.is_named(column)
        if column.across or (column.kind == "text" and not column.optional)
        if column.name != "age"  # Any small numbers would pass for ages.
    ]
    # A year would pass for a period, so spans are looked for first, and any period again last.
    periods = [column for column in sought if column.kind == "period"]
    for column in (*periods, *(column for column in sought if column not in periods), *periods):
        if column.name in layout.positions:
            continue
        unread = [i for i in layout.unread() if i != layout.figures]
        candidates = [i for i in unread if _is_identified_by_values(column, layout, i, request)]
        spans = [i for i in candidates if _has_spans(sample(layout.cells(i)))]
        wants_years = any(c.kind == "year" and c.name not in layout.positions for c in sought)
        if column in periods and (spans or wants_years):
            candidates = spans
        if len(candidates) == 1:
            layout = replace(layout, positions=layout.positions | {column.name: candidates})
            if (heading := layout.headings[candidates[0]]).labels and heading.is_column:
                reason = f"{quoted(heading)} is taken as {column.name}, by its values"
                layout = layout.with_note("column-by-values", reason)
            elif column.kind == "period" and not (spans or heading.matches(BUILT)):
                years = listed(_distinct_labels(layout, candidates[0]), 3)
                reason = f"no heading says what {years} are, so they are taken as years built"
                layout = layout.with_note("years-as-built", reason)
    return layout


def _has_spans(values: Sequence[str]) -> bool:
    return any(map(is_span, values)) or bool(split_periods(values))


def _is_identified_by_values(
    column: InputColumn, layout: Layout, position: int, request: TableRequest
) -> bool:
    """Whether the values at a position show it to be the requested column."""
    heading, values = layout.headings[position], sample(layout.cells(position))
    worded_periods = split_periods(values) if column.kind == "period" else {}
    if 2 * len(worded_periods) > len(set(values)):
        return len({words for words, _ in worded_periods.values()}) == 1
    if not could_hold(column, values) or heading.matches(VALUES):
        return False
    if column.labels:
        return True
    if column.kind == "text":
        return not (
            heading.labels or heading == SECTION or request.names_in(values, *request.figures)
        )
    if not holds_dates(layout.cells(position)):
        return False
    # A figure can look like a year, and a year can be that of anything.
    is_stub = not heading.is_column or _is_stub(layout, position, request)
    if column.kind == "period":
        return any(map(is_span, values)) or (is_stub and not (heading.is_column and heading.labels))
    name = heading_key(str(heading))
    return bool(is_stub or re.fullmatch(TIMES, name)) and not re.search(OTHER_DATES, name)


def _is_stub(layout: Layout, position: int, request: TableRequest) -> bool:
    """Whether a column stands before all the figures, and under no year."""
    labels = {i for column in request.labels for i in layout.positions.get(column.name, ())}
    before = (i for i in range(position) if i not in labels)
    return not (any(map(is_dated, layout.headings[position].labels)) or layout.has_figures(before))


def _find_by_row_labels(layout: Layout, request: TableRequest) -> Layout:
    """Find what is still lacking among the labels of the rows, and make columns of those rows."""
    is_unpivoted = layout.figures is not None
    values_from = layout.figures if is_unpivoted else _column_of_values(layout, request)
    missing = [column for column in request.figures if column.name not in layout.positions]
    if values_from is None or not missing:
        return layout
    for names_from in range(len(layout.headings)):
        labels = _distinct_labels(layout, names_from) if names_from != values_from else []
        if request.names_in(labels, *missing):
            break
    else:
        return _take_only_series(layout, request, missing, values_from) if is_unpivoted else layout
    if names_from not in layout.matched():
        return _rows_as_columns(layout, request, names_from, values_from)
    if not is_unpivoted:
        return layout
    for column in filter(request.is_named, missing):
        # The user listed the parts of an amount, and they are labels of the study's, such as types.
        if parts := request.names_in(labels, column):
            body = layout.body.filter(layout.labels(names_from).is_in(parts))
            return _name_figures(column, replace(layout, body=body), values_from)
    return _take_only_series(layout, request, missing, values_from)


def _distinct_labels(layout: Layout, position: int) -> list[str]:
    cells = layout.cells(position).unique(maintain_order=True).head(_limits.TABLE_COLUMNS)
    return list(dict.fromkeys(filter(None, cell_texts(cells))))


def _column_of_values(layout: Layout, request: TableRequest) -> int | None:
    """The one column of figures in a long table, whose rows say what each figure is."""
    selectors = {i for name in request.selectors for i in find_by_name(name, layout.headings)}
    unread = [i for i in layout.unread() if i not in selectors]
    candidates = [i for i in find_by_pattern(VALUES, layout.headings) if i in unread]
    candidates = candidates or [i for i in unread if holds_figures(layout.cells(i))]
    return candidates[0] if len(candidates) == 1 else None


def _rows_as_columns(
    layout: Layout, request: TableRequest, names_from: int, values_from: int
) -> Layout:
    layout = layout.apply_where(request.source)
    missing = [column for column in request.columns if column.name not in layout.positions]
    missing += map(InputColumn, request.missing_selectors(layout))
    labels = _distinct_labels(layout, names_from)
    if not (names := request.names_in(labels, *missing)):
        return layout
    unused = [label for label in labels if label not in names]
    if unused and not any(map(request.is_named, request.figures)):
        reason = f"the figures for {listed(unused, 3)} are not used"
        layout = layout.with_note("unused-rows", reason)
    reason = f"nothing under {quoted(layout.headings[names_from])}, so left out"
    layout = layout.drop_rows(layout.labels(names_from) == "", "blank-label", reason)
    return _find_by_heading(pivot(layout, names_from, values_from, names), request)


def _take_only_series(
    layout: Layout, request: TableRequest, missing: Sequence[InputColumn], figures: int
) -> Layout:
    """Take the figures for the one quantity requested, when no row is named for it."""
    column = max(missing, key=lambda column: (request.is_named(column), not column.optional))
    is_titled = request.names_in((*layout.headings[figures].labels, *layout.titles), column)
    if request.is_named(column) and not is_titled:
        return layout
    if request.missing_names(guess := _name_figures(column, layout, figures)):
        return guess
    layout = layout.apply_where(request.source)
    stubs = (layout.cells(i) for i in layout.unread() if i != figures)
    labels = [label for cells in stubs for label in constant_label(cells)]
    if labels and not (is_titled or request.source.where):
        reason = f"the figures for {listed(labels)} are taken as {column.name}"
        layout = layout.with_note("only-series", reason)
    return replace(_name_figures(column, layout, figures), is_guess=not is_titled)


def _name_figures(column: InputColumn, layout: Layout, figures: int) -> Layout:
    """Make a long layout's figures the requested column, with any unit that all its rows share."""
    shared = [label for i in range(figures) for label in constant_label(layout.cells(i))]
    units = filter(unit_in, (*layout.headings[figures].labels, *shared))
    headings = [*layout.headings[:figures], ColumnHeading((column.name, *units))]
    return replace(layout, headings=headings, positions=layout.positions | {column.name: [figures]})
