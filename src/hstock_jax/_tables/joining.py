"""One table from several sources, where a column has a source of its own."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from hstock_jax._errors import InputError, listed, quoted, suggestion
from hstock_jax._specs.numbers import Bounds
from hstock_jax._specs.text import Files
from hstock_jax._tables.columns import InputColumn
from hstock_jax._tables.options import TableOptions
from hstock_jax._tables.read import read
from hstock_jax._tables.table import Table


def read_sources(
    source: TableOptions, columns: Sequence[InputColumn], files: Files, **options: Any
) -> list[Table]:
    """The source's own table, then one for each column that comes from elsewhere."""
    sources = source.other_sources()
    figures = {column.name: column for column in columns if column.is_figure}
    labels = [column for column in columns if not column.is_figure]
    if isinstance(bounds := options.get("others"), Bounds):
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


def joined(parts: Sequence[Table]) -> Table:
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
