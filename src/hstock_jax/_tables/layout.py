"""Find the table in a grid: its sheet, its header row, and whether its years run down or across."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, listed, quoted, suggestion
from hstock_jax._specs.numbers import Bounds
from hstock_jax._specs.years import parse_period
from hstock_jax._tables.columns import Column, lacking, match, positions
from hstock_jax._tables.grid import ROW, STORED, Grid, grids, shown
from hstock_jax._tables.reading import Reading

UNDER = "under"
"""In a table whose years ran across, the heading that a row's values stood under."""


class ColumnsNotFoundError(InputError):
    """No header row in the source has the columns asked for."""


@dataclass(frozen=True)
class Layout:
    """A table's headings, and the cells below them in columns "0", "1"..."""

    grid: Grid
    headings: list[str]
    body: pl.DataFrame

    def filtered(self, source: Reading) -> "Layout":
        """The rows that the source's `where` keeps."""
        body = self.body
        for heading, values in source.where.items():
            for position in positions(heading, self.headings)[:1]:
                cell = pl.col(str(position)).str.strip_prefix(STORED)
                present = body.select(cell.drop_nulls().unique(maintain_order=True)).to_series()
                wanted = {_comparable(value): value for value in values}
                kept = [value for value in present if _comparable(value) in wanted]
                for absent in sorted(wanted.keys() - map(_comparable, kept)):
                    raise InputError(
                        f"{self.grid.name}: no row has {quoted(wanted[absent])} under "
                        f"{quoted(heading)}; {suggestion(wanted[absent], present.head(1000))}"
                    )
                body = body.filter(cell.is_in(kept))
        return replace(self, body=body)


def _comparable(value: str) -> str:
    return re.sub(r"(?<=\d)[.,]0+$", "", " ".join(value.casefold().split()))


def locate(source: Reading, columns: Sequence[Column]) -> Layout:
    candidates = grids(source)
    heads = {grid: _head(grid) for grid in candidates}
    for find, lay_out in ((_header_down, _down), (_header_across, _across)):
        found = {
            grid: index
            for grid, head in heads.items()
            if (index := find(head, columns, source)) is not None
        }
        sheets = [grid.sheet for grid in found if grid.sheet]
        if len(sheets) > 1:
            raise InputError(
                f"{source.file}: {len(sheets)} sheets could be meant ({listed(sheets)}); "
                'name one as "sheet".'
            )
        for grid, index in found.items():
            headings = heads[grid][index]
            return lay_out(Layout(grid, headings, grid.cells(None)[index + 1 :]), columns, source)
    raise _not_found(heads, columns, source)


def _head(grid: Grid) -> list[list[str]]:
    rows = grid.cells(_limits.HEADER_ROWS).drop(ROW).head(_limits.HEADER_ROWS).rows()
    return [[shown(cell) for cell in row if cell is not None] for row in rows]


def _is_figure(cell: str) -> bool:
    return bool(re.fullmatch(r"\W{0,3}\d[\d\W]*([eE][-+]?\d+)?", cell[:100]))


def _header_down(head: list[list[str]], columns: Sequence[Column], source: Reading) -> int | None:
    for index, row in enumerate(head):
        if lacking(columns, row, source) or not any(row):
            continue
        if any(all(match(column, row, source)) for column in columns) or source.where:
            return None if _runs_across(row, columns, source) else index
        # With no heading to look for, the header is the row of words above the first numbers.
        below = next((other for other in head[index + 1 :] if any(other)), [])
        figures = [i for i, cell in enumerate(below) if _is_figure(cell)]
        named = figures and all(i < len(row) and row[i] for i in figures)
        if not columns and named and not any(map(_is_figure, row)):
            return index
    return None


def _years_across(row: list[str]) -> list[int]:
    """The positions of the run of rising or falling years, ages or periods that ends a row."""
    years: dict[int, int] = {}
    for position in reversed([i for i, cell in enumerate(row) if cell]):
        try:
            first, last = parse_period(row[position])
        except ValueError:
            break
        years[position] = first if first is not None else last or 0
    steps = {(b > a) - (b < a) for a, b in itertools.pairwise(years.values())}
    return sorted(years) if steps in ({1}, {-1}) else []


def _runs_across(row: list[str], columns: Sequence[Column], source: Reading) -> bool:
    """Whether a row is a key's heading followed by that key's own values."""
    keys = [column for column in columns if column.across and all(match(column, row, source))]
    return bool(keys and _years_across(row))


def _header_across(head: list[list[str]], columns: Sequence[Column], source: Reading) -> int | None:
    if not any(column.across for column in columns):
        return None
    filled_above = 0
    for index, row in enumerate(head):
        years = _years_across(row)
        # Under a header as wide as itself, a row of numbers is data.
        if years and sum(map(bool, row)) > filled_above:
            dated = all(re.search(r"(1[5-9]|2[0-3])\d\d", row[i]) for i in years)
            if dated or _runs_across(row, columns, source):
                return index
        filled_above = max(filled_above, sum(map(bool, row)))
    return None


def _down(layout: Layout, columns: Sequence[Column], source: Reading) -> Layout:
    return layout


def _across(layout: Layout, columns: Sequence[Column], source: Reading) -> Layout:
    """Turn a table with years along its top into one with a row for each year."""
    years = _years_across(layout.headings)
    has_figure = pl.any_horizontal(pl.col(str(i)).str.contains(r"\d") for i in years)
    body = layout.filtered(source).body.filter(has_figure)
    labels = range(years[0])
    key = next(column for column in columns if column.across)
    values = [c for c in columns if isinstance(c.kind, Bounds) and not c.across]

    def heading_of(column: Column) -> str:
        return source.columns.get(column.name, (column.name,))[0]

    # Rows named for the wanted columns become those columns. Otherwise each row is one series.
    for label in labels:
        names = [shown(name) for name in body[str(label)].head(_limits.TABLE_COLUMNS)]
        if any(all(match(column, names, source)) for column in values):
            headings = [heading_of(key), *names]
            rows = [[layout.headings[i], *body[str(i)][: len(names)]] for i in years]
            places = [(None, layout.headings[i]) for i in years]
            break
    else:
        named = layout.headings[: years[0]]
        corner = {i for found in match(key, named, source) for i in found}
        headings = ["" if i in corner else heading for i, heading in enumerate(named)]
        units = (
            "".join(re.findall(r"\([^)]*\)", " ".join(map(shown, body.row(0)[1 : years[0] + 1]))))
            if body.height == 1
            else ""
        )
        headings += [heading_of(key), f"{heading_of(values[0])} {units}".strip()]
        cells = [(row, i) for row in body.rows() for i in years]
        rows = [[*row[1 : years[0] + 1], layout.headings[i], row[i + 1]] for row, i in cells]
        places = [(row[0], layout.headings[i]) for row, i in cells]
    if lacked := lacking(columns, [*headings, *layout.headings[: years[0]]], source):
        raise ColumnsNotFoundError(
            f"{layout.grid.name}: its years run across, but no row or column is named "
            f"{listed(lacked)}."
        )
    schema = {ROW: pl.Int64, UNDER: pl.String} | {str(i): pl.String for i in range(len(headings))}
    turned = [[*place, *row] for place, row in zip(places, rows, strict=True)]
    return Layout(layout.grid, headings, pl.DataFrame(turned, schema, orient="row"))


def _not_found(
    heads: dict[Grid, list[list[str]]], columns: Sequence[Column], source: Reading
) -> InputError:
    rows = [(grid, row) for grid, head in heads.items() for row in head if any(row)]
    if not rows:
        return InputError(f"{source.file or 'the table'}: there is nothing in it.")
    grid, row = min(
        rows, key=lambda item: (len(lacking(columns, item[1], source)), sum(map(bool, item[1])) < 2)
    )
    lacked = lacking(columns, row, source) or [column.name for column in columns]
    if not lacked:
        return ColumnsNotFoundError(f"{grid.name}: no row of headings stands above its numbers.")
    return ColumnsNotFoundError(
        f"{grid.name}: no column {listed(lacked)}. The nearest header row has "
        f'{listed(filter(None, row))}. Rename a column, or say which is which under "columns".'
    )
