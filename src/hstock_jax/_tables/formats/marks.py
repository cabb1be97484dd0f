"""What a spreadsheet shows and fastexcel does not: errors, percentages, raised and merged cells."""

import re
from dataclasses import dataclass, field

import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError
from hstock_jax._tables.addresses import Range, column_letters
from hstock_jax._tables.grid import MERGED, ROW, STORED, check_size


@dataclass
class Marks:
    """What a sheet shows beyond its cells' values. Rows count from 1, and columns from 0."""

    texts: list[tuple[int, int, str]] = field(default_factory=list)
    """The cells that show other text than is read: an error, or a footnote's raised mark."""
    percentages: list[tuple[int, int]] = field(default_factory=list)
    merged: list[Range] = field(default_factory=list)
    hidden_rows: int = 0

    def apply_to(self, cells: pl.DataFrame) -> pl.DataFrame:
        """The cells of a whole sheet, from A1, as the spreadsheet shows them."""
        height, width = cells.height, cells.width - 1
        height = max([height, *(row for row, _, _ in self.texts)])
        width = max([width, *(column + 1 for _, column, _ in self.texts)])
        rows = pl.DataFrame({ROW: pl.int_range(1, height + 1, eager=True)})
        absent = {str(i): pl.lit("") for i in range(cells.width - 1, width)}
        cells = rows.join(cells, ROW, "left", maintain_order="left").with_columns(**absent)
        columns = [column.fill_null("") for column in cells.drop(ROW)]
        for (column,), marked in _by_column(self.texts, "text"):
            columns[column].scatter(marked[ROW] - 1, marked["text"])
        shares = [(row, i) for row, i in self.percentages if row <= height and i < width]
        for (column,), marked in _by_column(shares):
            columns[column].scatter(
                marked[ROW] - 1, _as_percentages(columns[column][marked[ROW] - 1])
            )
        repeats = [
            (row, i, MERGED + first)
            for top, left, bottom, right in self.merged
            if top <= height and left < width and (first := columns[left][top - 1])
            for row in range(top, min(bottom, height) + 1)
            for i in range(left, min(right + 1, width))
            if (row, i) != (top, left)
        ]
        for (column,), marked in _by_column(repeats, "text"):
            columns[column].scatter(marked[ROW] - 1, marked["text"])
        return rows.hstack(columns)


def _by_column(cells: list, *more: str) -> pl.dataframe.group_by.GroupBy:
    frame = pl.DataFrame(cells, [ROW, "column", *more], orient="row")
    return frame.unique([ROW, "column"]).sort(ROW).group_by("column")


def _as_percentages(cells: pl.Series) -> pl.Series:
    fraction = cells.str.strip_prefix(STORED).cast(pl.Float64, strict=False)
    number = (fraction * 100).round_sig_figs(15)
    return (STORED + number.cast(pl.String).str.strip_suffix(".0") + "%").fill_null(cells)


def superscript(text: str) -> str:
    """Superscript digits as characters of their own, so that 20 with footnote 1 is not 201."""
    return text.translate(str.maketrans("0123456789(),", "⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾ "))


def shows_percent(number_format: str) -> bool:
    """Whether a format multiplies by 100. A sign in quotes, or escaped, is only decoration."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", number_format)


def check_extent(name: str, rows: int, columns: int, filled: int) -> None:
    """Refuse a sheet with a stray cell far away, since loading it whole would fill the memory."""
    try:
        check_size(name, rows, columns)
        if rows * columns - 100 * filled > _limits.EMPTY_CELLS:
            raise InputError(f"{name}: more empty cells than the limit of {_limits.EMPTY_CELLS:,}.")
    except InputError as error:
        corner = f"column {column_letters(columns - 1)} and row {rows}"
        raise InputError(f"{error} Its cells reach {corner}; clear any that are strays.") from None
