"""The sheets of an xlsx, xls or ods workbook, as a spreadsheet shows them.

fastexcel reads the values. What it leaves out are the *marks*: errors, percentages, superscripts
and merged cells. A library that builds an object for each cell is many times slower, so an xlsx
sheet's XML is only searched, for the few cells that matter.
"""

import io
import posixpath
import re
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise, product
from typing import Any
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

import fastexcel
import polars as pl
import xlrd
from xlrd.compdoc import CompDocError

from hstock_jax import _limits
from hstock_jax._errors import InputError, Note, quoted
from hstock_jax._tables.grid import (
    MERGED,
    ROW,
    STORED,
    UNCOMPUTED,
    Grid,
    check_size,
    numbers_as_cells,
    refuse_unreadable,
)
from hstock_jax._tables.options import Range, column_index, column_letters

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DAMAGE_ERRORS = (
    *(fastexcel.FastExcelError, xlrd.XLRDError, CompDocError, BadZipFile),
    *(ElementTree.ParseError, zlib.error, struct.error, LookupError, ValueError),
)
_BUILT_IN_PERCENTAGES = {"9", "10"}
_SUPERSCRIPT = './/{*}vertAlign[@val="superscript"]'
_CELL = r"<c\s[^>]*"
_FORMULA = r"<c(\s[^>]*[^/>])?>\s*<f(\s[^>]*)?(/>|>[^<]*</f>)\s*"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


@dataclass
class _Marks:
    """What a sheet shows beyond its cells' values. Rows count from 1, and columns from 0."""

    texts: list[tuple[int, int, str]] = field(default_factory=list)
    """The cells that show other text than is read: an error, or a footnote's superscript."""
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
            indices = marked[ROW] - 1
            columns[column].scatter(indices, _as_percentages(columns[column][indices]))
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


def _superscript(text: str) -> str:
    """Superscript digits as characters of their own, so that 20 with footnote 1 is not 201."""
    return text.translate(str.maketrans("0123456789(),", "⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾ "))


def _shows_percent(number_format: str) -> bool:
    """Whether a format multiplies by 100. A sign in quotes, or escaped, is only decoration."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", number_format)


def _check_extent(name: str, rows: int, columns: int, filled: int) -> None:
    """Refuse a sheet with a stray cell far away, since loading it whole would fill the memory."""
    try:
        check_size(name, rows, columns)
        if rows * columns - 100 * filled > _limits.EMPTY_CELLS:
            raise InputError(f"{name}: more empty cells than the limit of {_limits.EMPTY_CELLS:,}.")
    except InputError as error:
        corner = f"column {column_letters(columns - 1)} and row {rows}"
        raise InputError(f"{error} Its cells reach {corner}; clear any that are strays.") from None


def sheet_grids(data: bytes, name: str) -> list[Grid]:
    with refuse_unreadable(name, "workbook", *_DAMAGE_ERRORS):
        book = ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        marks_of = _marks_reader(book, name) if book else lambda sheet, _: _xls_marks(data, sheet)
        workbook = fastexcel.read_excel(data)
        # fastexcel tells only after loading a sheet, which must wait until its extent is checked.
        if book and "xl/workbook.xml" in book.namelist():
            is_hidden = _xlsx_hidden_sheets(book)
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


def _marks_reader(book: ZipFile, name: str) -> Callable[[str, str], _Marks]:
    """A function from a sheet's name, and its name in messages, to its marks."""
    if sum(part.file_size for part in book.infolist()) > 2 * _limits.TABLE_BYTES:
        limit = 2 * _limits.TABLE_BYTES // 2**20
        raise InputError(f"{name}: unpacks to more than the limit of {limit} MiB.")
    if "content.xml" in book.namelist():
        marks = _ods_marks(book, name)
        return lambda sheet, _: marks[sheet]
    if "xl/workbook.bin" in book.namelist():
        return lambda *_: _Marks()
    return partial(_xlsx_marks, book)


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


def _xlsx_marks(book: ZipFile, sheet: str, name: str) -> _Marks:
    text = book.read(_xlsx_sheet_path(book, sheet)).decode(errors="replace")
    if prefix := re.search(r"<(\w+:)sheetData", text):
        text = text.replace(f"<{prefix[1]}", "<").replace(f"</{prefix[1]}", "</")
    xml = pl.Series([text.replace("'", '"')])

    def find_all(pattern: str) -> pl.Series:
        return xml.str.extract_all(pattern).explode().drop_nulls()

    filled = _xlsx_addresses(find_all(r"<c\s[^>]*[^/>]>\s*<[^/]")).drop_nulls()
    if filled.height:
        _check_extent(name, *filled.select(pl.max("row"), pl.max("column") + 1, pl.len()).row(0))
    errors = find_all(rf'{_CELL}\bt="e"[^>]*>\s*(<f[^>]*(/>|>[^<]*</f>))?\s*<v>[^<]*')
    # A formula that gives empty text is marked as text, and has been computed.
    uncomputed = find_all(rf"{_FORMULA}(<v\s*/>|<v></v>)?\s*</c>")
    uncomputed = uncomputed.filter(~uncomputed.str.contains(r'(?s)\bt="str".*<v'))
    # Programs that cannot compute store 0 for a formula, and ask for it to be done on opening.
    if re.search(rb"fullCalcOnLoad=.(1|true)", book.read("xl/workbook.xml")):
        uncomputed = pl.concat([uncomputed, find_all(rf"{_FORMULA}<v>0</v>")])
    styles = "|".join(map(str, _xlsx_percent_styles(book))) or "none"
    percentages = _xlsx_addresses(find_all(rf'{_CELL}\bs="({styles})"[^>]*>'))
    texts = pl.concat([errors.str.extract(r"<v>([^<]*)$"), uncomputed.str.slice(0, 0) + UNCOMPUTED])
    faulty = _xlsx_addresses(pl.concat([errors, uncomputed])).with_columns(text=texts)
    if faulty["row"].has_nulls() or percentages["row"].has_nulls():
        raise InputError(f"{name}: its cells have no addresses. Save it from a spreadsheet.")
    merged = find_all(r'<mergeCell\s[^>]*ref="\w+:\w+').str.extract(r"(\w+:\w+)$")
    return _Marks(
        [*faulty.rows(), *_xlsx_superscripts(book, find_all)],
        percentages.rows(),
        list(map(Range.parse, merged)),
        len(find_all(r'<row\s[^>]*\bhidden="(1|true)"[^>]*>\s*<c')),
    )


def _xlsx_superscripts(
    book: ZipFile, find_all: Callable[[str], pl.Series]
) -> list[tuple[int, int, str]]:
    """The text of each cell that has a raised run, in the sheet or among the shared strings."""
    inline = find_all(rf"(?s){_CELL}><is><r>.*?</is>")
    cells = {
        cell: ElementTree.fromstring(f"{cell}</c>")[0] for cell in inline if "superscript" in cell
    }
    part = "xl/sharedStrings.xml"
    if part in book.namelist() and b"superscript" in (shared := book.read(part)):
        strings = ElementTree.fromstring(shared)
        marked = {
            str(i) for i, string in enumerate(strings) if string.find(_SUPERSCRIPT) is not None
        }
        for cell in find_all(rf'{_CELL}\bt="s"[^>]*>\s*<v>\d+'):
            if (index := cell.rpartition(">")[2]) in marked:
                cells[cell] = strings[int(index)]

    def text(run: ElementTree.Element) -> str:
        plain = run.findtext("{*}t", "")
        return plain if run.find(_SUPERSCRIPT) is None else _superscript(plain)

    texts = ["".join(map(text, string.iterfind("{*}r"))) for string in cells.values()]
    places = _xlsx_addresses(pl.Series(list(cells), dtype=pl.String))
    return places.with_columns(pl.Series("text", texts, pl.String)).drop_nulls().rows()


def _xlsx_addresses(cells: pl.Series) -> pl.DataFrame:
    address = cells.str.extract(r'\br="([A-Z]+\d+)"')
    names = address.str.strip_chars_end("0123456789")
    columns = {name: column_index(name) for name in names.drop_nulls().unique()}
    row = address.str.replace("[A-Z]+", "").cast(pl.Int64)
    column = names.replace_strict(columns, default=None, return_dtype=pl.Int64)
    return pl.DataFrame({"row": row, "column": column})


def _xlsx_hidden_sheets(book: ZipFile) -> dict[str, bool]:
    """Whether each sheet is hidden, for all but those that are only a chart."""
    return {
        name: entry.get("state", "visible") != "visible"
        for name, entry in _xlsx_sheets(book).items()
        if "chartsheets/" not in _xlsx_sheet_path(book, name)
    }


def _xlsx_sheets(book: ZipFile) -> dict[str, ElementTree.Element]:
    entries = ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    return {entry.attrib["name"]: entry for entry in entries}


def _xlsx_sheet_path(book: ZipFile, sheet: str) -> str:
    """Where in the archive a sheet is kept."""
    entry = _xlsx_sheets(book)[sheet]
    links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.attrib["Target"] for link in links}
    target = targets[{key.rpartition("}")[2]: value for key, value in entry.items()}["id"]]
    return posixpath.normpath(posixpath.join("xl", target)).lstrip("/")


def _xlsx_percent_styles(book: ZipFile) -> list[int]:
    if "xl/styles.xml" not in book.namelist():
        return []
    styles = ElementTree.fromstring(book.read("xl/styles.xml"))
    percent = _BUILT_IN_PERCENTAGES | {
        entry.get("numFmtId")
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
        if _shows_percent(entry.get("formatCode", ""))
    }
    formats = styles.iterfind("{*}cellXfs/{*}xf")
    return [i for i, entry in enumerate(formats) if entry.get("numFmtId") in percent]


def _xls_marks(data: bytes, name: str) -> _Marks:
    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        logfile=io.StringIO(),
    )
    if name not in book.sheet_names():  # It is a chart.
        return _Marks()
    sheet = book.sheet_by_name(name)
    formats = {
        key for key, entry in book.format_map.items() if _shows_percent(entry.format_str or "")
    }
    percent = {i for i, style in enumerate(book.xf_list) if style.format_key in formats}
    sheet_marks = _Marks(
        merged=[Range(top + 1, left, end, stop - 1) for top, end, left, stop in sheet.merged_cells],
        hidden_rows=sum(row.hidden for row in sheet.rowinfo_map.values()),
    )
    for row, cells in enumerate(sheet.get_rows(), 1):
        for column, cell in enumerate(cells):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                sheet_marks.texts.append((row, column, xlrd.error_text_from_code[cell.value]))
            elif runs := sheet.rich_text_runlist_map.get((row - 1, column)):
                text = cell.value
                for (start, font), (end, _) in pairwise([*runs, (len(text), 0)]):
                    if book.font_list[font].escapement == 1:
                        text = text[:start] + _superscript(text[start:end]) + text[end:]
                sheet_marks.texts.append((row, column, text))
            elif cell.xf_index in percent:
                sheet_marks.percentages.append((row, column))
    return sheet_marks


def _ods_marks(book: ZipFile, name: str) -> dict[str, _Marks]:
    """Every sheet's marks, since fastexcel loads all of them when it opens the file."""
    sheets: dict[str, _Marks] = {}
    superscripts = set()
    for event, element in ElementTree.iterparse(book.open("content.xml"), ("start", "end")):
        if event == "start" and element.tag == f"{_TABLE}table":
            sheet, top, width, count = element.get(f"{_TABLE}name", ""), 1, 0, 0
            sheets[sheet] = _Marks()
        elif event == "end" and element.tag == f"{_STYLE}style":
            positions = (part.get(f"{_STYLE}text-position", "") for part in element)
            if any(re.match("super|[1-9]", position) for position in positions):
                superscripts.add(element.get(f"{_STYLE}name", ""))
        elif event == "end" and element.tag == f"{_TABLE}table-row":
            rows = range(top, top + _ods_count(element, "rows-repeated"))
            if filled := list(_ods_filled_cells(element)):
                width = max(width, filled[-1][1].stop)
                count += len(rows) * sum(len(columns) for _, columns in filled)
                _check_extent(f"{name}, sheet {quoted(sheet)}", rows[-1], width, count)
                if element.get(f"{_TABLE}visibility", "visible") != "visible":
                    sheets[sheet].hidden_rows += len(rows)
            for cell, columns in filled:
                _add_ods_marks(sheets[sheet], cell, rows, columns, superscripts)
            top = rows.stop
            element.clear()
    return sheets


def _ods_count(element: ElementTree.Element, attribute: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{attribute}", 1)))


def _ods_filled_cells(row: ElementTree.Element) -> Iterator[tuple[ElementTree.Element, range]]:
    left = 0
    for cell in row:
        columns = range(left, left + _ods_count(cell, "columns-repeated"))
        if len(cell) or cell.get(_TYPE) or cell.get(f"{_TABLE}formula"):
            yield cell, columns
        left = columns.stop


def _add_ods_marks(
    marks: _Marks, cell: ElementTree.Element, rows: range, columns: range, superscripts: set[str]
) -> None:
    spans = cell.iter(f"{_TEXT}span")
    if raised_spans := [span for span in spans if span.get(f"{_TEXT}style-name") in superscripts]:
        for span in raised_spans:
            span.text = _superscript(span.text or "")
        text = "\n".join("".join(line.itertext()) for line in cell.iterfind(f"{_TEXT}p"))
        marks.texts += [(*address, text) for address in product(rows, columns)]
    if cell.get(f"{_TABLE}formula"):
        text = "".join(cell.itertext())
        if text.startswith(("#", "Err:")) or not (len(cell) or cell.get(_TYPE)):
            marks.texts += [(*address, text or UNCOMPUTED) for address in product(rows, columns)]
    if cell.get(_TYPE) == "percentage":
        marks.percentages += product(rows, columns)
    down, across = _ods_count(cell, "rows-spanned"), _ods_count(cell, "columns-spanned")
    if down * across > 1:
        marks.merged.append(Range(rows[0], columns[0], rows[0] + down - 1, columns[0] + across - 1))
