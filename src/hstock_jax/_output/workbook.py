"""Laid-out tables as one Excel workbook. Cells keep every digit, and only show fewer."""

import datetime as dt
import functools
import io
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xlsxwriter

from hstock_jax._files import check_replaceable, written_whole
from hstock_jax._output.layouts import Layout

_OPTIONS = {
    "in_memory": True,
    "strings_to_formulas": False,
    "strings_to_urls": False,
    "nan_inf_to_errors": True,
}


_SEAL = b"hstock"
"""The archive's comment, which a spreadsheet drops when it saves the file."""


def check_workbook_replaceable(path: Path) -> None:
    check_replaceable(path, lambda data: data.startswith(b"PK") and data.endswith(_SEAL))


def write_workbook(path: Path, sheets: Sequence[tuple[str, Layout]], summary: Layout) -> None:
    """The summary is the sheet that opens."""
    made = io.BytesIO()
    with xlsxwriter.Workbook(made, _OPTIONS) as book:
        # A fixed date, so that the same tables give the same bytes.
        book.set_properties({"created": dt.datetime(2000, 1, 1)})
        style = functools.cache(lambda **properties: book.add_format(properties))
        names = _sheet_names([*(name for name, _ in sheets), "Summary"])
        for name, layout in zip(names, [*(layout for _, layout in sheets), summary], strict=True):
            _fill(sheet := book.add_worksheet(name), layout, style)
        sheet.activate()
    with zipfile.ZipFile(made, "a") as archive:
        archive.comment = _SEAL
    with written_whole(path) as scratch:
        scratch.write_bytes(made.getvalue())


def _sheet_names(wanted: Sequence[str]) -> list[str]:
    """Excel allows 31 characters, and ignores case. A name's end says most, so that is kept."""
    names: list[str] = []
    for name in wanted:
        name = re.sub(r"[][:*?/\\'\x00-\x1f]", "_", name)[-31:]
        taken = name.lower() in map(str.lower, names)
        names.append(f"{name[-25:]} ({len(names) + 1})" if taken else name)
    return names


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
        longest = max([12, *(len(cell.text) for cell in cells[:500])])
        sheet.set_column(column, column, min(90, longest + 2))
        text = style(indent=int(column > 0), text_wrap=longest > 88, valign="top")
        for row, cell in enumerate(cells, 3):
            if cell.is_number:
                sheet.write_number(row, column, cell.value, style(num_format=cell.number_format))
            elif cell.value is not None:
                sheet.write_string(row, column, cell.text, text)
