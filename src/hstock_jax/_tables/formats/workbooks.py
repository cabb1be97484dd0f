"""The sheets of a workbook, as a spreadsheet shows them."""

import io
import struct
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile, ZipFile

import fastexcel
import polars as pl
from xlrd import XLRDError
from xlrd.compdoc import CompDocError

from hstock_jax import _limits
from hstock_jax._errors import InputError, Note, quoted
from hstock_jax._tables.formats import ods, xls, xlsx
from hstock_jax._tables.formats.marks import Marks
from hstock_jax._tables.grid import ROW, Grid, check_size, numbers_as_cells, refuse_unreadable

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DAMAGE_ERRORS = (
    *(fastexcel.FastExcelError, XLRDError, CompDocError, BadZipFile, ParseError),
    *(zlib.error, struct.error, LookupError, ValueError),
)


def sheet_grids(data: bytes, name: str) -> list[Grid]:
    with refuse_unreadable(name, "workbook", *_DAMAGE_ERRORS):
        book = ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        marks_of = _marks_reader(book, name) if book else lambda sheet, _: xls.marks(data, sheet)
        workbook = fastexcel.read_excel(data)
        # fastexcel tells only after loading a sheet, which must wait until its extent is checked.
        if book and "xl/workbook.xml" in book.namelist():
            is_hidden = xlsx._xlsx_hidden_sheets(book)
        else:
            is_hidden = {
                sheet: workbook.load_sheet(sheet, n_rows=0).visible != "visible"
                for sheet in workbook.sheet_names
            }

    def grid(sheet: str) -> Grid:
        place = f"{name}, sheet {quoted(sheet)}"
        notes: list[Note] = []

        def load() -> pl.DataFrame:
            with refuse_unreadable(place, "sheet", *_DAMAGE_ERRORS):
                marks = marks_of(sheet, place)
                if marks.hidden_rows:
                    sentence = f"its {marks.hidden_rows:,} hidden rows are read too."
                    notes.append(Note("hidden-rows", sentence, place))
                return marks.apply_to(_sheet_cells(workbook, sheet, place))

        return Grid(place, load, sheet, hidden=is_hidden[sheet], notes=notes)

    return list(map(grid, is_hidden))


def _marks_reader(book: ZipFile, name: str) -> Callable[[str, str], Marks]:
    """A function from a sheet's name, and its name in messages, to its marks."""
    if sum(part.file_size for part in book.infolist()) > 2 * _limits.TABLE_BYTES:
        limit = 2 * _limits.TABLE_BYTES // 2**20
        raise InputError(f"{name}: unpacks to more than the limit of {limit} MiB.")
    if "content.xml" in book.namelist():
        marks = ods.marks(book, name)
        return lambda sheet, _: marks[sheet]
    if "xl/workbook.bin" in book.namelist():
        return lambda *_: Marks()
    return partial(xlsx.marks, book)


def _sheet_cells(workbook: fastexcel.ExcelReader, sheet: str, name: str) -> pl.DataFrame:
    def load(kind: Any) -> fastexcel.ExcelSheet:
        return workbook.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=kind)

    loaded = load("string")
    check_size(name, loaded.total_height, loaded.width)
    # As text, a number loses digits; as a float, the text "1.326" passes for a number. Only
    # real numbers have a truth value, which tells the two apart.
    text, number, truth = loaded.to_polars(), load("float").to_polars(), load("boolean").to_polars()
    margin = loaded.selected_columns[0].absolute_index if text.width else 0
    cells = [
        pl.when(pl.lit(truth[column]).is_not_null() & ~pl.col(column).is_in(["true", "false"]))
        .then(numbers_as_cells(pl.lit(number[column])))
        .otherwise(pl.col(column))
        for column in text.columns
    ]
    cells = [*[pl.lit("")] * margin, *cells]
    return text.select(
        pl.int_range(1, pl.len() + 1).alias(ROW), **{str(i): cell for i, cell in enumerate(cells)}
    )
