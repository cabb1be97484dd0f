"""Columns of text as typed values: missing marks, the decimal mark, and units in headings."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from hstock_jax._errors import InputError, note, quoted
from hstock_jax._specs.numbers import AMBIGUOUS, Bounds, parse_number
from hstock_jax._specs.years import parse_date, parse_period, parse_year
from hstock_jax._tables.columns import Column, unit_of
from hstock_jax._tables.grid import STORED, Grid, shown

MISSING = [
    *("", ".", "..", "...", "\u2026", "-", "--", "\u2013", "\u2014", ":", "x", "?"),
    *("na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "[x]", "[z]", "[c]", "[w]"),
]
_MOST_CAUSES = 1_000
_SCALES = [
    (r"million|\bmln\b|1[ .,']?000[ .,']?000", 1e6),
    (r"thousand|\b1[ .,']?000\b|x ?1[ .,']?000\b|(?<![\d,. ])'?000s?\b|^k[$€£]|[$€£]k$", 1e3),
    (r"%|\bpct\b|per ?cent", 0.01),
]
_OTHER_BASIS = r"month|week|(per |/ ?)(m2|m²|sq)"


class Style(NamedTuple):
    """How a table writes its numbers and dates, as told by all of them together."""

    decimal: str | None
    date_orders: list[str]


def decimal_mark(grid: Grid, cells: pl.Series) -> str | None:
    """The decimal mark that a table's own numbers show, if any do."""
    written = cells.filter(cells.str.contains("[.,]") & ~cells.str.starts_with(STORED))
    digits = written.str.extract(r"(\d[\d.,' ]*\d)").drop_nulls()
    unclear = digits.str.contains(f"^{AMBIGUOUS}$")
    clear = digits.filter(~unclear)
    examples = {}
    for mark, other in (".,", ",."):
        shows = rf"^[^{mark}]*[{mark}]\d+$|^\d{{1,3}}([{other}]\d{{3}}){{2,}}$"
        if len(found := clear.filter(clear.str.contains(shows))):
            examples[mark] = found[0]
    if len(examples) == 2:
        raise InputError(
            f"{grid.name}: {quoted(examples['.'])} has a decimal point but {quoted(examples[','])} "
            "a decimal comma. Use one of the two throughout."
        )
    if examples or grid.decimal:
        return next(iter(examples), grid.decimal)
    doubtful = digits.filter(unclear)
    if grid.separator == "," and len(doubtful):
        note(
            f"{grid.name}: being comma-separated, it is taken to have decimal points, so "
            f"{doubtful[0]} is {doubtful[0].replace(',', '')}."
        )
        return "."
    return None


def unit_factor(name: str, heading: str, column: Column, cells: pl.Series) -> float:
    """What the unit in a heading, such as "(x 1 000)" or "(%)", multiplies its numbers by."""
    assert isinstance(column.kind, Bounds)
    unit = unit_of(heading)
    factor = next((factor for pattern, factor in _SCALES if re.search(pattern, unit)), 1.0)
    problem = None
    if (column.kind.unit or column.name == "cost") and re.search(_OTHER_BASIS, unit):
        problem = "is in another unit"
    elif factor < 1 and not column.kind.percent:
        problem = "is a percentage, where an amount belongs"
    elif factor < 1 and cells.str.contains("%").any():
        return 1.0
    elif factor < 1 and cells.str.starts_with(STORED).any():
        # A spreadsheet stores a cell shown as 1.5% as 0.015, and one shown as 0.5 as 0.5.
        stored = cells.str.strip_prefix(STORED).cast(pl.Float64, strict=False)
        problem = (
            None if (stored.abs() > 1).any() else "could hold percentages (0.01) or fractions (1)"
        )
    if problem:
        raise InputError(
            f"{name}: column {quoted(heading)} {problem}. "
            f'Say what to multiply it by, as "multiply: {{{column.name}: ...}}".'
        )
    if factor != 1:
        note(f"{name}: column {quoted(heading)} is multiplied by {factor:,g}, as its heading says.")
    return factor


def parse(cells: pl.Series, column: Column, style: Style) -> tuple[pl.Series, dict[str, str]]:
    """A column's values, null where missing or unreadable, and why each unreadable text is so."""
    cells, decimal = cells.fill_null(""), style.decimal
    if column.kind == "text":
        return cells.str.strip_prefix(STORED).replace("", None), {}
    parser: Callable[[str], Any]
    dtype: Any = pl.Float64
    plain = pl.repeat(False, len(cells), eager=True)
    if isinstance(column.kind, Bounds):
        parser = partial(parse_number, bounds=column.kind, decimal=decimal)
        fraction = r"(\.\d+)?([eE][-+]?\d{1,2})?" if decimal == "." else ""
        if decimal == ",":
            commas = cells.str.contains(r"^-?\d+,\d+$")
            cells = (STORED + cells.str.replace(",", ".")).zip_with(commas, cells)
        plain = cells.str.contains(rf"^({STORED}.*|-?[0-9]{{1,18}}{fraction})$")
    elif column.kind == "date":
        parser = partial(parse_date, orders=style.date_orders)
    else:
        parser = parse_year if column.kind == "year" else parse_period
        dtype = pl.Int64 if column.kind == "year" else pl.List(pl.Int64)
    values, causes = {}, {}
    for text in cells.filter(~plain).unique(maintain_order=True):
        try:
            if text.lower() not in MISSING:
                values[text] = parser(shown(text))
        except ValueError as error:
            causes[text] = str(error)
            if len(causes) == _MOST_CAUSES:
                break
    known = pl.DataFrame(
        [
            pl.Series("text", list(values), pl.String),
            pl.Series("value", list(values.values()), dtype),
        ]
    )
    parsed = cells.to_frame("text").join(known, on="text", how="left", maintain_order="left")[
        "value"
    ]
    if plain.any():
        numbers = cells.str.strip_prefix(STORED).cast(pl.Float64, strict=False)
        parsed = numbers.zip_with(plain, parsed)
    return parsed, causes
