"""Text with a separator between its cells."""

import csv
import io
import itertools
import re
from collections import Counter
from functools import partial

import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, quoted
from hstock_jax._tables.grid import ROW, Grid, cells_from_rows, check_size


def delimited_grids(text: str, name: str) -> list[Grid]:
    """The text split at each separator that it may have, the likeliest first."""
    check_size(name, text.rstrip().count("\n") + 1, 1)
    if re.search("[\x01-\x08]", text[:2000]):
        raise InputError(f"{name}: not a CSV, TSV, JSON, PC-Axis, xlsx, xls, ods or Parquet file.")
    lines = text[:200_000].split("\n")[: 2 * _limits.HEADER_ROWS]

    def regular_lines(separator: str) -> float:
        counts = Counter(re.sub('"[^"]*"', "", line).count(separator) for line in lines)
        del counts[0]
        # Commas also turn up in prose and in numbers, so they need a clear lead.
        return max(counts.values(), default=0) / (1.6 if separator == "," else 1)

    likely = sorted(filter(regular_lines, "\t;,|"), key=regular_lines, reverse=True)
    return [
        Grid(name, partial(_split_cells, text, separator, name), separator=separator)
        for separator in likely or [","]
    ]


def _split_cells(text: str, separator: str, name: str) -> pl.DataFrame:
    if '"' in text:
        return _split_quoted_cells(text, separator, name)
    lines = pl.Series([text.rstrip("\n")]).str.split("\n").explode().fill_null("")
    width = lines.str.count_matches(separator, literal=True).to_numpy().max() + 1
    check_size(name, min(len(lines), _limits.TABLE_ROWS), width)
    cells = lines.str.split_exact(separator, width - 1).struct.unnest()
    cells.columns = list(map(str, range(width)))
    return cells.select(pl.int_range(1, pl.len() + 1).alias(ROW), pl.all())


def _split_quoted_cells(text: str, separator: str, name: str) -> pl.DataFrame:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    parts, count, width = [cells_from_rows([], [])], 0, 0
    try:
        while batch := list(itertools.islice(reader, 20_000)):
            width = max(width, *map(len, batch))
            if reader.line_num > count + len(batch):
                _refuse_swallowed_rows(batch, count + 1, separator, name)
            check_size(name, min(count + len(batch), _limits.TABLE_ROWS), width)
            parts.append(cells_from_rows(batch, range(count + 1, count + len(batch) + 1)))
            count += len(batch)
            last_row = batch[-1]
    except csv.Error:
        raise InputError(
            f"{name}, line {reader.line_num}: a cell is far too long. Is a quote left open?"
        ) from None
    if count and "".join(last_row[-1:]).endswith("\n") and text.count('"') % 2:
        raise InputError(f"{name}, row {count}: a quote opens here and never closes.")
    return pl.concat(parts, how="diagonal", rechunk=True)


def _refuse_swallowed_rows(rows: list[list[str]], first: int, separator: str, name: str) -> None:
    """Refuse a cell that holds whole rows, as two stray quotes such as ditto marks make it do."""
    for number, row in enumerate(rows, first):
        for cell in row:
            if "\n" not in cell or cell.count(separator) < max(1, len(row) - 1):
                continue
            pieces = re.split(f"[\n{separator}]", cell)
            if any(re.fullmatch(r"[\d.,]+", piece) for piece in pieces):
                raise InputError(
                    f"{name}, row {number}: a quote opens here and swallows the lines below "
                    f"({quoted(cell.strip())}). Remove the stray quotes, such as ditto marks."
                )
