"""Any table file as a grid of text cells, with the row numbers that its owner sees."""

import csv
import io
import itertools
import numbers
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import fastexcel
import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, printable, quoted, suggestion
from hstock_jax._specs.text import decode, read_bytes
from hstock_jax._tables.reading import Reading

STORED = "\ue000"
"""Starts a cell that was stored as a fractional number, whose point is never in doubt."""
ROW = "row"
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Grid:
    """One way to see a source: a sheet of a workbook, or a text file split at one separator."""

    name: str
    cells: Callable[[int | None], pl.DataFrame]
    """So many rows, or all: `row`, then text columns "0", "1"... Absent cells are null."""
    sheet: str | None = None
    decimal: str | None = None
    """The decimal mark that this format has, if it has one."""
    separator: str | None = None


def shown(cell: str | None) -> str:
    return (cell or "").removeprefix(STORED)


def grids(source: Reading) -> list[Grid]:
    """The grids that may hold a source's table, the likeliest first."""
    if source.file is None:
        if source.frame is not None:
            return [Grid("the data frame", partial(_from_frame, source.frame.lazy(), "the frame"))]
        rows = source.rows or []
        texts = (text for row in rows[:1] for item in row.items() for text in item)
        place = next(filter(None, (getattr(text, "place", "") for text in texts)), None)
        name = f"the list at {place}" if place else "the listed rows"
        return [Grid(name, lambda _: _from_records(rows), decimal=".")]
    path = source.file
    data = read_bytes(path, _limits.TABLE_BYTES)
    if data.startswith(_WORKBOOK_SIGNATURES):
        return _sheets(data, path, source.sheet)
    if data.startswith(b"PAR1"):
        with _unreadable(str(path), "Parquet file"):
            frame = pl.scan_parquet(io.BytesIO(data))
            _check_size(
                str(path), frame.select(pl.len()).collect().item(), len(frame.collect_schema())
            )
        return [Grid(str(path), partial(_from_frame, frame, str(path)))]
    return _splits(decode(data, path, source.encoding), str(path))


@contextmanager
def _unreadable(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except (
        fastexcel.FastExcelError,
        pl.exceptions.PolarsError,
        pl.exceptions.PanicException,
        zipfile.BadZipFile,
    ) as error:
        cause = printable(str(error).split("\n")[0])
        raise InputError(f"{name}: not a readable {kind} ({cause}).") from None


def _check_size(name: str, rows: int, columns: int) -> None:
    for count, limit, things in (
        (rows - _limits.HEADER_ROWS, _limits.TABLE_ROWS, "rows"),
        (columns, _limits.TABLE_COLUMNS, "columns"),
        (rows * columns, _limits.TABLE_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(f"{name}: more {things} than the limit of {limit:,}.")


def _stored(number: pl.Expr) -> pl.Expr:
    text = number.cast(pl.String).str.strip_suffix(".0")
    return pl.when(text.str.contains(".", literal=True)).then(STORED + text).otherwise(text)


def _tidied(cells: pl.DataFrame) -> pl.DataFrame:
    text = pl.exclude(ROW).str.replace_all("[\xa0\u202f]", " ").str.normalize("NFC")
    return cells.with_columns(text.str.strip_chars(" \t\n\0\u200b\ufeff\u3000"))


def _from_rows(rows: Sequence[Sequence[str]], row_numbers: Sequence[int]) -> pl.DataFrame:
    columns = itertools.zip_longest(*rows)
    cells = [pl.Series(str(i), column, pl.String) for i, column in enumerate(columns)]
    return pl.DataFrame([pl.Series(ROW, row_numbers, pl.Int64), *cells])


def _from_records(records: list[dict[str, Any]]) -> pl.DataFrame:
    def cell(value: Any) -> str:
        if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
            return STORED + repr(float(value))
        return "" if value is None else str(value)

    header = list(dict.fromkeys(key for record in records for key in record))
    rows = [[cell(record.get(key)) for key in header] for record in records]
    return _tidied(_from_rows([list(map(str, header)), *rows], range(len(rows) + 1)))


def _from_frame(frame: pl.LazyFrame, name: str, most: int | None) -> pl.DataFrame:
    with _unreadable(name, "table"):
        schema = {k: v for k, v in frame.collect_schema().items() if not v.is_nested()}
        positions = [list(frame.collect_schema()).index(column) for column in schema]
        text = [
            _stored(pl.nth(i))
            if kind.is_float() or kind.is_decimal()
            else pl.nth(i).cast(pl.String)
            for i, kind in zip(positions, schema.values(), strict=True)
        ]
        rows = frame if most is None else frame.head(most)
        body = rows.select(
            cell.fill_null("").alias(str(i)) for i, cell in enumerate(text)
        ).collect()
    _check_size(name, body.height, body.width)
    body = body.select(pl.int_range(1, pl.len() + 1).alias(ROW), pl.all())
    return _tidied(pl.concat([_from_rows([list(schema)], [0]), body]))


def _sheets(data: bytes, path: Path, wanted: str | None) -> list[Grid]:
    with _unreadable(str(path), "workbook"):
        if data.startswith(b"PK"):
            unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
            if unpacked > 2 * _limits.TABLE_BYTES:
                limit = 2 * _limits.TABLE_BYTES // 2**20
                raise InputError(f"{path}: unpacks to more than the limit of {limit} MiB.")
        workbook = fastexcel.read_excel(data)
    sheets = workbook.sheet_names
    if wanted is not None:
        sheets = [s for s in sheets if s.strip().casefold() == wanted.strip().casefold()]
        if not sheets:
            hint = suggestion(wanted, workbook.sheet_names)
            raise InputError(f"{path}: no sheet {quoted(wanted)}; {hint}")
    names = {sheet: f"{path}, sheet {quoted(sheet)}" for sheet in sheets}
    return [Grid(names[s], partial(_from_sheet, workbook, s, names[s]), sheet=s) for s in sheets]


def _from_sheet(
    workbook: fastexcel.ExcelReader, sheet: str, name: str, most: int | None
) -> pl.DataFrame:
    def load(kind: Any) -> pl.DataFrame:
        loaded = workbook.load_sheet(sheet, header_row=None, skip_rows=0, n_rows=most, dtypes=kind)
        _check_size(name, loaded.total_height, loaded.width)
        return loaded.to_polars()

    # As text, a number loses digits; as a float, the text "1.326" passes for a number. Only
    # real numbers have a truth value, which tells the two apart.
    with _unreadable(name, "sheet"):
        text, number, truth = load("string"), load("float"), load("boolean")
    cells = [
        pl.when(pl.lit(truth[column]).is_not_null() & ~pl.col(column).is_in(["true", "false"]))
        .then(_stored(pl.lit(number[column])))
        .otherwise(pl.col(column))
        .fill_null("")
        .alias(str(i))
        for i, column in enumerate(text.columns)
    ]
    return _tidied(text.select(pl.int_range(1, pl.len() + 1).alias(ROW), *cells))


def _splits(text: str, name: str) -> list[Grid]:
    _check_size(name, text.count("\n"), 1)
    if re.search("[\x01-\x08]", text[:2000]):
        raise InputError(f"{name}: not a CSV, TSV, xlsx, xls, ods or Parquet file.")
    lines = text[:200_000].split("\n")[: 2 * _limits.HEADER_ROWS]

    def regular_lines(separator: str) -> float:
        counts = Counter(re.sub('"[^"]*"', "", line).count(separator) for line in lines)
        del counts[0]
        # Commas also turn up in prose and in numbers, so they need a clear lead.
        return max(counts.values(), default=0) / (1.6 if separator == "," else 1)

    likely = sorted(filter(regular_lines, "\t;,|"), key=regular_lines, reverse=True)
    return [
        Grid(name, partial(_from_text, text, separator, name), separator=separator)
        for separator in likely or [","]
    ]


def _from_text(text: str, separator: str, name: str, most: int | None) -> pl.DataFrame:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = itertools.islice(reader, most)
    parts, count, width = [_from_rows([], [])], 0, 0
    try:
        while batch := list(itertools.islice(rows, 20_000)):
            width = max(width, *map(len, batch))
            _check_size(name, count + len(batch), width)
            parts.append(_from_rows(batch, range(count + 1, count + len(batch) + 1)))
            count += len(batch)
            last_row = batch[-1]
    except csv.Error:
        raise InputError(
            f"{name}, line {reader.line_num}: a cell is far too long. Is a quote left open?"
        ) from None
    swallowed = most is None and count and "".join(last_row[-1:]).endswith("\n")
    if swallowed and text.count('"') % 2:
        raise InputError(f"{name}, row {count}: a quote opens here and never closes.")
    return _tidied(pl.concat(parts, how="diagonal", rechunk=True))
