"""Tell what a cell holds (a figure, a period, a mark for nothing, or words), and parse it."""

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import polars as pl

from hstock_jax._errors import InputError, note, quoted
from hstock_jax._specs.numbers import AMBIGUOUS, CURRENCY, Bounds, parse_number
from hstock_jax._specs.years import Period, is_unknown, parse_date, parse_period, parse_year
from hstock_jax._tables.columns import InputColumn
from hstock_jax._tables.grid import MERGED, STORED, UNCOMPUTED, Grid, cell_text, cell_texts
from hstock_jax._tables.vocabulary import MISSING

ERROR = r"^(#[A-Z][A-Z/0_]+[!?]|#N/A|Err:\d+)$"
FLAG = "[bcdefnprsuz]{1,3}"
"""The letters with which Eurostat marks a figure, such as p for provisional."""
FIGURE = (
    rf"^({CURRENCY})?\W{{0,4}}[0-9][0-9\W]*([eE][-+]?[0-9]+)?"
    rf"({CURRENCY}|[Yy]ears?|yrs?|JJ00| {FLAG}|[¹²³]|[\[(][a-zA-Z 0-9]+[\])])?$"
)
YEAR = r"(^|[^0-9.,]|^[0-9]{1,2}\.[0-9]{1,2}\.)(1[5-9]|2[0-3])[0-9][0-9]($|[^0-9])"
_SAMPLE = 200
_DTYPES: dict[object, Any] = {"year": pl.Int64, "period": pl.List(pl.Int64)}
_MOST_CAUSES = 1_000
_EUROSTAT_FLAGS = rf"(?<=\d) {FLAG}$|(?<=^:) ?@?[a-zA-Z]{{1,3}}$"


@lru_cache(maxsize=2**12)
def period_in(cell: str) -> Period | None:
    """The years or ages that a cell gives, if it gives any."""
    try:
        return parse_period(cell) if re.search(r"\d", cell) else None
    except ValueError:
        return None


def is_dated(cell: str) -> bool:
    """Whether a cell is a calendar year, a date, or a period of calendar years."""
    return bool(re.search(YEAR, cell[:100]) and period_in(cell))


def is_span(cell: str) -> bool:
    """Whether a cell is a period of more than one year, such as "1945-1969" or "Before 1945"."""
    period = period_in(cell)
    return period is not None and period[0] != period[1]


def split_periods(labels: Iterable[str]) -> dict[str, tuple[str, str]]:
    """Split labels such as "Flats before 1950" into their other words and their period.

    Words are set apart only if they also stand beside a closed period, such as "Flats 1950-1969".
    Any others might mean "before" or "after" in a language that is not known.
    """
    parts = {label: split for label in labels if (split := _words_and_period(label))}
    periods = ((words, period_in(period) or (None,)) for words, period in parts.values())
    shared = {words for words, period in periods if None not in period and len(set(period)) > 1}
    return {label: split for label, split in parts.items() if split[0] in shared}


def _words_and_period(label: str) -> tuple[str, str] | None:
    years = list(re.finditer(r"(?<!\d)(1[5-9]|2[0-3])\d\d(?!\d)", label[:200]))
    if not years:
        return None
    # The period is the longest run of whole words, around the years, that can be read as one.
    edges = [0, *(m.start() for m in re.finditer(r"(?<=[\s_:!,.])[^\s_:!,.]", label)), len(label)]
    starts = [i for i in edges if i <= years[0].start()][-8:]
    ends = [i for i in edges if i >= years[-1].end()][:8]
    for start, end in sorted(itertools.product(starts, ends), key=lambda pair: pair[0] - pair[1]):
        if period_in(period := label[start:end].strip(" _:!,.")):
            return f"{label[:start]} {label[end:]}".strip(" _:!,.-"), period
    return None


def is_figure(cell: str) -> bool:
    """Whether a cell is a number, a date, a year or a period."""
    return bool(re.match(FIGURE, cell[:100]) or is_dated(cell))


def is_word(cell: str) -> bool:
    return not (cell.lower() in MISSING or is_figure(cell) or re.match(ERROR, cell))


def steps(cells: Iterable[str]) -> set[int]:
    """The distances between the starts of successive years or ages; 0 if a cell is neither."""
    periods = list(map(period_in, cells))
    starts = [period[0] or (period[1] or 0) * (period[0] is None) for period in periods if period]
    return {b - a for a, b in itertools.pairwise(starts)} | ({0} if None in periods else set())


def in_order(cells: Iterable[str]) -> bool:
    """Whether years or ages rise throughout, or fall throughout."""
    return {(step > 0) - (step < 0) for step in steps(cells)} in ({1}, {-1})


def sample(cells: pl.Series) -> list[str]:
    """The first values of a column, which are enough to tell what it holds."""
    values = cell_texts(cells.head(50 * _SAMPLE))
    return [
        cell for cell in values.filter(values != "").head(_SAMPLE) if cell.lower() not in MISSING
    ]


def mostly(flags: Sequence[object]) -> bool:
    """Whether at least half of some values are true."""
    return bool(flags) and 2 * sum(map(bool, flags)) >= len(flags)


def holds_figures(cells: pl.Series) -> bool:
    return mostly([is_figure(cell) for cell in sample(cells)])


def holds_dates(cells: pl.Series) -> bool:
    return mostly([is_dated(cell) for cell in sample(cells)])


def constant_label(cells: pl.Series) -> list[str]:
    """The one label that a column has throughout, if it has one."""
    labels = cell_texts(cells)
    return [label for label in labels.head(1) if label and (labels == label).all()]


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
    parser = _parser(column, notation, texts)
    dtype = _DTYPES.get(column.kind, pl.Float64)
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


def _parser(column: InputColumn, notation: Notation, texts: pl.Series) -> Callable[[str], Any]:
    if isinstance(bounds := column.kind, Bounds):
        mark = notation.decimal
        return lambda text: parse_number(cell_text(text), bounds, "." if STORED in text else mark)
    if column.kind == "date":
        return lambda text: parse_date(cell_text(text), notation.date_orders)
    if column.kind == "year":
        # Beside "2001-09", "2001-10" is a month. Alone, it could be ten years.
        dashed = texts.filter(texts.str.contains(r"^\d{4}-(0[1-9]|1[0-2])$"))
        months = set(dashed) if dashed.str.head(4).is_duplicated().any() else ()
        return lambda text: parse_year(text[:4] if text in months else cell_text(text))
    # Beside "2001-10", "2011-12" is two years. Beside "2010-11", it is one financial year.
    short = texts.filter(texts.str.contains(r"\d{4} ?\p{Pd} ?\d\d\b")).head(_MOST_CAUSES)
    is_split = not any(is_span(cell_text(text)) for text in short)
    worded = split_periods([cell_text(text) for text in texts.head(_MOST_CAUSES)])
    is_shared = len({words for words, _ in worded.values()}) == 1
    periods = {text: period for text, (_, period) in worded.items() if is_shared}
    return lambda text: parse_period(periods.get(text, cell_text(text)), is_split)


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
