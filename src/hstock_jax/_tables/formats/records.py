"""Tables whose format names their columns: listed rows and JSON."""

import json
import numbers
from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl

from hstock_jax._errors import InputError, quoted
from hstock_jax._tables.grid import STORED, Grid, check_size, from_rows


def of_records(records: list[dict[str, Any]], name: str) -> Grid:
    return Grid(name, partial(_record_cells, records, name), decimal=".", headed=True)


def parse_json(text: str, name: str) -> Any:
    """A JSON document, or the list of those that stand one on each line."""
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in text.split("\n") if line.strip()]
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not readable JSON ({error}).") from None


def of_json(document: Any, name: str) -> list[Grid]:
    """A list of records. Several such lists inside an object are like a workbook's sheets."""
    if _are_records(document):
        return [of_records(document, name)]
    members = document if isinstance(document, dict) else {}
    lists = {k: v for k, v in members.items() if _are_records(v)}
    if not lists:
        raise InputError(
            f'{name}: a JSON table is JSON-stat, or a list of records, as [{{"year": 2020, ...}}].'
        )
    return [
        replace(of_records(records, f"{name}, list {quoted(key)}"), sheet=key)
        for key, records in lists.items()
    ]


def _are_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def _record_cells(records: list[dict[str, Any]], name: str) -> pl.DataFrame:
    keys = list(dict.fromkeys(key for record in records for key in record))
    check_size(name, len(records) + 1, len(keys))
    rows = [[as_cell(record.get(key)) for key in keys] for record in records]
    return from_rows([list(map(as_cell, keys)), *rows], range(len(rows) + 1))


def as_cell(value: Any) -> str:
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return STORED + repr(float(value))
    return "" if value is None else str(value).encode(errors="replace").decode()
