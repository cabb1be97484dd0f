"""Find the requested columns in a block, whichever way its labels run.

A column is looked for in three places, in order: among the headings, by the values that it holds,
and among the labels of the rows.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from hstock_jax import _limits
from hstock_jax._errors import InputError, listed, quoted
from hstock_jax._tables.blocks import Block, with_categories
from hstock_jax._tables.cell_types import (
    constant_label,
    holds_dates,
    holds_figures,
    is_dated,
    is_span,
    sample,
    split_periods,
)
from hstock_jax._tables.columns import (
    BUILT,
    ColumnHeading,
    ColumnsNotFoundError,
    InputColumn,
    bare,
    in_yaml,
    like,
    positions,
)
from hstock_jax._tables.grid import cell_texts
from hstock_jax._tables.layout import SECTION, Layout
from hstock_jax._tables.request import TableRequest, could_hold
from hstock_jax._tables.reshape import pivot, unpivot_labelled
from hstock_jax._tables.units import unit_in

_VALUES = "(obs|observation)?values?|amount|figure|waarde|wert|valeur|valor"
_TIMES = "time(period)?|refdate|perioden?|jaar|jahr|ann[eé]e|a[nñ]n?o|år"

_OTHER_DATES = r"built|build|constr|demol|cohort|vintage|renew|bouw|bau|^age"


class MissingColumnsError(ColumnsNotFoundError):
    """A block lacks some of the labels asked for."""

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__(f"no column {listed(names)}")
        self.names = names


def match_columns(block: Block, request: TableRequest) -> Layout:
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
    if layouts and all(isinstance(error, MissingColumnsError) for error in failures):
        return layouts[0]
    # What the unpivoted block lacks is worth reporting only if years run across the block.
    has_dates = any(is_dated(label) for level in block.levels.values() for label in level)
    nearest = min(failures, key=count_missing)
    raise nearest if has_dates or not count_missing(nearest) else failures[0]


def count_missing(error: InputError) -> int:
    """How many columns a block lacked. A block that failed for another reason lacked none."""
    return len(error.names) if isinstance(error, MissingColumnsError) else 0


def _candidate_layouts(block: Block, request: TableRequest) -> Iterator[Layout]:
    """The block as it stands, and then with its headings as labels of its rows."""
    yield with_categories(block.layout, request.user_labels)
    if block.levels and (unpivoted := unpivot_labelled(block, request)):
        yield unpivoted


def _match_layout(layout: Layout, request: TableRequest) -> Layout:
    layout = _find_by_values(_find_by_heading(layout, request), request)
    if request.missing_names(layout) or not any(c.name in layout.found for c in request.figures):
        layout = _find_by_row_labels(layout, request)
    if missing := request.missing_names(layout):
        raise MissingColumnsError(missing)
    if layout.figures in layout.unread():
        raise MissingColumnsError([column.name for column in request.figures][:1] or ["figures"])
    for name, candidates in layout.rivals.items():
        # A column that was made from a row is named by that row's label, without its unit.
        rivals = [layout.headings[i] for i in candidates]
        texts = [str(rival) if rival.is_column else rival.labels[0] for rival in rivals]
        names = texts if len(set(texts)) == len(texts) else [rival.place for rival in rivals]
        advice = f'Name one under "columns", as "columns: {{{name}: {in_yaml(names[0])}}}"'
        is_amount = any(column.amount for column in request.columns if column.name == name)
        if is_amount and name not in request.source.named:
            parts = ", ".join(map(in_yaml, names))
            advice += f'; or, if they are its parts, all: "columns: {{{name}: [{parts}]}}"'
        raise InputError(f"{layout.grid.name}: {listed(names)} could each be {name}. {advice}.")
    return layout.apply_where(request.source)


def _find_by_heading(layout: Layout, request: TableRequest) -> Layout:
    used = {*layout.used_labels, layout.figures}
    headings = [
        ColumnHeading(()) if i in used else heading for i, heading in enumerate(layout.headings)
    ]
    matched, rivals = dict(layout.found), dict(layout.rivals)
    # While all the figures are in one column, the others can only be labels.
    for column in request.labels if layout.figures in layout.unread() else request.columns:
        if column.name not in matched and all(parts := request.match(column, headings)):
            matched[column.name] = [part[0] for part in parts]
            if len(candidates := max(parts, key=len)) > 1:
                rivals[column.name] = candidates
    return replace(layout, found=matched, rivals=rivals)


def _find_by_values(layout: Layout, request: TableRequest) -> Layout:
    """Find columns that no heading names by their values: years, periods or the study's types."""
    sought = [
        column
        for column in request.labels
        if column.name not in layout.found and not request.is_named(column)
        if column.across or (column.kind == "text" and not column.optional)
        if column.name != "age"  # Any small numbers would pass for ages.
    ]
    # A year would pass for a period, so spans are looked for first, and any period again last.
    periods = [column for column in sought if column.kind == "period"]
    for column in (*periods, *(column for column in sought if column not in periods), *periods):
        if column.name in layout.found:
            continue
        unread = [i for i in layout.unread() if i != layout.figures]
        candidates = [i for i in unread if _is_identified_by_values(column, layout, i, request)]
        spans = [i for i in candidates if _has_spans(sample(layout.cells(i)))]
        wants_years = any(c.kind == "year" and c.name not in layout.found for c in sought)
        if column in periods and (spans or wants_years):
            candidates = spans
        if len(candidates) == 1:
            layout = replace(layout, found=layout.found | {column.name: candidates})
            if (heading := layout.headings[candidates[0]]).labels and heading.is_column:
                reason = f"{quoted(heading)} is taken as {column.name}, by its values"
                layout = layout.with_note("column-by-values", reason)
            elif column.kind == "period" and not (spans or like(BUILT, [heading])):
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
    if column.kind == "period" and 2 * len(worded_periods := split_periods(values)) > len(
        set(values)
    ):
        return len({words for words, _ in worded_periods.values()}) == 1
    if not could_hold(column, values) or like(_VALUES, [heading]):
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
    name = bare(str(heading))
    return bool(is_stub or re.fullmatch(_TIMES, name)) and not re.search(_OTHER_DATES, name)


def _is_stub(layout: Layout, position: int, request: TableRequest) -> bool:
    """Whether a column stands before all the figures, and under no year."""
    labels = {i for column in request.labels for i in layout.found.get(column.name, ())}
    before = (i for i in range(position) if i not in labels)
    return not (any(map(is_dated, layout.headings[position].labels)) or layout.has_figures(before))


def _find_by_row_labels(layout: Layout, request: TableRequest) -> Layout:
    """Find what is still lacking among the labels of the rows, and make columns of those rows."""
    is_unpivoted = layout.figures is not None
    values_from = layout.figures if is_unpivoted else _column_of_values(layout, request)
    missing = [column for column in request.figures if column.name not in layout.found]
    if values_from is None or not missing:
        return layout
    stubs = (i for i in range(len(layout.headings)) if i != values_from)
    names_from = next(
        (i for i in stubs if request.names_in(_distinct_labels(layout, i), *missing)), None
    )
    if names_from is not None and names_from not in layout.matched():
        return _rows_as_columns(
            layout.apply_where(request.source), request, names_from, values_from
        )
    if not is_unpivoted:
        return layout
    for column in filter(request.is_named, missing):
        # The user listed the parts of an amount, and they are labels of the study's, such as types.
        if names_from is not None and (
            parts := request.names_in(_distinct_labels(layout, names_from), column)
        ):
            body = layout.body.filter(layout.labels(names_from).is_in(parts))
            return _name_figures(column, replace(layout, body=body), values_from)
    return _take_only_series(layout, request, missing, values_from)


def _distinct_labels(layout: Layout, position: int) -> list[str]:
    cells = layout.cells(position).unique(maintain_order=True).head(_limits.TABLE_COLUMNS)
    return list(dict.fromkeys(filter(None, cell_texts(cells))))


def _column_of_values(layout: Layout, request: TableRequest) -> int | None:
    """The one column of figures in a long table, whose rows say what each figure is."""
    selectors = {i for name in request.selectors for i in positions(name, layout.headings)}
    unread = [i for i in layout.unread() if i not in selectors]
    candidates = [i for i in like(_VALUES, layout.headings) if i in unread]
    candidates = candidates or [i for i in unread if holds_figures(layout.cells(i))]
    return candidates[0] if len(candidates) == 1 else None


def _rows_as_columns(
    layout: Layout, request: TableRequest, names_from: int, values_from: int
) -> Layout:
    missing = [column for column in request.columns if column.name not in layout.found]
    missing += [
        InputColumn(name) for name in request.selectors if not positions(name, layout.headings)
    ]
    labels = _distinct_labels(layout, names_from)
    if not (names := request.names_in(labels, *missing)):
        return layout
    unused = [label for label in labels if label not in names]
    if unused and not any(map(request.is_named, request.figures)):
        layout = layout.with_note(
            "unused-rows", f"the figures for {listed(unused, 3)} are not used"
        )
    is_blank = layout.labels(names_from) == ""
    layout = layout.without_rows(
        is_blank, "blank-label", f"nothing under {quoted(layout.headings[names_from])}, so left out"
    )
    return _find_by_heading(pivot(layout, names_from, values_from, names), request)


def _take_only_series(
    layout: Layout, request: TableRequest, missing: Sequence[InputColumn], figures: int
) -> Layout:
    """Take the figures for the one quantity requested, when no row is named for it."""
    column = max(
        missing, key=lambda candidate: (request.is_named(candidate), not candidate.optional)
    )
    is_titled = request.names_in((*layout.headings[figures].labels, *layout.titles), column)
    if request.is_named(column) and not is_titled:
        return layout
    if request.missing_names(guess := _name_figures(column, layout, figures)):
        return guess
    layout = layout.apply_where(request.source)
    stubs = (layout.cells(i) for i in layout.unread() if i != figures)
    labels = [label for cells in stubs for label in constant_label(cells)]
    if labels and not (is_titled or request.source.where):
        layout = layout.with_note(
            "only-series", f"the figures for {listed(labels)} are taken as {column.name}"
        )
    return replace(_name_figures(column, layout, figures), is_guess=not is_titled)


def _name_figures(column: InputColumn, layout: Layout, figures: int) -> Layout:
    """Make a long layout's figures the requested column, with any unit that all its rows share."""
    shared = [label for i in range(figures) for label in constant_label(layout.cells(i))]
    units = filter(unit_in, (*layout.headings[figures].labels, *shared))
    return replace(
        layout,
        headings=[*layout.headings[:figures], ColumnHeading((column.name, *units))],
        found=layout.found | {column.name: [figures]},
    )
