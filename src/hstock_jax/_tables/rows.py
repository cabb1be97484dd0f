"""Tell a table's data rows from its units, footnotes and totals."""

import re
from dataclasses import replace

import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import listed, note, quoted
from hstock_jax._tables.cells import MISSING
from hstock_jax._tables.grid import ROW, shown
from hstock_jax._tables.layout import UNDER, Layout

CELLS = pl.exclude(ROW, UNDER)
_TOTAL = r"(?i)^((grand|sub)[ -]?)?(totals?|totaal|totale|totalt|(ins)?gesamt|summe|sum|i alt):?$"
_TOTAL += r"|^sub[ -]?total\b"
_FOOTNOTE = (
    r"(?i)((data )?sources?|(foot)?notes?|bron|quelle|kilde|copyright|last updated?)\s*(:|$)"
    r"|[*#©†¹²³`]|\[\w{1,3}\]|\(?\w\)\s"
)


def data_rows(layout: Layout, values: list[int]) -> Layout:
    """Drop blank rows, a row of units and footnotes. `values` are the columns that hold figures."""
    body = layout.body.filter(pl.any_horizontal(~CELLS.fill_null("").is_in(["", "-", "\u2013"])))
    layout = replace(layout, body=body)
    if UNDER in body.columns or body.is_empty():
        return layout
    return _without_footnotes(_without_units(layout, values), values)


def _without_units(layout: Layout, values: list[int]) -> Layout:
    first = [shown(cell) for cell in layout.body.row(0)[1:]]
    labels = [cell for i, cell in enumerate(first) if i not in values]
    units = [first[i] for i in values if first[i].lower() not in MISSING]
    is_unit = r"(?i)[^\d]*(m[23])?\W*|\W*x ?1[ .,]?000\W*"
    unlabelled = all(re.fullmatch(r"(?i)\W*(units?|text)?\W*", label) for label in labels)
    if not (units and unlabelled and all(re.fullmatch(is_unit, unit[:100]) for unit in units)):
        return layout
    if units == [layout.headings[i] for i in values] or len(units) < len(values) / 2:
        return layout
    note(f"{layout.grid.name}, row {layout.body[ROW][0]}: taken as the units, {listed(units)}.")
    headings = [
        f"{heading} ({first[i].strip('()[]')})" if i in values and first[i] else heading
        for i, heading in enumerate(layout.headings)
    ]
    return replace(layout, headings=headings, body=layout.body[1:])


def _without_footnotes(layout: Layout, values: list[int]) -> Layout:
    """Footnotes are the closing rows with no figures, from the first that reads like a note."""
    tail = layout.body.tail(_limits.HEADER_ROWS).rows()
    start = None
    for index in range(len(tail) - 1, 0, -1):
        number, *cells = tail[index]
        filled = [shown(cell) for cell in cells if cell]
        marked = re.match(_FOOTNOTE, filled[0])
        figures = [cells[i] for i in values if re.search(r"\d", cells[i] or "")]
        figures = [cell for cell in figures if len(re.findall(r"[^\W\d]{2,}", cell[:200])) < 3]
        if len(figures) > (1 if marked and len(values) > 1 else 0) and not (
            marked and len(filled) == 1
        ):
            break
        after_gap = number > tail[index - 1][0] + 1
        last_cell_is_prose = filled[-1].endswith(".") and len(filled[-1]) > 2
        prose = len(filled[0].split()) >= 7 or ": " in filled[0] or last_cell_is_prose
        if marked or after_gap or prose:
            start = number
    if start is None:
        return layout
    first = next(cell for cell in layout.body.filter(pl.col(ROW) == start).row(0)[1:] if cell)
    note(f"{layout.grid.name}, row {start} on: left out as footnotes ({quoted(shown(first))}).")
    return replace(layout, body=layout.body.filter(pl.col(ROW) < start))


def without_totals(layout: Layout) -> Layout:
    """Drop rows marked "Total" that stand among rows that are not."""
    marked = CELLS.str.contains(_TOTAL).fill_null(False)
    is_total = layout.body.select(pl.any_horizontal(marked & ~marked.all())).to_series()
    return without_rows(layout, is_total)


def without_rows(layout: Layout, is_total: pl.Series) -> Layout:
    if not is_total.any():
        return layout
    rows = layout.body.filter(is_total)[ROW].drop_nulls().unique(maintain_order=True)
    place = f", row {', '.join(map(str, rows[:12]))}" if len(rows) else ""
    place += f" and {len(rows) - 12} more" if len(rows) > 12 else ""
    note(f"{layout.grid.name}{place}: a total among its parts, so left out.")
    return replace(layout, body=layout.body.filter(~is_total))
