"""Write rows into each kind of table file."""

import csv

import odf.opendocument
import odf.table
import odf.text
import openpyxl
import xlwt


class Merged(str):
    """An empty cell that a workbook merges with the one so many rows up and columns left."""

    def __new__(cls, up, left):
        cell = super().__new__(cls)
        cell.back = up, left
        return cell


def save_csv(path, sheets, delimiter=","):
    (rows,) = sheets.values()
    width = max(map(len, rows))
    with path.open("w", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(
            row + [""] * (width - len(row)) for row in rows
        )


def save_xlsx(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
        ends = {
            (i - cell.back[0], j - cell.back[1]): (i, j)
            for i, row in enumerate(rows, 1)
            for j, cell in enumerate(row, 1)
            if isinstance(cell, Merged)
        }
        for start, end in ends.items():
            sheet.merge_cells(None, *start, *end)
    book.save(path)


def save_xls(path, sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell if cell != "" else None)
    book.save(str(path))


def save_ods(path, sheets):
    """A cell may be a dict of its attributes, with its `text`."""
    book = odf.opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := odf.table.Table(name=name))
        for row in rows:
            sheet.addElement(line := odf.table.TableRow())
            for value in row or [""]:
                if isinstance(value, str):
                    value = {"valuetype": "string", "text": value} if value else {}
                elif not isinstance(value, dict):
                    value = {"valuetype": "float", "value": value, "text": value}
                attributes = {key: item for key, item in value.items() if key != "text"}
                line.addElement(cell := odf.table.TableCell(**attributes))
                if "text" in value:
                    cell.addElement(odf.text.P(text=str(value["text"])))
    book.save(str(path))
