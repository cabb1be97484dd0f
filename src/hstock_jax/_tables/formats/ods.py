"""The marks of an OpenDocument spreadsheet."""

import re
from collections.abc import Iterator
from itertools import product
from xml.etree import ElementTree
from zipfile import ZipFile

from hstock_jax._errors import quoted
from hstock_jax._tables.addresses import Range
from hstock_jax._tables.formats.marks import Marks, check_extent, superscript
from hstock_jax._tables.grid import UNCOMPUTED

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


def marks(book: ZipFile, name: str) -> dict[str, Marks]:
    """Every sheet's marks, since fastexcel loads all of them when it opens the file."""
    sheets: dict[str, Marks] = {}
    superscripts = set()
    for event, element in ElementTree.iterparse(book.open("content.xml"), ("start", "end")):
        if event == "start" and element.tag == f"{_TABLE}table":
            sheet, top, width, count = element.get(f"{_TABLE}name", ""), 1, 0, 0
            sheets[sheet] = Marks()
        elif event == "end" and element.tag == f"{_STYLE}style":
            positions = (part.get(f"{_STYLE}text-position", "") for part in element)
            if any(re.match("super|[1-9]", position) for position in positions):
                superscripts.add(element.get(f"{_STYLE}name", ""))
        elif event == "end" and element.tag == f"{_TABLE}table-row":
            rows = range(top, top + _ods_count(element, "rows-repeated"))
            if filled := list(_ods_filled_cells(element)):
                width = max(width, filled[-1][1].stop)
                count += len(rows) * sum(len(columns) for _, columns in filled)
                check_extent(f"{name}, sheet {quoted(sheet)}", rows[-1], width, count)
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
    marks: Marks, cell: ElementTree.Element, rows: range, columns: range, superscripts: set[str]
) -> None:
    spans = cell.iter(f"{_TEXT}span")
    if raised_spans := [span for span in spans if span.get(f"{_TEXT}style-name") in superscripts]:
        for span in raised_spans:
            span.text = superscript(span.text or "")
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
