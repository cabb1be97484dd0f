"""Select the one table, among a source's sheets and blocks, that has the requested columns."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from hstock_jax._errors import InputError, listed, printable, quoted
from hstock_jax._specs.text import Files
from hstock_jax._tables.blocks import Block, stack_blocks
from hstock_jax._tables.cell_types import is_word, sample
from hstock_jax._tables.columns import ColumnsNotFoundError
from hstock_jax._tables.formats.detect import open_grids
from hstock_jax._tables.grid import CELLS, Grid, cell_text
from hstock_jax._tables.layout import SECTION, Layout, concatenate
from hstock_jax._tables.match_columns import MissingColumnsError, count_missing, match_columns
from hstock_jax._tables.options import TableOptions
from hstock_jax._tables.request import TableRequest
from hstock_jax._tables.split_blocks import split_blocks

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


def select_table(request: TableRequest, files: Files) -> Layout:
    """The layout of the one block that matches. If none does, or several differ, refuse."""
    source, all_grids = request.source, open_grids(request.source, files)
    hidden = [grid for grid in all_grids if grid.hidden and source.sheet is None]
    matches: list[_Match] = []
    failures: list[_Failure] = []
    for grid in all_grids:
        # Once a text file has answered at one separator, its other splits are of no interest.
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
        layout = layout.with_note(
            "other-tables", f"the table at {layout.range} is read, and not what is at {ranges}"
        )
    return replace(layout, notes=(*layout.grid.notes, *layout.notes))


def _match_blocks(grid: Grid, request: TableRequest) -> Iterator[_Match | _Failure]:
    blocks = split_blocks(grid, request.source, request.is_heading_row)
    stacked_parts: list[Block] = []
    for block in (*stack_blocks(blocks), *blocks):
        if block in stacked_parts:
            continue
        try:
            layout = match_columns(block, request)
        except InputError as error:
            yield _Failure(block, error)
            continue
        headed = (i for i, heading in enumerate(layout.headings) if heading.labels)
        if not (request.columns or layout.has_figures(headed)):
            yield _Failure(block, MissingColumnsError([]))
        elif not block.parts or _is_one_table(layout, request.source):
            stacked_parts += block.parts
            neighbours = [
                neighbour for neighbour in blocks if neighbour not in (block, *block.parts)
            ]
            yield _Match(
                block,
                layout,
                [neighbour for neighbour in neighbours if neighbour.layout.body.height],
            )


def _is_one_table(stack: Layout, source: TableOptions) -> bool:
    """Whether stacked blocks may be read as one. Titled ones may only if the titles are used."""
    is_unused = any(stack.headings[i] == SECTION for i in stack.unread())
    return not is_unused or source.add_up is True or SECTION.place in source.added


def _join_continuations(matches: Sequence[_Match], request: TableRequest) -> _Match | None:
    """Join the matches, if the later ones only continue the first one's rows into other years."""

    def signature(layout: Layout) -> tuple[object, ...]:
        read = [layout.headings[i].labels for i in layout.matched()]
        return layout.grid, layout.found, layout.body.columns, read

    (block, first, neighbours), *later = matches
    dates = (column for column in request.labels if column.kind == "year" and column.across)
    year = next((first.found[date.name][0] for date in dates if date.name in first.found), None)
    is_alike = all(
        not match.block.title and signature(match.layout) == signature(first) for match in later
    )
    if year is None or first.is_guess or not (later and is_alike):
        return None
    layouts = [match.layout for match in matches]
    if pl.concat(layout.cells(year).unique() for layout in layouts).is_duplicated().any():
        return None
    parts = [match.block for match in later]
    return _Match(
        block,
        concatenate(layouts),
        [neighbour for neighbour in neighbours if neighbour not in parts],
    )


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
    lines = [
        f"{first.layout.grid.name}: {len(matches)} tables could be meant, and differ. {advice}:"
    ]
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
        return InputError(
            f"{source.file or 'the table'}: there is nothing in {source.range or 'it'}.{hidden_hint}"
        )

    def remoteness(failure: _Failure) -> tuple[int, int]:
        body = failure.block.layout.body
        return count_missing(failure.error), -body.width * bool(body.height)

    block, error = min(failures, key=remoteness)
    if not isinstance(error, MissingColumnsError):
        return error
    cause = _describe_missing(block.layout, error.names, source)
    return ColumnsNotFoundError(
        f"{block.layout.grid.name}: {cause}{hidden_hint}{_inspect_hint(source)}"
    )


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
