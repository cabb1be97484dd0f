"""Find a study's columns among a block's labels, whichever way they run.

A label is looked for among the headings, then by the values it takes, and then among the stubs.
If the block as it stands does not answer, its headings are made labels of its rows, and the same
search is made again.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from hstock_jax import _limits
from hstock_jax._errors import InputError, listed, quoted
from hstock_jax._specs.numbers import Bounds
from hstock_jax._tables import kinds
from hstock_jax._tables.blocks import Block
from hstock_jax._tables.columns import (
    Column,
    ColumnsNotFoundError,
    Heading,
    bare,
    in_yaml,
    like,
    match,
    names_it,
    positions,
)
from hstock_jax._tables.grid import all_shown
from hstock_jax._tables.layout import SECTION, Layout
from hstock_jax._tables.levels import fits, made_long
from hstock_jax._tables.reading import Reading
from hstock_jax._tables.turning import constant_label, pivoted

_VALUES = "(obs|observation)?values?|amount|figure|waarde|wert|valeur|valor"
_TIMES = "time(period)?|refdate|perioden?|jaar|jahr|ann[eé]e|a[nñ]n?o|år"
_OTHER_DATES = r"built|build|constr|demol|cohort|vintage|renew|bouw|bau|^age"


class LackingError(ColumnsNotFoundError):
    """A block lacks some of the labels asked for."""

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__(f"no column {listed(names)}")
        self.names = names


def arranged(block: Block, columns: Sequence[Column], source: Reading) -> Layout:
    """The rows that the source keeps, with the positions of the study's columns."""
    answers: list[Layout] = []
    failures: list[InputError] = []
    for layout, figures in _forms(block, columns, source):
        try:
            answers.append(_answer(layout, columns, source, figures))
        except InputError as error:
            failures.append(error)
        if answers and is_full(answers[-1], columns):
            return answers[-1]
    if answers and all(isinstance(error, LackingError) for error in failures):
        return answers[0]
    # What a block would lack if it were turned is of interest only where years run across it.
    is_dated = any(kinds.is_dated(label) for level in block.levels.values() for label in level)
    nearest = min(failures, key=distance)
    raise nearest if is_dated or not distance(nearest) else failures[0]


def distance(error: InputError) -> int:
    """How far a block came from answering. One that had every label came nearest."""
    return len(error.names) if isinstance(error, LackingError) else 0


def _forms(
    block: Block, columns: Sequence[Column], source: Reading
) -> Iterator[tuple[Layout, int | None]]:
    yield block.layout, None
    if long := made_long(block, columns, source):
        yield long, len(long.headings) - 1


def is_full(layout: Layout, columns: Sequence[Column]) -> bool:
    """Whether it has a figure and a label, of a study that asks for any."""
    figures = [column.name for column in columns if column.is_figure]
    labels = [column.name for column in columns if column.across and column.kind != "text"]
    return all(not names or layout.found.keys() & names for names in (figures, labels))


def _answer(
    layout: Layout, columns: Sequence[Column], source: Reading, figures: int | None
) -> Layout:
    """`figures` is the position of the one column of figures, in a layout that was made long."""
    layout = _by_heading(
        layout, [c for c in columns if figures is None or not c.is_figure], source, figures
    )
    layout = _by_values(layout, columns, source, figures)
    has_figures = any(column.is_figure and column.name in layout.found for column in columns)
    if figures is not None or _lacking(layout, columns, source) or not has_figures:
        layout = _by_stub(layout, columns, source, figures)
    if lacked := _lacking(layout, columns, source):
        raise LackingError(lacked)
    if figures in layout.unread():
        raise LackingError(
            [column.name for column in columns if column.is_figure][:1] or ["figures"]
        )
    for name, places in layout.rivals.items():
        headings = [layout.headings[i] for i in places]
        names = [
            h.place if list(map(str, headings)).count(str(h)) > 1 else str(h) for h in headings
        ]
        raise InputError(
            f"{layout.grid.name}: {listed(names)} could each be {name}. Name one under "
            f'"columns", as "columns: {{{name}: {in_yaml(names[0])}}}".'
        )
    return layout.filtered(source)


def _lacking(layout: Layout, columns: Sequence[Column], source: Reading) -> list[str]:
    names = [
        name for name in (*source.where, *source.added) if not positions(name, layout.headings)
    ]
    for column in columns:
        if column.name not in layout.found and (column.name in source.named or not column.optional):
            given = source.named.get(column.name, (column.name,))
            found = match(column, layout.headings, source)
            names += [name for name, at in zip(given, found, strict=True) if not at] or given
    return names


def _by_heading(
    layout: Layout, columns: Sequence[Column], source: Reading, figures: int | None
) -> Layout:
    spent = {*layout.chosen_by, figures}
    headings = [Heading(()) if i in spent else h for i, h in enumerate(layout.headings)]
    matches = {c.name: match(c, headings, source) for c in columns}
    found = {name: places for name, places in matches.items() if all(places)}
    rivals = {name: max(places, key=len) for name, places in found.items()}
    return replace(
        layout,
        found={name: [first for first, *_ in places] for name, places in found.items()}
        | layout.found,
        rivals=layout.rivals
        | {k: v for k, v in rivals.items() if len(v) > 1 and k not in layout.found},
    )


def _by_values(
    layout: Layout, columns: Sequence[Column], source: Reading, figures: int | None
) -> Layout:
    """Know labels that no heading names by what they are: years, periods or a study's types."""
    sought = [
        column
        for column in columns
        if column.name not in {*layout.found, *source.named}
        and (column.across or (column.kind == "text" and not column.optional))
    ]
    # Periods go first, since a year would pass for a period, and never the reverse.
    for column in sorted(sought, key=lambda column: column.kind != "period") * 2:
        free = [i for i in layout.unread() if i != figures and column.name not in layout.found]
        places = [i for i in free if _is_known_as(column, layout, i, columns, source)]
        spans = [i for i in places if any(map(kinds.is_span, kinds.sample(layout.cells(i))))]
        wants_years = any(c.kind == "year" and c.name not in layout.found for c in sought)
        if column.kind == "period" and (spans or wants_years):
            places = spans
        if len(places) == 1:
            layout = replace(layout, found=layout.found | {column.name: places})
            heading = layout.headings[places[0]]
            if heading.labels and heading.is_column:
                layout = layout.noting(
                    f"{quoted(heading)} is taken as {column.name}, by its values"
                )
    return layout


def _is_known_as(
    column: Column, layout: Layout, position: int, columns: Sequence[Column], source: Reading
) -> bool:
    heading, values = layout.headings[position], kinds.sample(layout.cells(position))
    if not fits(column, values) or like(_VALUES, [heading]):
        return False
    if column.labels:
        return True
    if column.kind == "text":
        names_figures = any(names_it(other, values, source) for other in columns if other.is_figure)
        return not (heading.labels or names_figures or heading == SECTION)
    if (
        isinstance(column.kind, Bounds)
        or column.name == "age"
        or not kinds.mostly(list(map(kinds.is_dated, values)))
    ):
        return False
    # A figure can look like a year, and a year can be that of anything.
    is_level = not heading.is_column
    is_stub = is_level or not (
        any(map(kinds.is_dated, heading.labels))
        or any(_holds_amounts(layout, i, columns) for i in range(position))
    )
    if column.kind == "period":
        return any(map(kinds.is_span, values)) or (is_stub and (is_level or not heading.labels))
    name = bare(str(heading))
    return bool(is_stub or re.fullmatch(_TIMES, name)) and not re.search(_OTHER_DATES, name)


def _holds_amounts(layout: Layout, position: int, columns: Sequence[Column]) -> bool:
    is_label = any(position in layout.found.get(c.name, ()) for c in columns if not c.is_figure)
    return not is_label and kinds.holds_figures(layout.cells(position))


def _by_stub(
    layout: Layout, columns: Sequence[Column], source: Reading, figures: int | None
) -> Layout:
    """Find what is still lacking among the labels of the rows."""
    wanted = [column for column in columns if column.name not in layout.found]
    is_turned = figures is not None
    figures = figures if is_turned else _column_of_values(layout, source)
    if figures is None or not any(column.is_figure for column in wanted):
        return layout
    wanted += [Column(name) for name in source.where if not positions(name, layout.headings)]
    for by in (i for i in range(len(layout.headings)) if i != figures):
        labels = _labels(layout, by)
        if not any(names_it(column, labels, source) for column in wanted if column.is_figure):
            continue
        if by in (i for found in layout.found.values() for i in found):
            return _named_parts(layout, wanted, source, by, figures) if is_turned else layout
        layout = layout.filtered(source)
        labels = _labels(layout, by)
        headings = [Heading((label,)) for label in labels]
        chosen = {
            i for column in wanted for places in match(column, headings, source) for i in places
        }
        names = [labels[i] for i in sorted(chosen)]
        if not names:
            return layout
        rest = [label for label in labels if label not in names]
        if rest and not any(column.name in source.named for column in wanted if column.is_figure):
            layout = layout.noting(f"the figures for {listed(rest, 3)} are not used")
        is_blank = all_shown(layout.cells(by)) == ""
        layout = layout.without(
            is_blank, f"nothing under {quoted(layout.headings[by])}, so left out"
        )
        return _by_heading(pivoted(layout, by, figures, names), columns, source, figures)
    return _sole_series(layout, wanted, source, figures) if is_turned else layout


def _labels(layout: Layout, position: int) -> list[str]:
    cells = layout.cells(position)
    labels = all_shown(cells.unique(maintain_order=True).head(_limits.TABLE_COLUMNS))
    return list(dict.fromkeys(filter(None, labels)))


def _column_of_values(layout: Layout, source: Reading) -> int | None:
    """The one column of figures in a long table, whose rows say what each figure is."""
    chosen = {i for name in source.where for i in positions(name, layout.headings)}
    free = [i for i in layout.unread() if i not in chosen]
    places = [i for i in like(_VALUES, layout.headings) if i in free]
    places = places or [i for i in free if kinds.holds_figures(layout.cells(i))]
    return places[0] if len(places) == 1 else None


def _named_parts(
    layout: Layout, wanted: Sequence[Column], source: Reading, by: int, figures: int
) -> Layout:
    """The user listed the parts of an amount, and they are labels of the study's, such as types."""
    labels = _labels(layout, by)
    headings = [Heading((label,)) for label in labels]
    for column in wanted:
        if column.is_figure and column.name in source.named and names_it(column, labels, source):
            names = [labels[i] for places in match(column, headings, source) for i in places]
            body = layout.body.filter(all_shown(layout.cells(by)).is_in(names))
            return _taken_as(column, replace(layout, body=body), figures)
    return _sole_series(layout, wanted, source, figures)


def _sole_series(layout: Layout, wanted: Sequence[Column], source: Reading, figures: int) -> Layout:
    """Where no row is named for it, the figures are those of the one quantity asked for."""
    quantities = [column for column in wanted if column.is_figure]
    named = [column for column in quantities if column.name in source.named]
    column = (named or [c for c in quantities if not c.optional] or quantities)[0]
    is_named = names_it(column, (*layout.headings[figures].labels, *layout.titles), source)
    if _lacking(
        layout, [c for c in wanted if c is not column and c.name not in source.where], source
    ):
        return layout
    if named and not is_named:
        return layout
    layout = layout.filtered(source)
    stubs = (layout.cells(i) for i in layout.unread() if i != figures)
    labels = [label for cells in stubs for label in constant_label(cells)]
    if labels and not is_named and not source.where:
        layout = layout.noting(f"the figures for {listed(labels)} are taken as {column.name}")
    return replace(_taken_as(column, layout, figures), is_guess=not is_named)


def _taken_as(column: Column, layout: Layout, figures: int) -> Layout:
    """Give a long layout's figures to a column, with the unit of any label that they all share."""
    shared = [label for i in range(figures) for label in constant_label(layout.cells(i))]
    units = filter(kinds.unit_in, (*layout.headings[figures].labels, *shared))
    return replace(
        layout,
        headings=[*layout.headings[:figures], Heading((column.name, *units))],
        found=layout.found | {column.name: [figures]},
    )
