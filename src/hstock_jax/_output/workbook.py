"""Laid-out tables as one Excel workbook. Cells keep every digit, and only show fewer."""

import datetime as dt
import functools
import io
import re
import tempfile
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter

from hstock_jax._errors import note, quoted
from hstock_jax._files import check_replaceable, written_whole
from hstock_jax._output.layouts import Sheet, format_table, rows_of

_OPTIONS = {
    "constant_memory": True,
    "use_zip64": True,
    "strings_to_formulas": False,
    "strings_to_urls": False,
    "nan_inf_to_errors": True,
}
_EXCEL_ROWS, _EXCEL_COLUMNS, _FIRST_ROW = 2**20, 2**14, 3
_SEAL = b"hstock"
"""The archive's comment, which a spreadsheet drops when it saves the file."""


def check_workbook_replaceable(path: Path) -> None:
    check_replaceable(path, lambda data: data.startswith(b"PK") and data.endswith(_SEAL))


def write_workbook(path: Path, sheets: Sequence[Sheet]) -> None:
    """Write the sheets in order, as a workbook that opens at the last of them."""
    buffer = io.BytesIO()
    with written_whole(path) as scratch, tempfile.TemporaryDirectory() as folder:
        with xlsxwriter.Workbook(buffer, _OPTIONS | {"tmpdir": folder}) as book:
            # A fixed date, so that the same tables give the same bytes.
            book.set_properties({"created": dt.datetime(2000, 1, 1)})
            style = functools.cache(lambda **properties: book.add_format(properties))
            for name, sheet in zip(_sheet_names(sheets), sheets, strict=True):
                worksheet = book.add_worksheet(name)
                _write_sheet(worksheet, _within_limits(sheet, path), style)
            worksheet.activate()
        with zipfile.ZipFile(buffer, "a") as archive:
            archive.comment = _SEAL
        scratch.write_bytes(buffer.getvalue())


def _within_limits(sheet: Sheet, path: Path) -> Sheet:
    """A table too large for Excel is left out whole, since part of one would add up wrongly."""
    rows, columns = sheet.data.shape
    if _FIRST_ROW + rows <= _EXCEL_ROWS and columns <= _EXCEL_COLUMNS:
        return sheet
    cause = f"{rows:,} rows of {columns:,} columns are too many for Excel. --format csv gives them"
    note("too-large-for-excel", f"{quoted(sheet.name)} is left empty: {cause}.", str(path))
    return replace(sheet, title=f"{sheet.title}: {cause}", data=pl.DataFrame())


def _sheet_names(sheets: Sequence[Sheet]) -> list[str]:
    """Fit names to Excel, which allows 31 characters and ignores case. Their ends say most."""
    names: list[str] = []
    for sheet in sheets:
        name = re.sub(r"[][:*?/\\'\x00-\x1f]", "_", sheet.name)[-31:]
        is_taken = name.lower() in map(str.lower, names)
        names.append(f"{name[-25:]} ({len(names) + 1})" if is_taken else name)
    return names


def _write_sheet(worksheet: Any, sheet: Sheet, style: Any) -> None:
    """Write the rows in order, so that each can leave memory once it is done."""
    first_rows, text_styles = format_table(sheet.data.head(500), sheet.columns), []
    worksheet.write_string(0, 0, sheet.title, style(bold=True, font_size=12))
    worksheet.set_row(_FIRST_ROW - 1, 45)
    worksheet.freeze_panes(_FIRST_ROW, 1)
    for column, heading in enumerate(first_rows.headings):
        side = "right" if first_rows.holds_numbers(column) else "left"
        underlined = style(bold=True, bottom=1, text_wrap=True, align=side)
        worksheet.write_string(_FIRST_ROW - 1, column, heading, underlined)
        longest = max([12, *(len(row[column].text) for row in first_rows.rows)])
        worksheet.set_column(column, column, min(90, longest + 2))
        text_styles.append(style(indent=int(column > 0), text_wrap=longest > 88, valign="top"))
    for row, cells in enumerate(rows_of(sheet.data, sheet.columns), _FIRST_ROW):
        for column, cell in enumerate(cells):
            if cell.is_number:
                number_style = style(num_format=cell.number_format)
                worksheet.write_number(row, column, cell.value, number_style)
            elif cell.value is not None:
                worksheet.write_string(row, column, cell.text, text_styles[column])
