"""Tables whose format names their columns: listed rows, JSON, data frames and Parquet."""

import io
import json
import numbers
import re
from dataclasses import replace
from functools import partial
from typing import Any

import narwhals as nw
import numpy as np
import polars as pl

from hstock_jax._errors import InputError, quoted
from hstock_jax._tables.grid import ROW, STORED, Grid, check_size, from_rows, stored, unreadable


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


_NAME = "the data frame"
_PLACEHOLDER = r"Unnamed: \d+|__UNNAMED__\d+|column_\d+|_duplicated_\d+"


def of_frame(given: Any) -> Grid:
    """A frame's columns are its headings, unless they show that it is a raw sheet."""
    with unreadable(_NAME, "table", TypeError, ValueError):
        frame = _to_polars(given).lazy()
        names = frame.collect_schema().names()
    # An unnamed first column is only an index that was saved with the frame.
    is_raw = any(re.fullmatch(_PLACEHOLDER, name) for name in names[1:])
    return Grid(_NAME, partial(_cells, frame, _NAME), headed=True, is_raw=is_raw)


def of_parquet(data: bytes, name: str) -> Grid:
    with unreadable(name, "Parquet file"):
        frame = pl.scan_parquet(io.BytesIO(data))
        check_size(name, frame.select(pl.len()).collect().item() + 1, len(frame.collect_schema()))
    return Grid(name, partial(_cells, frame, name), headed=True)


def _to_polars(given: Any) -> pl.DataFrame | pl.LazyFrame:
    if isinstance(given, pl.DataFrame | pl.LazyFrame):
        return given
    if isinstance(given, np.ndarray):
        return pl.from_numpy(given, orient="row")
    if nw.dependencies.is_pandas_like_series(given):
        given = given.to_frame("value" if given.name is None else given.name)
    if nw.dependencies.is_pandas_like_dataframe(given):
        return _from_pandas(given)
    frame = nw.from_native(given, pass_through=True)
    if isinstance(frame, nw.DataFrame | nw.LazyFrame):
        return frame.lazy().collect().to_polars()
    if hasattr(given, "__arrow_c_stream__"):
        return pl.DataFrame(given)
    raise InputError(f"{_NAME}: must be a frame of polars, pandas or Arrow.")


def _from_pandas(given: Any) -> pl.DataFrame:
    """Convert column by column, which needs no pyarrow and allows cells of mixed types."""
    index = given.index
    columns = [(name or "", index.get_level_values(i)) for i, name in enumerate(index.names)]
    if not has_labels(index):
        columns = []
    is_numbered = list(given.columns) == list(range(given.shape[1])) and not columns
    for i, name in enumerate(given.columns):
        columns.append((f"column_{i}" if is_numbered else name, given.iloc[:, i]))
    converted = []
    for name, column in columns:
        heading = " / ".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name)
        if (values := column.to_numpy()).dtype.kind in "iuf":
            converted.append(pl.Series(heading, values, nan_to_null=True))
        else:
            cells = zip(column.tolist(), column.isna(), strict=True)
            texts = ["" if is_missing else as_cell(cell) for cell, is_missing in cells]
            converted.append(pl.Series(heading, texts, pl.String))
    return pl.DataFrame(converted)


def has_labels(index: Any) -> bool:
    """Whether a pandas index holds labels, such as years, and does not just number the rows."""
    if any(index.names) or index.dtype.kind not in "iu":
        return True
    return len(index) > 0 and index.min() >= 1500 and index.max() < 2400


def _cells(frame: pl.LazyFrame, name: str) -> pl.DataFrame:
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
