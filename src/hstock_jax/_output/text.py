"""Frames as CSV and JSON, and numbers rounded for reading."""

from __future__ import annotations

import json
import math
from typing import Any

from hstock_jax._errors import printable
from hstock_jax._lazy import pl

_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
_SIGNIFICANT_DIGITS = 4


def as_csv(frame: pl.DataFrame) -> str:
    """Unrounded CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    header = pl.Series(frame.columns, dtype=pl.String).str.replace(_FORMULA, "'$0")
    safe = frame.with_columns(pl.col(pl.String).str.replace(_FORMULA, "'$0"))
    return safe.rename(dict(zip(frame.columns, header, strict=True))).write_csv()


def as_json(frame: pl.DataFrame) -> str:
    return json.dumps(frame.fill_nan(None).to_dicts(), indent=1) + "\n"


def decimals(size: float) -> int:
    """How many decimals show a number of this size to a few significant digits."""
    if not size or not math.isfinite(size):
        return 0
    return min(8, max(0, _SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(abs(size)))))


def rounded(value: Any, places: int | None = None) -> str:
    """The text of one cell, with a number rounded for reading."""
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


def places_for(column: pl.Series) -> int | None:
    """One precision for a column's cells, unless its rows are of quite different sizes."""
    column = column.alias("")  # Polars would take a name such as "^a.*$" for a pattern.
    if not (column.dtype.is_float() and len(sizes := column.abs().filter(column.abs() > 1e-6))):
        return None
    largest, typical = sizes.to_numpy().max(), sizes.sort()[len(sizes) // 8]
    if typical >= 100:
        return decimals(largest) if largest < 1000 and (column.round() != column).any() else 0
    places = decimals(largest) if largest < 20 * typical else None
    exact = (digits for digits in range(places or 0) if (column.round(digits) == column).all())
    return next(exact, places)
