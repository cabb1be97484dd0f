"""Where a table's headings start and end among a sheet's rows."""

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from hstock_jax._tables.cells import in_order, is_dated, is_figure, is_word, steps
from hstock_jax._tables.grid import MERGED, cell_text

HeadingRowTest = Callable[[Sequence[str]], bool]
"""Tells whether a row's labels name all the columns that a study requests."""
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
        unmerged = {i: cell for i, cell in cells.items() if not cell.startswith(MERGED)}
        return {i: cell_text(cell) for i, cell in (unmerged or cells).items()}

    @cached_property
    def figures(self) -> dict[int, str]:
        return {i: cell for i, cell in self.filled.items() if is_figure(cell)}

    @property
    def first(self) -> int:
        return min(self.filled)

    @property
    def is_one_cell(self) -> bool:
        return len(self.filled) == 1

    @property
    def is_dated(self) -> bool:
        return bool(self.figures) and all(map(is_dated, self.figures.values()))

    @property
    def is_consecutive(self) -> bool:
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


def find_header(lines: Sequence[Line], is_heading_row: HeadingRowTest) -> Header:
    """Find the titles and the rows of headings at the top of some lines."""
    data_start = next((i for i in range(len(lines)) if _is_data(lines, i, is_heading_row)), None)
    if data_start is None:  # A table of words alone.
        naming_rows = (i for i, line in enumerate(lines) if is_heading_row(line.labels))
        wide_rows = (i for i, line in enumerate(lines) if not line.is_one_cell)
        last = next(naming_rows, next(wide_rows, 0))
        return Header(lines[:last], lines[last : last + 1])
    above, first_data = lines[:data_start], lines[data_start]
    left = min(line.first for line in lines[data_start : data_start + 5])
    naming_rows = (i for i, line in enumerate(above) if is_heading_row(line.labels))
    latest = max(naming_rows, default=data_start - 1)
    starts = (i for i in range(latest + 1) if _is_first_heading(above, i, left))
    start = max(starts, default=max(latest, 0))
    end = start + 1
    while end < data_start:
        is_heading_below = any(line.figures or is_heading_row(line.labels) for line in above[end:])
        if not (is_heading_below or _is_subheading(above[end], above[start:end], first_data, left)):
            break
        end += 1
    return Header(above[:start], above[start:end])


def _is_data(lines: Sequence[Line], index: int, is_heading_row: HeadingRowTest) -> bool:
    """Whether a line is the first of data. A line of years or ages may instead be headings."""
    line, figures = lines[index], list(lines[index].figures.values())
    if not figures or (line.is_dated and is_heading_row(line.labels)):
        return False
    if re.fullmatch(_ABOUT_SERIES, line.filled[line.first][:100]):
        return not any(is_dated(neighbour.filled[neighbour.first]) for neighbour in lines[index:])
    above = [upper for upper in lines[:index] if not upper.is_one_cell or upper.first > line.first]
    nearby = lines[index : index + 5]
    left = min(neighbour.first for neighbour in nearby)
    if line.is_one_cell and (line.first == left or not line.is_dated):
        return bool(above) or (index > 0 and all(neighbour.is_one_cell for neighbour in nearby))
    has_stub = left not in line.figures
    if not above:
        mostly_words = 2 * len(figures) <= len(line.filled)
        return not (line.is_dated or mostly_words or (has_stub and in_order(figures)))
    if not (has_stub and (line.is_dated or line.is_consecutive)):
        return True
    if not _have_distinct_headings(list(line.figures), above):
        return any(upper.is_consecutive for upper in above) and not line.is_consecutive
    lacks_label = left not in line.filled and not any(upper.figures for upper in above)
    return not (in_order(figures) and (lacks_label or (line.after_gap and line.is_consecutive)))


def _have_distinct_headings(columns: Sequence[int], headings: Sequence[Line]) -> bool:
    """Whether the headings so far tell some columns apart. Stubs with no heading are exempt."""
    levels = spanned_labels(headings, len(headings[0].cells))
    labels = [tuple(level[i] for level in levels) for i in columns]
    headed = list(itertools.dropwhile(lambda column_labels: not any(column_labels), labels))
    return len(set(filter(any, headed))) == len(headed) >= min(2, len(labels))


def _is_first_heading(lines: Sequence[Line], index: int, left: int) -> bool:
    """Whether a row is a heading, and all that stands above it is only title."""
    line = lines[index]
    if line.is_one_cell and line.first <= left:
        return False
    width = len(line.filled)
    above = [upper for upper in lines[:index] if not upper.is_one_cell or upper.first > left]
    if line.after_gap and all(len(upper.filled) <= width for upper in above):
        return not any(upper.first > left and not upper.is_one_cell for upper in above)
    # Such as "Updated, 2024" over a row that names every column.
    return all(
        upper.first == line.first <= left and len(upper.filled) == 2 < width for upper in above
    )


def _is_subheading(line: Line, headings: Sequence[Line], first_data: Line, left: int) -> bool:
    """Whether a line of words is another row of headings, and not data that lacks its figures."""
    if not any(is_word(cell) for i, cell in line.filled.items() if i > left):
        return False
    columns = [i for i in first_data.figures if i > left]
    return (
        left in first_data.figures
        or bool(re.fullmatch(_ABOUT_COLUMNS, line.filled.get(left, "")[:100]))
        or not _have_distinct_headings(columns, headings)
    )


def starts_table(
    line: Line, is_set_off: bool, header: Header, first_data: Line, is_heading_row: HeadingRowTest
) -> bool:
    """Whether a row heads a new table, under one whose first figures are in `first_data`.

    A row `is_set_off` if an empty row or a title stands above it.
    """
    if line.is_one_cell:
        return False
    if any(line.labels == heading.labels for heading in header.headings):
        return True
    left, width = first_data.first, max(max(row.filled) for row in (*header.headings, first_data))
    same_corner = any(
        left in line.filled and heading.filled.get(left) == line.filled[left]
        for heading in header.headings
    )
    is_wider = sum(i > width for i in line.filled) > (0 if line.figures else 1)
    if not line.figures:
        words = [cell for i, cell in line.filled.items() if i > line.first and is_word(cell)]
        # "Paint, tbc, tbc" is a row that lacks its figures.
        are_headings = len(words) == len(line.filled) - 1 and len(set(words)) >= min(2, len(words))
        stands_out = is_set_off or same_corner or is_wider
        return is_heading_row(line.labels) or (are_headings and stands_out)
    years = list(dict.fromkeys(line.figures.values()))
    if left in line.figures or not (same_corner or line.is_dated):
        return False
    heading_figures = {cell for heading in header.headings for cell in heading.figures.values()}
    stands_out = is_set_off or line.first in line.figures
    if heading_figures and (same_corner or (is_set_off and set(years) <= heading_figures)):
        return True
    if heading_figures:
        return (
            (is_wider and in_order(years))
            or line.is_consecutive
            or (stands_out and _are_dates(years, heading_figures))
        )
    is_unlike_data = line.is_consecutive or left not in line.filled
    return in_order(years) and (is_wider or (is_set_off and is_unlike_data))


def _are_dates(cells: Sequence[str], known: set[str]) -> bool:
    """Whether figures that look like years are spaced or written as only years would be."""
    gaps = set(map(abs, steps(cells)))
    is_regular = gaps <= {1, 5, 10, 20} or (len(gaps) == 1 and len(cells) > 2)
    is_plain = all(map(str.isdigit, cells))
    return in_order(cells) and (is_regular or not is_plain or not known.isdisjoint(cells))


def spanned_labels(headings: Sequence[Line], width: int) -> list[list[str]]:
    """Each heading row's label for each column. Above the last, a label carries on to the right."""
    rows: list[list[str]] = []
    for depth, line in enumerate(headings):
        row = [cell_text(cell) for cell in line.cells][:width]
        below = headings[depth + 1 :]
        # Where cells are merged, the sheet itself says how far each label reaches.
        is_merged = any(cell == f"{MERGED}{left}" for left, cell in itertools.pairwise(line.cells))
        is_complete = any(lower.filled.keys() <= line.filled.keys() for lower in below[:1])
        for i in range(2, 0 if is_merged or is_complete else width):
            same_parent = all(upper[i] == upper[i - 1] for upper in rows)
            # The first column's label names the stubs or the row, and spans nothing.
            if not row[i] and same_parent and any(i in lower.filled for lower in below):
                row[i] = row[i - 1]
        rows.append(row)
    return rows
