"""Where a table's headings start and end among a sheet's rows."""

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from hstock_jax._tables.cell_types import in_order, is_dated, is_figure, is_word, steps
from hstock_jax._tables.grid import MERGED, shown

NamesRequest = Callable[[Sequence[str]], bool]
"""Whether some labels name all that a study asks for."""
_ABOUT_SERIES = r"(?i)(next )?release( date)?|series (start|end)|no\. obs|collection month"
_ABOUT_COLUMNS = r"(?i)\W*(units?|text|codes?|series( id)?|id|measure|eenheid|einheit)?\W*"


@dataclass(frozen=True)
class Line:
    """A row that is not empty."""

    number: int
    after_gap: bool
    cells: Sequence[str | None]

    @cached_property
    def filled(self) -> dict[int, str]:
        """The cells by position, with a merged range counted once."""
        cells = {i: cell for i, cell in enumerate(self.cells) if cell}
        own = {i: cell for i, cell in cells.items() if not cell.startswith(MERGED)}
        return {i: shown(cell) for i, cell in (own or cells).items()}

    @cached_property
    def figures(self) -> dict[int, str]:
        return {i: cell for i, cell in self.filled.items() if is_figure(cell)}

    @property
    def first(self) -> int:
        return min(self.filled)

    @property
    def is_lone(self) -> bool:
        return len(self.filled) == 1

    @property
    def is_dated(self) -> bool:
        return bool(self.figures) and all(map(is_dated, self.figures.values()))

    @property
    def is_run(self) -> bool:
        """Whether its figures count up or down by one, as years and ages do."""
        figures = dict.fromkeys(self.figures.values())
        return len(figures) > 2 and steps(figures) in ({1}, {-1})

    @property
    def labels(self) -> list[str]:
        return list(self.filled.values())


class Header(NamedTuple):
    """The rows above a table's data."""

    titles: Sequence[Line]
    headings: Sequence[Line]


def find_header(lines: Sequence[Line], asked: NamesRequest) -> Header:
    """Find the titles and the rows of headings at the top of some lines."""
    count = next((i for i in range(len(lines)) if _is_data(lines, i, asked)), None)
    if count is None:  # A table of words alone.
        named = (i for i, line in enumerate(lines) if asked(line.labels))
        wide = (i for i, line in enumerate(lines) if not line.is_lone)
        last = next(named, next(wide, 0))
        return Header(lines[:last], lines[last : last + 1])
    above, data = lines[:count], lines[count]
    left = min(line.first for line in lines[count : count + 5])
    latest = max((i for i in range(count) if asked(above[i].labels)), default=count - 1)
    starts = (i for i in range(latest + 1) if _is_first_heading(above, i, left))
    start = max(starts, default=max(latest, 0))
    end = start + 1
    while end < count and _continues(above[start:end], above[end:], data, left, asked):
        end += 1
    return Header(above[:start], above[start:end])


def _is_data(lines: Sequence[Line], index: int, asked: NamesRequest) -> bool:
    """Whether a line is the first of data. A line of years or ages may instead be headings."""
    line, figures = lines[index], list(lines[index].figures.values())
    if not figures or (line.is_dated and asked(line.labels)):
        return False
    if re.fullmatch(_ABOUT_SERIES, line.filled[line.first][:100]):
        return not any(is_dated(other.filled[other.first]) for other in lines[index:])
    above = [other for other in lines[:index] if not other.is_lone or other.first > line.first]
    nearby = lines[index : index + 5]
    left = min(other.first for other in nearby)
    if line.is_lone and (line.first == left or not line.is_dated):
        return bool(above) or (index > 0 and all(other.is_lone for other in nearby))
    has_stub = left not in line.figures
    if not above:
        mostly_words = 2 * len(figures) <= len(line.filled)
        return not (line.is_dated or mostly_words or (has_stub and in_order(figures)))
    if not (has_stub and (line.is_dated or line.is_run)):
        return True
    if not _have_own_headings(list(line.figures), above):
        return any(other.is_run for other in above) and not line.is_run
    lacks_label = left not in line.filled and not any(other.figures for other in above)
    return not (in_order(figures) and (lacks_label or (line.after_gap and line.is_run)))


def _have_own_headings(columns: Sequence[int], headings: Sequence[Line]) -> bool:
    """Whether the headings so far tell some columns apart. Stubs with no heading are exempt."""
    levels = spanned(headings, len(headings[0].cells))
    labels = [tuple(level[i] for level in levels) for i in columns]
    headed = list(itertools.dropwhile(lambda found: not any(found), labels))
    return len(set(filter(any, headed))) == len(headed) >= min(2, len(labels))


def _is_first_heading(lines: Sequence[Line], index: int, left: int) -> bool:
    """Whether a row is a heading, and all that stands above it is only title."""
    line = lines[index]
    if line.is_lone and line.first <= left:
        return False
    width = len(line.filled)
    above = [other for other in lines[:index] if not other.is_lone or other.first > left]
    if line.after_gap and all(len(other.filled) <= width for other in above):
        return not any(other.first > left and not other.is_lone for other in above)
    # Such as "Updated, 2024" over a row that names every column.
    return all(
        other.first == line.first <= left and len(other.filled) == 2 < width for other in above
    )


def _continues(
    headings: Sequence[Line], rest: Sequence[Line], data: Line, left: int, asked: NamesRequest
) -> bool:
    """Whether the next line is another row of headings, and not data that lacks its figures."""
    line = rest[0]
    if any(other.figures or asked(other.labels) for other in rest):
        return True
    if not any(is_word(cell) for i, cell in line.filled.items() if i > left):
        return False
    columns = [i for i in data.figures if i > left]
    return (
        left in data.figures
        or bool(re.fullmatch(_ABOUT_COLUMNS, line.filled.get(left, "")[:100]))
        or not _have_own_headings(columns, headings)
    )


def starts_table(line: Line, set_off: bool, top: Header, data: Line, asked: NamesRequest) -> bool:
    """Whether a row heads a new table, under one whose first figures are in `data`.

    A row is `set_off` if an empty row or a title stands above it.
    """
    if line.is_lone:
        return False
    if any(line.labels == heading.labels for heading in top.headings):
        return True
    left, width = data.first, max(max(other.filled) for other in (*top.headings, data))
    same_corner = any(
        left in line.filled and heading.filled.get(left) == line.filled[left]
        for heading in top.headings
    )
    is_wider = sum(i > width for i in line.filled) > (0 if line.figures else 1)
    if not line.figures:
        words = [cell for i, cell in line.filled.items() if i > line.first and is_word(cell)]
        # "Paint, tbc, tbc" is a row that lacks its figures.
        are_headings = len(words) == len(line.filled) - 1 and len(set(words)) >= min(2, len(words))
        return asked(line.labels) or (are_headings and (set_off or same_corner or is_wider))
    years = list(dict.fromkeys(line.figures.values()))
    if left in line.figures or not (same_corner or line.is_dated):
        return False
    earlier = {cell for heading in top.headings for cell in heading.figures.values()}
    stands_out = set_off or line.first in line.figures
    if earlier and (same_corner or (set_off and set(years) <= earlier)):
        return True
    if earlier:
        return (
            (is_wider and in_order(years))
            or line.is_run
            or (stands_out and _are_dates(years, earlier))
        )
    return in_order(years) and (is_wider or (set_off and (line.is_run or left not in line.filled)))


def _are_dates(cells: Sequence[str], known: set[str]) -> bool:
    """Whether figures that look like years are spaced or written as only years would be."""
    gaps = set(map(abs, steps(cells)))
    is_regular = gaps <= {1, 5, 10, 20} or (len(gaps) == 1 and len(cells) > 2)
    is_plain = all(map(str.isdigit, cells))
    return in_order(cells) and (is_regular or not is_plain or not known.isdisjoint(cells))


def spanned(headings: Sequence[Line], width: int) -> list[list[str]]:
    """Each heading row's label for each column. Above the last, a label carries on to the right."""
    rows: list[list[str]] = []
    for depth, line in enumerate(headings):
        row = [shown(cell) for cell in line.cells][:width]
        below = headings[depth + 1 :]
        # Where cells are merged, the sheet itself says how far each label reaches.
        exact = any(cell == f"{MERGED}{left}" for left, cell in itertools.pairwise(line.cells))
        is_complete = any(other.filled.keys() <= line.filled.keys() for other in below[:1])
        for i in range(2, 0 if exact or is_complete else width):
            same_parent = all(upper[i] == upper[i - 1] for upper in rows)
            # The first column's label names the stubs or the row, and spans nothing.
            if not row[i] and same_parent and any(i in other.filled for other in below):
                row[i] = row[i - 1]
        rows.append(row)
    return rows
