"""The table reader, for a user's own code."""

import os
from collections.abc import Mapping
from typing import Any, Literal

import polars as pl

from hstock_jax._errors import InputError, choice
from hstock_jax._specs.numbers import Bounds
from hstock_jax._tables.columns import Column
from hstock_jax._tables.source import Source

Kind = Literal["text", "number", "year"]


def read_table(
    table: str | os.PathLike[str] | pl.DataFrame, kinds: Mapping[str, Kind], **options: Any
) -> pl.DataFrame:
    """Read some columns of a table the way hstock reads its own inputs. Missing cells are null.

    Args:
        table: A CSV, TSV, JSON, xlsx, xls, ods or Parquet file, or a frame.
        kinds: The columns wanted, each as "text", "number" or "year".
        options: A table's keys in config, such as `sheet`, `range`, `columns` or `where`.
    """
    if not isinstance(kinds, Mapping):
        raise InputError('kinds: must be a dict, such as {"year": "year", "stock": "number"}.')
    readers: dict[str, Any] = {"text": "text", "number": Bounds(percent=True), "year": "year"}
    columns = [
        Column(
            name,
            readers[choice(name, kind, readers)],
            gaps=True,
            amount=kind == "number",
            across=kind == "year",
        )
        for name, kind in kinds.items()
    ]
    found = Source.load(table, options).table(*columns)
    if found.source.add_up:
        found.refuse_repeats(*(column.name for column in columns if not column.is_figure))
    return found.checked()
