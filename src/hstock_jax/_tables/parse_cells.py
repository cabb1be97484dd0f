"""Columns of text as typed values: missing marks, the decimal mark, and dates."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import polars as pl

from hstock_jax._errors import InputError, note, quoted
from hstock_jax._specs.numbers import AMBIGUOUS, Bounds, parse_number
from hstock_jax._specs.years import is_unknown, parse_date, parse_period, parse_year
from hstock_jax._tables.cell_types import ERROR, FLAG, is_span, split_periods
from hstock_jax._tables.columns import MISSING, InputColumn
from hstock_jax._tables.grid import MERGED, STORED, UNCOMPUTED, Grid, cell_text, cell_texts

_MOST_CAUSES = 1_000
_EUROSTAT_FLAGS = rf"(?<=\d) {FLAG}$|(?<=^:) ?@?[a-zA-Z]{{1,3}}$"


class Notation(NamedTuple):
    """How a table writes its numbers and dates, judged from all of them together."""

    decimal: str | None
    date_orders: list[str]


def decimal_mark(grid: Grid, cells: pl.Series) -> str | None:
    """The decimal mark that a table's own numbers show, if any do."""
    written = cells.filter(cells.str.contains("[.,]") & ~cells.str.contains(STORED))
    digits = written.str.extract(r"(\d[\d.,' ]*\d)").drop_nulls()
    unclear = digits.str.contains(f"^{AMBIGUOUS}$")
    clear = digits.filter(~unclear)
    examples = {}
    for mark, grouping in (".,", ",."):
        pattern = rf"^[^{mark}]*[{mark}]\d+$|^\d{{1,3}}([{grouping}]\d{{3}}){{2,}}$"
        if len(telltales := clear.filter(clear.str.contains(pattern))):
            examples[mark] = telltales[0]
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
            "decimal-point",
            f"being comma-separated, it is taken to have decimal points, so "
            f"{doubtful[0]} is {doubtful[0].replace(',', '')}.",
            grid.name,
        )
        return "."
    return None


def parse_column(
    cells: pl.Series, column: InputColumn, notation: Notation
) -> tuple[pl.Series, dict[str, str]]:
    """A column's values, null where missing or unreadable, and why each unreadable text is so."""
    cells = cells.fill_null("")
    if column.kind == "text":
        is_error = cell_texts(cells).str.contains(ERROR)
        causes = {text: _describe_error(text) for text in cells.filter(is_error).unique()}
        return cell_texts(cells).replace("", None).set(is_error, None), causes
    numbers = _plain_numbers(cells, notation.decimal) if isinstance(column.kind, Bounds) else None
    unparsed = cells if numbers is None else cells.filter(numbers.is_null())
    texts = unparsed.unique(maintain_order=True)
    parser, dtype = _parser(column, notation, texts)
    values, causes = {}, {}
    for text in texts:
        try:
            values[text] = _parse_cell(text, column, parser)
        except ValueError as error:
            causes[text] = str(error)
            if (column.name, column.kind) == ("year_built", "period") and "such as" in str(error):
                causes[text] += '. If it names a period, give its years under "periods"'
            if len(causes) == _MOST_CAUSES:
                break
    lookup = pl.Series("text", list(values), pl.String).to_frame()
    lookup = lookup.with_columns(pl.Series("value", list(values.values()), dtype))
    parsed = cells.to_frame("text").join(lookup, "text", "left", maintain_order="left")["value"]
    return parsed if numbers is None else numbers.fill_null(parsed), causes


def _plain_numbers(cells: pl.Series, decimal: str | None) -> pl.Series:
    """Parse the simply written numbers all at once, for speed. The other cells are left null."""
    fraction = {".": r"(\.\d+)?([eE][-+]?\d{1,2})?", ",": r"(,\d+)?", None: ""}[decimal]
    is_plain = cells.str.contains(rf"^({STORED}.*|-?[0-9]{{1,18}}{fraction})$")
    digits = cells.str.strip_prefix(STORED).str.replace(",", ".", literal=True)
    return digits.cast(pl.Float64, strict=False).set(~is_plain, None)


def _parser(
    column: InputColumn, notation: Notation, texts: pl.Series
) -> tuple[Callable[[str], Any], Any]:
    if isinstance(bounds := column.kind, Bounds):
        return (
            lambda text: parse_number(
                cell_text(text), bounds, "." if STORED in text else notation.decimal
            )
        ), pl.Float64
    if column.kind == "date":
        return lambda text: parse_date(cell_text(text), notation.date_orders), pl.Float64
    if column.kind == "year":
        # Beside "2001-09", "2001-10" is a month. Alone, it could be ten years.
        dashed = texts.filter(texts.str.contains(r"^\d{4}-(0[1-9]|1[0-2])$"))
        months = set(dashed) if dashed.str.head(4).is_duplicated().any() else ()
        return lambda text: parse_year(text[:4] if text in months else cell_text(text)), pl.Int64
    # Beside "2001-10", "2011-12" is two years. Beside "2010-11", it is one financial year.
    short = texts.filter(texts.str.contains(r"\d{4} ?\p{Pd} ?\d\d\b")).head(_MOST_CAUSES)
    is_split = not any(is_span(cell_text(text)) for text in short)
    worded = split_periods([cell_text(text) for text in texts.head(_MOST_CAUSES)])
    is_shared = len({words for words, _ in worded.values()}) == 1
    periods = {text: period for text, (_, period) in worded.items() if is_shared}
    return lambda text: parse_period(periods.get(text, cell_text(text)), is_split), pl.List(
        pl.Int64
    )


def _parse_cell(text: str, column: InputColumn, parser: Callable[[str], Any]) -> Any:
    plain = cell_text(text)
    # A lookup that failed leaves a gap in a series, but says nothing of whether a house stands.
    if re.match(ERROR, plain) and not (plain == "#N/A" and column.is_figure):
        raise ValueError(_describe_error(plain))
    if column.unknown and (plain in ("?", "0") or is_unknown(plain)):
        return 0 if column.kind == "year" else (0, 0)
    if column.kind == "period" and is_unknown(plain):
        raise ValueError('has no years. Give it some under "periods", or choose others by "where"')
    if column.is_figure:
        text = re.sub(_EUROSTAT_FLAGS, "", text)
    if cell_text(text).lower() in MISSING:
        return None
    if column.amount and text.startswith(MERGED):
        raise ValueError("is merged with the cell before it, so would count twice")
    return parser(text)


def _describe_error(text: str) -> str:
    if cell_text(text) == UNCOMPUTED:
        return "is a formula with no stored value. Open the file in a spreadsheet, and save it"
    return "is an error in the spreadsheet. Mend the cell, or empty it"
