"""The marks of an xlsx sheet.

A library that builds an object for each cell is many times slower than fastexcel. So the sheet's
XML is only searched, for the few cells that matter.
"""

import posixpath
import re
from collections.abc import Callable
from xml.etree import ElementTree
from zipfile import ZipFile

import polars as pl

from hstock_jax._errors import InputError
from hstock_jax._tables.addresses import Range, column_index
from hstock_jax._tables.formats.marks import Marks, check_extent, shows_percent, superscript
from hstock_jax._tables.grid import UNCOMPUTED

_BUILT_IN_PERCENTAGES = {"9", "10"}
_SUPERSCRIPT = './/{*}vertAlign[@val="superscript"]'
_CELL = r"<c\s[^>]*"
_FORMULA = r"<c(\s[^>]*[^/>])?>\s*<f(\s[^>]*)?(/>|>[^<]*</f>)\s*"


def marks(book: ZipFile, sheet: str, name: str) -> Marks:
    text = book.read(_xlsx_sheet_path(book, sheet)).decode(errors="replace")
    if prefix := re.search(r"<(\w+:)sheetData", text):
        text = text.replace(f"<{prefix[1]}", "<").replace(f"</{prefix[1]}", "</")
    xml = pl.Series([text.replace("'", '"')])

    def find_all(pattern: str) -> pl.Series:
        return xml.str.extract_all(pattern).explode().drop_nulls()

    filled = _xlsx_addresses(find_all(r"<c\s[^>]*[^/>]>\s*<[^/]")).drop_nulls()
    if filled.height:
        check_extent(name, *filled.select(pl.max("row"), pl.max("column") + 1, pl.len()).row(0))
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
    return Marks(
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
        return plain if run.find(_SUPERSCRIPT) is None else superscript(plain)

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
        if shows_percent(entry.get("formatCode", ""))
    }
    formats = styles.iterfind("{*}cellXfs/{*}xf")
    return [i for i, entry in enumerate(formats) if entry.get("numFmtId") in percent]
