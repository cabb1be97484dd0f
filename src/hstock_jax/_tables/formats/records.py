"""Tables whose format names their columns: frames, Parquet, listed rows and JSON."""

import io
import json
import numbers
from functools import partial
from typing import Any

import polars as pl

from hstock_jax._errors import InputError, quoted
from hstock_jax._tables.grid import ROW, STORED, Grid, check_size, from_rows, stored, unreadable


def of_frame(frame: pl.LazyFrame, name: str) -> Grid:
    return Grid(name, partial(_frame_cells, frame, name), headed=True)


def of_parquet(data: bytes, name: str) -> Grid:
    with unreadable(name, "Parquet file"):
        frame = pl.scan_parquet(io.BytesIO(data))
        check_size(name, frame.select(pl.len()).collect().item() + 1, len(frame.collect_schema()))
    return of_frame(frame, name)


def of_records(records: list[dict[str, Any]], name: str) -> Grid:
    return Grid(name, partial(_record_cells, records, name), decimal=".", headed=True)


def of_json(text: str, name: str) -> list[Grid]:
    """A list of records, or a record on each line. Lists inside an object are like sheets."""
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            document = [json.loads(line) for line in text.split("\n") if line.strip()]
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not readable JSON ({error}).") from None
    if _are_records(document):
        return [of_records(document, name)]
    members = document if isinstance(document, dict) else {}
    lists = {k: v for k, v in members.items() if _are_records(v)}
    if not lists:
        raise InputError(f'{name}: a JSON table is a list of records, as [{{"year": 2020, ...}}].')
    places = {key: f"{name}, list {quoted(key)}" for key in lists}
    return [
        Grid(place, partial(_record_cells, lists[key], place), key, decimal=".", headed=True)
        for key, place in places.items()
    ]


def _are_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def _record_cells(records: list[dict[str, Any]], name: str) -> pl.DataFrame:
    def cell(value: Any) -> str:
        if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
            return STORED + repr(float(value))
        return "" if value is None else str(value).encode(errors="replace").decode()

    keys = list(dict.fromkeys(key for record in records for key in record))
    check_size(name, len(records) + 1, len(keys))
    rows = [[cell(record.get(key)) for key in keys] for record in records]
    return from_rows([list(map(cell, keys)), *rows], range(len(rows) + 1))


def _frame_cells(frame: pl.LazyFrame, name: str) -> pl.DataFrame:
    with unreadable(name, "table"):
        text = {
            heading: stored(pl.nth(i))
            if kind.is_float() or kind.is_decimal()
            else pl.nth(i).cast(pl.String)
            for i, (heading, kind) in enumerate(frame.collect_schema().items())
            if not (kind.is_nested() or kind in (pl.Binary, pl.Object, pl.Duration))
        }
        cells = (cell.fill_null("").alias(str(i)) for i, cell in enumerate(text.values()))
        body = frame.select(cells).collect()
    check_size(name, body.height + 1, body.width)
    body = body.select(pl.int_range(1, pl.len() + 1).alias(ROW), pl.all())
    return pl.concat([from_rows([list(text)], [0]), body])
