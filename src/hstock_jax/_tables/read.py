"""Ask a source for columns, and get them as a table of typed values."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, collected_notes, listed, note, quoted, suggestion, tell
from hstock_jax._specs.numbers import Bounds
from hstock_jax._specs.text import FileCache
from hstock_jax._specs.years import date_orders, from_serial, parse_typed_year, part_of_year
from hstock_jax._tables import months, totals
from hstock_jax._tables.cells import (
    ERROR,
    FIGURE,
    Notation,
    constant_label,
    decimal_mark,
    parse_column,
)
from hstock_jax._tables.columns import ColumnsNotFoundError, InputColumn, without_unit
from hstock_jax._tables.grid import ROW, cell_text
from hstock_jax._tables.layout import Layout
from hstock_jax._tables.options import TableOptions
from hstock_jax._tables.request import TableRequest
from hstock_jax._tables.select_table import select_table
from hstock_jax._tables.table import Table
from hstock_jax._tables.units import is_unit, unit_factor
from hstock_jax._tables.vocabulary import MISSING

_QUANTITY = rf"^\P{{L}}*\d[^\p{{L}}/]*([\w/²³]{{1,8}})?$|{FIGURE}|{ERROR}"
"""A number, perhaps with a unit. A reference such as 10.1000/xyz.123 is not one."""
OtherColumns = Bounds | Callable[[str], InputColumn | None]
"""How to read the columns that were not asked for: all as numbers, or each as its heading says."""


def read(
    source: TableOptions,
    columns: Sequence[InputColumn],
    files: FileCache,
    *,
    other_columns: OtherColumns | None = None,
    most_rows: int = _limits.TABLE_ROWS,
    may_be_empty: bool = False,
    is_trial: bool = False,
) -> Table:
    """Find `columns` in a source, however it is laid out, and give a row for each set of labels.

    A trial, which tests some advice before it is given, makes no trials of its own.
    """
    reread = partial(
        read,
        columns=columns,
        files=files,
        other_columns=other_columns,
        most_rows=most_rows,
        is_trial=True,
    )
    requested_count, are_amounts = len(columns), isinstance(other_columns, Bounds)
    if may_be_empty and source.rows == []:
        source = source.model_copy(update={"rows": [dict.fromkeys(c.name for c in columns)]})
    named = [name for name in source.named if all(name != column.name for column in columns)]
    if isinstance(other_columns, Bounds) and named:
        added = [InputColumn(name, other_columns, gaps=True, amount=True) for name in named]
        columns, other_columns = [*columns, *added], None
    layout = select_table(TableRequest(columns, source), files)
    if layout.is_guess and callable(other_columns):
        _refuse_other_figures(layout, columns, other_columns)
    if other_columns:
        layout, columns = _with_other_columns(layout, columns, other_columns)
    _check_option_names(layout, source, [column.name for column in columns])
    quantities = [column.name for column in columns[requested_count:] if are_amounts]
    columns = [column for column in columns if column.name in layout.positions]
    layout = _expand_short_dates(layout, columns)
    if any(column.amount for column in columns):
        layout = totals.drop_derived_rows(layout)
    if layout.body.height > most_rows:
        raise InputError(f"{layout.grid.name}: more rows than the limit of {most_rows:,}.")
    if layout.body.is_empty() and not (may_be_empty and source.file is None):
        raise InputError(f"{layout.grid.name}: there are no rows under its header.")
    with collected_notes() as notes:
        table = _parse_table(layout, columns, source)
    if (is_total := totals.find_totals(table)).any():
        reason = "a total among its parts, so left out"
        layout = layout.drop_rows(is_total, "total-left-out", reason)
        table, notes = _parse_table(layout, columns, source), []
    tell(*layout.notes, *notes)
    table.reread = None if is_trial else reread
    _note_unknown_amounts(table, quantities)
    months.combine_into_years(table)
    return table


def _refuse_other_figures(
    layout: Layout, columns: Sequence[InputColumn], other_column: Callable[[str], Any]
) -> None:
    """A table's only figures are not taken for those requested, if they are known as others."""
    labels = (label for i in layout.unread() for label in constant_label(layout.cells(i)))
    if any(map(other_column, labels)):
        names = listed(column.name for column in columns if column.is_figure)
        raise ColumnsNotFoundError(f"{layout.grid.name}: no column {names}.")


def _expand_short_dates(layout: Layout, columns: Sequence[InputColumn]) -> Layout:
    """Spell out a column of dates that are all shortened alike, as 43831, 202001 or Jan-20 are."""
    for i in (layout.position(c.name) for c in columns if c.kind in ("year", "period")):
        cells = layout.labels(i)
        texts = cells.filter(cells != "").unique(maintain_order=True)
        if texts.is_empty():
            continue
        if texts.str.contains(r"^[1-7]\d{4}$").all():
            dates = [str(from_serial(text)) for text in texts]
        elif texts.str.contains(r"^(19|20)\d\d(0[1-9]|1[0-2])$").all():
            dates = [f"{text[:4]}M{text[4:]}" for text in texts]
        elif all(re.fullmatch(r"\D+-\d\d", text) and part_of_year(text[:-3]) for text in texts):
            # Spreadsheets turn the century at 2030, but a series may run on past that.
            latest = 2099 if {"29", "30"} <= set(texts.str.tail(2)) else 2029
            dates = [f"{text[:-3]} {parse_typed_year(text, latest)}" for text in texts]
        else:
            continue
        layout = replace(layout, body=layout.body.with_columns(cells.replace(texts, dates)))
        reason = f"under {quoted(layout.headings[i])}, {quoted(texts[0])} is taken as {dates[0]}"
        layout = layout.with_note("short-dates", reason)
    return layout


def _note_unknown_amounts(table: Table, quantities: Sequence[str]) -> None:
    """Note a quantity that is marked as not known, such as "NA", since it will count as zero."""
    for name in quantities:
        marks = table.layout.labels(position := table.layout.position(name))
        is_unknown = table.frame[name].is_null() & marks.str.contains(r"[^\p{Pd}]")
        for index in (is_unknown & marks.str.to_lowercase().is_in(MISSING)).arg_true()[:1]:
            place = f"{table.name}, {table.layout.place(index, position)}"
            note("unknown-amount", f"{name} is {quoted(marks[index])}, so counts as none.", place)


def _with_other_columns(
    layout: Layout, columns: Sequence[InputColumn], other_columns: OtherColumns
) -> tuple[Layout, list[InputColumn]]:
    """Add the columns that were not requested by name, such as one for each material."""
    columns, matched = list(columns), dict(layout.positions)
    for i in layout.unread():
        heading = layout.headings[i]
        labels = (without_unit(label) for label in heading.labels if not is_unit(label))
        name = " / ".join(filter(None, labels))
        if not isinstance(other_columns, Bounds):
            column = other_columns(str(heading)) if heading.labels else None
        elif name and layout.cells(i).str.contains(_QUANTITY).any():
            column = InputColumn(name, other_columns, gaps=True, amount=True)
        else:
            continue
        if column and column.name in matched:
            raise InputError(
                f"{layout.grid.name}: two columns could each be {quoted(column.name)}. Rename one."
            )
        if column:
            columns.append(column)
            matched[column.name] = [i]
    return replace(layout, positions=matched), columns


def _check_option_names(layout: Layout, source: TableOptions, known: list[str]) -> None:
    multiplied = source.multiply if isinstance(source.multiply, dict) else {}
    yearly = source.yearly if isinstance(source.yearly, dict) else {}
    for key, names in (("columns", source.named), ("multiply", multiplied), ("yearly", yearly)):
        for name in names:
            if name not in known:
                raise InputError(
                    f"{layout.grid.name}: {quoted(name)}, under {quoted(key)}, means nothing "
                    f"in this kind of table; {suggestion(name, known)}"
                )


def _parse_table(layout: Layout, columns: Sequence[InputColumn], source: TableOptions) -> Table:
    """Parse the cells of each requested column, and record those that cannot be read."""
    table = Table(layout, columns, source)
    if layout.overlong_rows:
        table.refuse(
            layout.body[ROW].is_in(layout.overlong_rows),
            "more cells than the header has. Put quotes around a cell that holds the separator",
        )

    def cells_of(is_kind: Callable[[Any], bool]) -> pl.Series:
        selected = [i for c in columns if is_kind(c.kind) for i in layout.positions[c.name]]
        return pl.concat([pl.Series(dtype=pl.String), *map(layout.cells, selected)]).drop_nulls()

    numbers = cells_of(lambda kind: isinstance(kind, Bounds))
    notation = Notation(
        source.decimal or decimal_mark(layout.grid, numbers),
        date_orders(cells_of(lambda kind: kind == "date")),
    )
    for column in columns:
        parts = [_parse_column(table, column, i, notation) for i in layout.positions[column.name]]
        table.frame = table.frame.hstack([_sum_parts(table, column, parts).alias(column.name)])
    return table


def _sum_parts(table: Table, column: InputColumn, parts: Sequence[pl.Series]) -> pl.Series:
    """The sum of the parts that have a value, where any has."""
    if len(parts) == 1:
        return parts[0]
    if not isinstance(column.kind, Bounds):
        raise InputError(f"{table.name}: only numbers add up; name one column for {column.name}.")
    frame = pl.DataFrame({str(i): part for i, part in enumerate(parts)})
    is_empty = frame.select(pl.all_horizontal(pl.all().is_null())).to_series()
    for position, part in zip(table.layout.positions[column.name], parts, strict=True):
        if column.gaps:
            heading = quoted(table.layout.headings[position])
            sentence = f"{heading} has no value, so {column.name} is the sum of the rest."
            table.layout.note_first(part.is_null() & ~is_empty, "partial-sum", sentence, position)
    return frame.sum_horizontal().set(is_empty, None)


def _parse_column(
    table: Table, column: InputColumn, position: int, notation: Notation
) -> pl.Series:
    text, heading = table.layout.cells(position).fill_null(""), table.layout.headings[position]
    name = str(heading) if heading.labels else column.name
    if column.amount and not column.gaps and any(c.kind == "period" for c in table.columns):
        is_nil = text.str.contains(r"^\p{Pd}$")
        table.layout.note_first(is_nil, "dash-as-zero", "a dash is taken as zero.", position)
        text = text.set(is_nil, "0")
    values, causes = parse_column(text, column, notation)
    unreadable = text.is_in(list(causes))

    def refuse(faulty: pl.Series, cause: Callable[[int], str]) -> None:
        table.refuse(
            faulty,
            lambda row: f"{name} {quoted(cell_text(text[row['index']]))} {cause(row['index'])}",
            position,
        )

    hint = ' (give the table\'s "decimal")'
    causes |= {cell: cause + hint for cell, cause in causes.items() if "decimal" in cause}
    refuse(unreadable, lambda index: causes[text[index]])
    if not column.gaps:
        table.refuse(values.is_null() & ~unreadable, f"{name} has no value", position)
    if not isinstance(bounds := column.kind, Bounds):
        return values
    if column.gaps:
        sentence = "#N/A is taken as no value."
        table.layout.note_first(text == "#N/A", "failed-lookup", sentence, position)
    multiply = table.source.multiply
    factor = multiply.get(column.name) if isinstance(multiply, dict) else column.amount and multiply
    if (factor := factor or unit_factor(table.layout, column, position)) != 1:
        # Rounding undoes the binary noise of, say, 84 months times 1/12.
        values = (values * factor).round_sig_figs(15)
    valid = bounds.holds(values)
    refuse(~valid, lambda index: bounds.fault(values[index]))
    return values.set(~valid.fill_null(True), None)


def read_sources(
    source: TableOptions, columns: Sequence[InputColumn], files: FileCache, **options: Any
) -> list[Table]:
    """The source's own table, then one for each column that comes from elsewhere."""
    sources = source.other_sources()
    figures = {column.name: column for column in columns if column.is_figure}
    labels = [column for column in columns if not column.is_figure]
    if isinstance(bounds := options.get("other_columns"), Bounds):
        figures |= {name: InputColumn(name, bounds, gaps=True, amount=True) for name in sources}
    for name in sources.keys() - (figures if labels else {}):
        raise InputError(
            f'{source.file or "the table"}: {quoted(name)}, under "columns", cannot come from '
            f"another source; {suggestion(name, figures if labels else ())}"
        )
    main_columns = [column for column in columns if column.name not in sources]
    main_table = read(source, main_columns, files, **options)
    shared = [column for column in labels if column.name in main_table.frame.columns]
    keys = [replace(column, optional=False) for column in shared]
    return [main_table] + [
        read(other_source, [*keys, replace(figures[name], optional=False)], files)
        for name, other_source in sources.items()
    ]


def join_tables(parts: Sequence[Table]) -> Table:
    """The tables side by side, matched on their labels. Faults name the first one's rows."""
    table, *extras = parts
    if not extras:
        return table
    keys = table.label_names
    for part in parts:
        if keys:
            part.refuse_repeats(*keys)
        if part.checked().height > 1 and not keys:
            raise InputError(
                f'{part.name}: only one of its rows can be joined. Choose under "where".'
            )
    for extra in extras:
        column = extra.columns[-1]
        if column.name in table.frame.columns:  # The column that the user named takes its place.
            table.frame = table.frame.drop(column.name)
        if keys:
            frame = table.frame.join(
                extra.frame, keys, "full", coalesce=True, maintain_order="left_right"
            )
        else:
            frame = table.frame.hstack(extra.frame)
        added = frame.height - table.frame.height
        if added == extra.frame.height:
            raise InputError(f"{extra.name}: it has no {listed(keys)} in common with {table.name}.")
        body = pl.concat([table.layout.body, table.layout.body.clear(added)])
        table.frame, table.layout = frame, replace(table.layout, body=body)
        table.columns = [*table.columns, column]
    is_absent = [pl.col(column.name).is_null() for column in table.columns if not column.gaps]
    names = " and ".join(part.name for part in parts)
    table.refuse(
        pl.any_horizontal(*is_absent, False),
        lambda row: f"{listed(row[key] for key in keys)} is not in each of {names}",
    )
    return table
