"""Choose, among a source's sheets and blocks, the one that answers a study."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import polars as pl

from hstock_jax._errors import InputError, listed, printable, quoted
from hstock_jax._tables import kinds
from hstock_jax._tables.arranging import LackingError, arranged, distance, is_full
from hstock_jax._tables.blocks import Block, stacked
from hstock_jax._tables.columns import Column, ColumnsNotFoundError, names_it
from hstock_jax._tables.dividing import blocks
from hstock_jax._tables.formats.opening import grids, release
from hstock_jax._tables.grid import CELLS, Grid, shown
from hstock_jax._tables.layout import SECTION, Layout
from hstock_jax._tables.reading import Reading


class _Answer(NamedTuple):
    block: Block
    layout: Layout
    beside: list[Block]
    """The other tables in its grid."""

    def cells(self) -> list[list[str]]:
        """The cells that would be read, row by row."""
        found = [str(i) for _, places in sorted(self.layout.found.items()) for i in places]
        body = self.layout.body
        return [list(map(shown, row)) for row in body.select(found or CELLS).rows()]


def chosen(source: Reading, columns: Sequence[Column]) -> Layout:
    every = grids(source)
    answers: list[_Answer] = []
    failures: list[tuple[InputError, Block]] = []
    for grid in every:
        # Once a text file has answered at one separator, its other splits are of no interest.
        if not ((grid.hidden and source.sheet is None) or (answers and grid.separator)):
            answers += _answers(grid, source, columns, failures)
    if not answers:
        raise _nearest(failures, source, [grid.sheet for grid in every if grid.hidden])

    release()

    def rank(answer: _Answer) -> tuple[bool, ...]:
        layout = answer.layout
        return bool(layout.body.height), is_full(layout, columns), not layout.is_guess

    best = [answer for answer in answers if rank(answer) == max(map(rank, answers))]
    if whole := _continued(best, columns):
        best = [whole]
    _refuse_rivals(best, source)
    block, layout, beside = best[0]
    if beside and not source.range:
        places = ", ".join(str(other.layout.range) for other in beside[:6]) + ", ..." * (
            len(beside) > 6
        )
        layout = layout.noting(
            f"the table at {block.layout.range} is read, and not what is at {places}"
        )
    return replace(layout, notes=(*layout.grid.notes, *layout.notes))


def _see_inspect(source: Reading) -> str:
    return f' "hstock inspect {source.file}" shows what is there.' if source.file else ""


def _answers(
    grid: Grid,
    source: Reading,
    columns: Sequence[Column],
    failures: list[tuple[InputError, Block]],
) -> Iterator[_Answer]:
    found = blocks(grid, source, partial(_names_all, columns, source))
    answered: list[Block] = []
    for block in (*stacked(found), *found):
        if block in answered:
            continue
        try:
            layout = arranged(block, columns, source)
        except InputError as error:
            failures.append((error, block))
            continue
        if not (columns or _has_named_figures(layout)):
            failures.append((LackingError([]), block))
        elif not block.parts or _is_one_table(layout, source):
            answered += block.parts
            own = block.parts or (block,)
            rest = [b for b in found if b.layout.body.height and b not in own]
            yield _Answer(block, layout, rest)


def _names_all(columns: Sequence[Column], source: Reading, labels: Sequence[str]) -> bool:
    named = [column for column in columns if names_it(column, labels, source)]
    is_complete = all(column in named for column in columns if not column.optional)
    return is_complete and len(named) >= min(2, max(1, len(columns)))


def _has_named_figures(layout: Layout) -> bool:
    headed = (i for i, heading in enumerate(layout.headings) if heading.labels)
    return any(kinds.holds_figures(layout.cells(i)) for i in headed)


def _is_one_table(stack: Layout, source: Reading) -> bool:
    """Tables with titles of their own go together only if the study has a use for the titles."""
    is_unused = any(stack.headings[i] == SECTION for i in stack.unread())
    return not is_unused or source.add_up is True or SECTION.place in source.added


def _continued(answers: Sequence[_Answer], columns: Sequence[Column]) -> _Answer | None:
    """One table, if the later blocks only carry the first one's named rows on into other years."""
    first, layouts = answers[0], [answer.layout for answer in answers]
    years = [
        i
        for c in columns
        if c.kind == "year" and c.across
        for i in first.layout.found.get(c.name, [])
    ]
    if len(answers) < 2 or not years or first.layout.is_guess:
        return None

    def form(layout: Layout) -> tuple[object, ...]:
        read = [layout.headings[i].labels for found in layout.found.values() for i in found]
        return layout.grid, layout.found, layout.body.columns, read

    if any(a.block.title or form(a.layout) != form(first.layout) for a in answers[1:]) or (
        pl.concat(layout.cells(years[0]).unique() for layout in layouts).is_duplicated().any()
    ):
        return None
    layout = replace(
        first.layout,
        body=pl.concat(layout.body for layout in layouts),
        notes=tuple(note for layout in layouts for note in layout.notes),
        spilled=tuple(row for layout in layouts for row in layout.spilled),
    )
    places = ", ".join(str(layout.range) for layout in layouts)
    beside = [block for block in first.beside if all(block is not a.block for a in answers)]
    return _Answer(first.block, layout.noting(f"the tables at {places} are read as one"), beside)


def _refuse_rivals(answers: Sequence[_Answer], source: Reading) -> None:
    if len(answers) == 1:
        return
    sheets = list(dict.fromkeys(answer.layout.grid.sheet for answer in answers))
    if len(sheets) > 1:
        raise InputError(
            f"{source.file}: {len(sheets)} sheets could be meant ({listed(sheets)}); "
            f'name one as "sheet".{_see_inspect(source)}'
        )
    readings = [answer.cells() for answer in answers]
    if any(cells != readings[0] for cells in readings):
        lines = [
            f"  range: {block.layout.range}  # {f'{quoted(block.title)}: ' * bool(block.title)}"
            + printable("; ".join(", ".join(row) for row in cells[:3]))[:100]
            for (block, *_), cells in zip(answers[:8], readings, strict=False)
        ]
        is_stack = len(stacked([answer.block for answer in answers])) == 1
        raise InputError(
            f"{answers[0].layout.grid.name}: {len(answers)} tables could be meant, and they "
            + (
                'differ. Take all with "add_up: section", or choose one:\n'
                if is_stack
                else "differ. Choose one:\n"
            )
            + "\n".join(lines)
        )


def _nearest(
    failures: list[tuple[InputError, Block]], source: Reading, hidden: list[str | None]
) -> InputError:
    """The fault of the block that came nearest to answering."""
    unseen = f' Hidden sheets ({listed(hidden)}) are read only if named as "sheet".' * bool(
        hidden and source.sheet is None
    )
    if not failures:
        part = f"in {source.range}" if source.range else "in it"
        return InputError(f"{source.file or 'the table'}: there is nothing {part}.{unseen}")
    error, block = min(
        failures,
        key=lambda item: (
            distance(item[0]),
            -item[1].layout.body.width * bool(item[1].layout.body.height),
        ),
    )
    if not isinstance(error, LackingError):
        return error
    layout = block.layout
    headings = [str(heading) for heading in layout.headings if heading.labels]
    if not (headings and error.names):
        cause = 'no row of headings stands above its numbers. Give a "range" and its "header_rows".'
    else:
        stubs = [
            cell for cell in dict.fromkeys(kinds.sample(layout.cells(0))) if kinds.is_word(cell)
        ]
        rows = f", and its rows are {listed(stubs, 6)}" * bool(stubs)
        cause = (
            f"no column {listed(error.names)}. The nearest table, at {block.layout.range}, has the "
            f'headings {listed(headings)}{rows}. Say which is which under "columns".'
        )
    return ColumnsNotFoundError(f"{layout.grid.name}: {cause}{unseen}{_see_inspect(source)}")
