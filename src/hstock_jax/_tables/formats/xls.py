"""The marks of a workbook in Excel's old binary format."""

import io
import itertools

import xlrd

from hstock_jax._tables.addresses import Range
from hstock_jax._tables.formats.marks import Marks, shows_percent, superscript


def marks(data: bytes, name: str) -> Marks:
    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        logfile=io.StringIO(),
    )
    if name not in book.sheet_names():  # It is a chart.
        return Marks()
    sheet = book.sheet_by_name(name)
    formats = {
        key for key, entry in book.format_map.items() if shows_percent(entry.format_str or "")
    }
    percent = {i for i, style in enumerate(book.xf_list) if style.format_key in formats}
    sheet_marks = Marks(
        merged=[Range(top + 1, left, end, stop - 1) for top, end, left, stop in sheet.merged_cells],
        hidden_rows=sum(row.hidden for row in sheet.rowinfo_map.values()),
    )
    for row, cells in enumerate(sheet.get_rows(), 1):
        for column, cell in enumerate(cells):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                sheet_marks.texts.append((row, column, xlrd.error_text_from_code[cell.value]))
            elif runs := sheet.rich_text_runlist_map.get((row - 1, column)):
                text = cell.value
                for (start, font), (end, _) in itertools.pairwise([*runs, (len(text), 0)]):
                    if book.font_list[font].escapement == 1:
                        text = text[:start] + superscript(text[start:end]) + text[end:]
                sheet_marks.texts.append((row, column, text))
            elif cell.xf_index in percent:
                sheet_marks.percentages.append((row, column))
    return sheet_marks
