"""Frames as CSV, JSON and plain text."""

import json
import math
from pathlib import Path
from typing import Any

import polars as pl

from hstock_jax._errors import printable

_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
_NAMES = (
    "scenario",
    "type",
    "component",
    "components_due",
    "quantity",
    "unit",
    "country",
    "region",
    "name",
    "cause",
)
_SIGNIFICANT = 4


def as_csv(frame: pl.DataFrame) -> str:
    """Unrounded. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    header = pl.Series(frame.columns, dtype=pl.String).str.replace(_FORMULA, "'$0")
    safe = frame.with_columns(pl.col(pl.String).str.replace(_FORMULA, "'$0"))
    return safe.rename(dict(zip(frame.columns, header, strict=True))).write_csv()


def from_csv(path: Path) -> pl.DataFrame:
    """Read back what `as_csv` wrote. Names stay text even when they look like numbers."""
    data = path.read_bytes()
    names = {name: pl.String for name in pl.read_csv(data, n_rows=0).columns if name in _NAMES}
    frame = pl.read_csv(data, infer_schema_length=None, schema_overrides=names)
    # A column with nothing in it is one of numbers.
    frame = frame.with_columns(
        c.cast(float) for c in frame if not c.count() and c.name not in names
    )
    guard = f"^'({_FORMULA.replace('^', '')})"
    header = pl.Series(frame.columns, dtype=pl.String).str.replace(guard, "$1")
    plain = frame.with_columns(pl.col(pl.String).str.replace(guard, "$1"))
    return plain.rename(dict(zip(frame.columns, header, strict=True)))


def as_json(frame: pl.DataFrame) -> str:
    return json.dumps(frame.fill_nan(None).to_dicts(), indent=1) + "\n"


def decimals(size: float) -> int:
    """How many decimals show a number of this size to a few significant digits."""
    if not size or not math.isfinite(size):
        return 0
    return min(8, max(0, _SIGNIFICANT - 1 - math.floor(math.log10(abs(size)))))


def rounded(value: Any, places: int | None = None) -> str:
    """One cell, for reading."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return printable(str(value))
    if places is None:
        value = round(value, 10)
        places = 0 if value.is_integer() else decimals(value)
    return f"{value:z,.{places}f}"


def rounded_column(column: pl.Series) -> list[str]:
    """A column's cells to one precision, unless its rows are of quite different sizes."""
    places = None
    if column.dtype.is_float() and len(sizes := column.abs().filter(column.abs() > 1e-6)):
        largest, typical = sizes.to_numpy().max(), sizes.sort()[len(sizes) // 8]
        places = decimals(largest) if largest < 20 * typical else None
        places = min(
            (n for n in range(places or 0) if (column.round(n) == column).all()), default=places
        )
    return [rounded(value, places) for value in column]


def as_table(frame: pl.DataFrame, width: int | None = None) -> tuple[str, list[str]]:
    """A rounded table, and the columns left out to fit a width. A few wide rows run downward."""
    columns = [[printable(column.name), *rounded_column(column)] for column in frame]
    to_right = [column.dtype.is_numeric() for column in frame]
    if (
        sum(len(max(cells, key=len)) + 2 for cells in columns) > 80
        and frame.height <= 4 < frame.width
        and frame.height
    ):
        columns = [
            [printable(name) for name in frame.columns],
            *([rounded(cell) for cell in row] for row in frame.rows()),
        ]
        to_right, width = [False, *[True] * frame.height], None
    widths = [len(max(cells, key=len)) for cells in columns]
    shown = sum(width is None or sum(widths[: i + 1]) + 2 * i <= width for i in range(len(widths)))
    padded = [
        [cell.rjust(size) if right else cell.ljust(size) for cell in cells]
        for cells, size, right in list(zip(columns, widths, to_right, strict=True))[: max(shown, 3)]
    ]
    lines = ("  ".join(row).rstrip() + "\n" for row in zip(*padded, strict=True))
    return "".join(lines), frame.columns[len(padded) :] if len(padded) < len(columns) else []
