"""Laid-out tables as one Excel workbook. Cells keep every digit, and only show fewer."""

import datetime as dt
import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xlsxwriter

from hstock_jax._files import written_whole
from hstock_jax._output.layouts import Layout

_TEXT_STAYS_TEXT = {
    "strings_to_formulas": False,
    "strings_to_urls": False,
    "nan_inf_to_errors": True,
}


def write_workbook(path: Path, sheets: Mapping[str, Layout]) -> None:
    with written_whole(path) as scratch, xlsxwriter.Workbook(scratch, _TEXT_STAYS_TEXT) as book:
        # A fixed date, so that the same tables give the same bytes.
        book.set_properties({"created": dt.datetime(2000, 1, 1)})
        style = functools.cache(lambda **properties: book.add_format(properties))
        for name, layout in sheets.items():
            _fill(book.add_worksheet(name), layout, style)


def _fill(sheet: Any, layout: Layout, style: Any) -> None:
    sheet.write_string(0, 0, layout.title, style(bold=True, font_size=12))
    sheet.set_row(2, 45)
    sheet.freeze_panes(3, 1)
    for column, heading in enumerate(layout.headings):
        side = "right" if layout.holds_numbers(column) else "left"
        sheet.write_string(
            2, column, heading, style(bold=True, bottom=1, text_wrap=True, align=side)
        )
        cells = [row[column] for row in layout.rows]
        sheet.set_column(
            column, column, min(60, max([12, *(len(cell.text) for cell in cells)]) + 2)
        )
        for row, cell in enumerate(cells, 3):
            if cell.is_number:
                sheet.write_number(row, column, cell.value, style(num_format=cell.number_format))
            elif cell.value is not None:
                sheet.write_string(row, column, cell.text, style(indent=int(column > 0)))
