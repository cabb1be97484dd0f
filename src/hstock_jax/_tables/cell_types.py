"""What a cell looks like: a figure, a year or period, a mark for nothing, or words."""

import itertools
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

import polars as pl

from hstock_jax._specs.numbers import CURRENCY
from hstock_jax._specs.years import Period, parse_period
from hstock_jax._tables.columns import MISSING
from hstock_jax._tables.grid import cell_texts

ERROR = r"^(#[A-Z][A-Z/0_]+[!?]|#N/A|Err:\d+)$"
FLAG = "[bcdefnprsuz]{1,3}"
"""The letters with which Eurostat marks a figure, such as p for provisional."""
FIGURE = (
    rf"^({CURRENCY})?\W{{0,4}}[0-9][0-9\W]*([eE][-+]?[0-9]+)?"
    rf"({CURRENCY}|[Yy]ears?|yrs?|JJ00| {FLAG}|[¹²³]|[\[(][a-zA-Z 0-9]+[\])])?$"
)
YEAR = r"(^|[^0-9.,]|^[0-9]{1,2}\.[0-9]{1,2}\.)(1[5-9]|2[0-3])[0-9][0-9]($|[^0-9])"
_SAMPLE = 200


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
