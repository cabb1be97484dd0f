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
from hstock_jax._tables.grid import (
    ROW,
    STORED,
    Grid,
    cells_from_rows,
    check_size,
    numbers_as_cells,
    refuse_unreadable,
)


def records_grid(records: list[dict[str, Any]], name: str) -> Grid:
    return Grid(name, partial(_record_cells, records, name), decimal=".", has_header=True)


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


def json_grids(document: Any, name: str) -> list[Grid]:
    """Read a list of records. Several such lists inside an object are like a workbook's sheets."""
    if _are_records(document):
        return [records_grid(document, name)]
    members = document if isinstance(document, dict) else {}
    lists = {key: value for key, value in members.items() if _are_records(value)}
    if not lists:
        raise InputError(
            f'{name}: a JSON table is JSON-stat, or a list of records, as [{{"year": 2020, ...}}].'
        )
    return [
        replace(records_grid(records, f"{name}, list {quoted(key)}"), sheet=key)
        for key, records in lists.items()
    ]


def _are_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, dict) for item in value)


def _record_cells(records: list[dict[str, Any]], name: str) -> pl.DataFrame:
    keys = list(dict.fromkeys(key for record in records for key in record))
    check_size(name, len(records) + 1, len(keys))
    rows = [[as_cell(record.get(key)) for key in keys] for record in records]
    return cells_from_rows([list(map(as_cell, keys)), *rows], range(len(rows) + 1))


def as_cell(value: Any) -> str:
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return STORED + repr(float(value))
    return "" if value is None else str(value).encode(errors="replace").decode()


_FRAME_NAME = "the data frame"
_PLACEHOLDER = r"Unnamed: \d+|__UNNAMED__\d+|column_\d+|_duplicated_\d+"


def frame_grid(native: Any) -> Grid:
    """Read a data frame. Its columns are the headings, unless they show it to be a raw sheet."""
    with refuse_unreadable(_FRAME_NAME, "table", TypeError, ValueError):
        frame = _to_polars(native).lazy()
        names = frame.collect_schema().names()
    # An unnamed first column is only an index that was saved with the frame.
    is_raw_sheet = any(re.fullmatch(_PLACEHOLDER, name) for name in names[1:])
    load = partial(_frame_cells, frame, _FRAME_NAME)
    return Grid(_FRAME_NAME, load, has_header=True, is_raw_sheet=is_raw_sheet)


def parquet_grid(data: bytes, name: str) -> Grid:
    with refuse_unreadable(name, "Parquet file"):
        frame = pl.scan_parquet(io.BytesIO(data))
        check_size(name, frame.select(pl.len()).collect().item() + 1, len(frame.collect_schema()))
    return Grid(name, partial(_frame_cells, frame, name), has_header=True)


def _to_polars(native: Any) -> pl.DataFrame | pl.LazyFrame:
    if isinstance(native, pl.DataFrame | pl.LazyFrame):
        return native
    if isinstance(native, np.ndarray):
        return pl.from_numpy(native, orient="row")
    if nw.dependencies.is_pandas_like_series(native):
        native = native.to_frame("value" if native.name is None else native.name)
    if nw.dependencies.is_pandas_like_dataframe(native):
        return _from_pandas(native)
    frame = nw.from_native(native, pass_through=True)
    if isinstance(frame, nw.DataFrame | nw.LazyFrame):
        return frame.lazy().collect().to_polars()
    if hasattr(native, "__arrow_c_stream__"):
        return pl.DataFrame(native)
    raise InputError(f"{_FRAME_NAME}: must be a frame of polars, pandas or Arrow.")


def _from_pandas(native: Any) -> pl.DataFrame:
    """Convert column by column, which needs no pyarrow and allows cells of mixed types."""
    index = native.index
    columns = [(name or "", index.get_level_values(i)) for i, name in enumerate(index.names)]
    if not _index_has_labels(index):
        columns = []
    is_numbered = list(native.columns) == list(range(native.shape[1])) and not columns
    for i, name in enumerate(native.columns):
        columns.append((f"column_{i}" if is_numbered else name, native.iloc[:, i]))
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


def _index_has_labels(index: Any) -> bool:
    """Whether a pandas index holds labels, such as years, and does not just number the rows."""
    if any(index.names) or index.dtype.kind not in "iu":
        return True
    return len(index) > 0 and index.min() >= 1500 and index.max() < 2400


def _frame_cells(frame: pl.LazyFrame, name: str) -> pl.DataFrame:
    with refuse_unreadable(name, "table"):
        text = {
            heading: numbers_as_cells(pl.nth(i))
            if kind.is_float() or kind.is_decimal()
            else pl.nth(i).cast(pl.String)
            for i, (heading, kind) in enumerate(frame.collect_schema().items())
            if not (kind.is_nested() or kind in (pl.Binary, pl.Object, pl.Duration))
        }
        cells = (cell.fill_null("").alias(str(i)) for i, cell in enumerate(text.values()))
        body = frame.select(cells).collect()
    check_size(name, body.height + 1, body.width)
    body = body.select(pl.int_range(1, pl.len() + 1).alias(ROW), pl.all())
    return pl.concat([cells_from_rows([list(text)], [0]), body])
