"""Workbooks are read as a spreadsheet shows them."""

import fastexcel
import odf.opendocument
import odf.style
import odf.table
import odf.text
import openpyxl
import pytest
import xlsxwriter
import xlwt
from asking import dwellings, read_table
from helpers import notes, refused
from workbooks import save_ods, save_xlsx

from hstock_jax._errors import collected_notes
from hstock_jax._specs.fields import AMOUNT
from hstock_jax._stock.read.places import sheets_of
from hstock_jax._stock.spec import Stock
from hstock_jax._tables.columns import InputColumn
from hstock_jax._tables.reader import Reader

REGISTER = {"year_built": "year", "year_demolished": "year"}
RATIO = {"ratio": "number"}


@pytest.fixture
def xlsx(tmp_path):
    """Writes rows from B2, lets a function change the sheet, and gives the file."""

    def xlsx(rows, change=lambda sheet: None):
        book = openpyxl.Workbook()
        for row in [[], *rows]:
            book.active.append([None, *row])
        change(book.active)
        book.save(tmp_path / "a.xlsx")
        return tmp_path / "a.xlsx"

    return xlsx


@pytest.mark.parametrize("error", ["#VALUE!", "#REF!", "#N/A"])
def test_an_error_is_not_an_empty_cell(xlsx, error):
    with refused("row 4", f'year_demolished "{error}" is an error'):
        read_table(xlsx([list(REGISTER), [1950, 2010], [1940, error]]), REGISTER)


def test_an_error_in_an_unused_column_is_harmless(xlsx):
    assert read_table(xlsx([["ratio", "other"], [2, "#REF!"]]), RATIO).rows() == [(2,)]


def test_errors_and_percentages_in_the_other_formats(tmp_path):
    error = {"formula": "of:=1/0", "valuetype": "string", "stringvalue": "", "text": "#DIV/0!"}
    share = {"valuetype": "percentage", "value": 1.5, "text": "150%"}
    save_ods(tmp_path / "a.ods", {"S": [["ratio (%)", "other"], [share, error]]})
    book = xlwt.Workbook()
    sheet = book.add_sheet("S")
    sheet.write(0, 0, "ratio (%)")
    sheet.write(0, 1, "other")
    sheet.write(1, 0, 1.5, xlwt.easyxf(num_format_str="0.0%"))
    sheet.row(1).set_cell_error(1, "#DIV/0!")
    book.save(str(tmp_path / "a.xls"))
    for name in ("a.ods", "a.xls"):
        assert read_table(tmp_path / name, RATIO).rows() == [(1.5,)]
        with refused("row 2", '"#DIV/0!" is an error'):
            read_table(tmp_path / name, {"other": "number"})


def test_a_formula_needs_a_stored_value(xlsx, tmp_path):
    with refused("row 3", "a formula with no stored value"):
        read_table(xlsx([["other", "ratio"], [1, "=B3*3"]]), RATIO)

    def with_result(*result):
        with xlsxwriter.Workbook(tmp_path / "b.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_column(0, 0, ["ratio", 1])
            sheet.write_formula(2, 0, "=A2*3", None, *result)
        return read_table(tmp_path / "b.xlsx", RATIO).rows()

    assert with_result(3) == [(1,), (3,)]
    with refused("row 3", "a formula with no stored value"):
        with_result()


@pytest.mark.parametrize(
    ("values", "number_format"), [([1.5, 0.33], "0%"), ([1.5, 0.33], "0.000%"), ([150, 33], '0"%"')]
)
def test_a_percentage_is_what_it_is_shown_as(xlsx, values, number_format):
    def formatted(sheet):
        sheet["B3"].number_format = sheet["B4"].number_format = number_format

    path = xlsx([["ratio (%)"], *([value] for value in values)], formatted)
    assert read_table(path, RATIO)["ratio"].to_list() == [1.5, 0.33]


def test_a_merged_label_is_each_rows_but_a_merged_amount_is_not(xlsx):
    rows = [
        ["built", "region", "dwellings"],
        [1900, "North", 100],
        [1950, None, 5000],
        [1900, "South", 7],
    ]
    path = xlsx(rows, lambda sheet: sheet.merge_cells("C3:C4"))
    assert dwellings(path, where={"region": "North"}) == 5100
    with refused("row 4", "would count twice"):
        dwellings(xlsx(rows[:3], lambda sheet: sheet.merge_cells("D3:D4")))


def test_a_hidden_sheet_is_read_only_by_name(xlsx):
    def with_old_sheet(sheet):
        old = sheet.parent.create_sheet("old")
        old.sheet_state = "hidden"
        old.append(["ratio"])
        old.append([1])

    path = xlsx([["Land share"], [2]], with_old_sheet)
    with refused('sheet "Sheet": no column "ratio"', '"Land share"', 'Hidden sheets ("old")'):
        read_table(path, RATIO)
    assert read_table(path, RATIO, sheet="old").rows() == [(1,)]


def test_empty_sheets_and_charts_are_passed_by(xlsx, capfd, caplog):
    def with_others(sheet):
        sheet.parent.create_sheet("empty")
        sheet.parent.create_chartsheet("chart").add_chart(openpyxl.chart.BarChart())

    assert read_table(xlsx([["ratio"], [1]], with_others), RATIO).rows() == [(1,)]
    assert capfd.readouterr() == ("", "") and not caplog.records


def test_hidden_rows_are_read_with_a_note(xlsx):
    path = xlsx(
        [["ratio"], [1], [2]], lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True)
    )
    with notes("hidden-rows"):
        assert read_table(path, RATIO).height == 2


def test_a_stray_cell_far_away_is_refused_before_loading(xlsx, tmp_path):
    with refused("column XFD and row 1048576"):
        read_table(xlsx([["ratio"], [1]], lambda sheet: sheet.cell(1048576, 16384, "x")), RATIO)
    with refused("more empty cells", "column Z and row 1000000"):
        read_table(xlsx([["ratio"], [1]], lambda sheet: sheet.cell(1000000, 26, "x")), RATIO)
    save_ods(tmp_path / "a.ods", {"S": [["ratio"], [1], [{"numbercolumnsrepeated": 16000}, "x"]]})
    with refused("more columns than the limit"):
        read_table(tmp_path / "a.ods", RATIO)


def test_a_range_counts_from_a1(xlsx):
    path = xlsx([["ratio", "ratio"], [1, 2], [3, 4]])
    assert read_table(path, RATIO, range="C2:C3", header_rows=1).rows() == [(2,)]
    with refused("range", "such as B5:K40"):
        read_table(path, RATIO, range="C2")


def test_each_quantity_from_its_own_sheet(tmp_path):
    sheets = {"Stock": [["year", "value"], [2020, 900]], "Lost": [["year", "value"], [2020, 4]]}
    save_xlsx(tmp_path / "a.xlsx", sheets)
    kinds = {"year": "year", "stock": "number", "losses": "number"}
    columns = {"stock": "value", "losses": {"sheet": "Lost", "column": "value"}}
    assert read_table(tmp_path / "a.xlsx", kinds, sheet="Stock", columns=columns).rows() == [
        (2020, 900, 4)
    ]


def test_a_formula_that_stores_zero_is_refused_beside_one_that_was_computed(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["ratio", "=10+10"])
        sheet.write_formula(2, 0, "=15*2", None, 30)
    with refused("row 2", "a formula with no stored value"):
        read_table(tmp_path / "a.xlsx", RATIO)


@pytest.mark.parametrize("inline", [False, True])
def test_a_raised_digit_is_a_footnote_in_xlsx(tmp_path, inline):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx", {"constant_memory": inline}) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["ratio", "201"])
        sheet.write_rich_string(2, 0, "20", book.add_format({"font_script": 1}), "1")
    assert read_table(tmp_path / "a.xlsx", RATIO).rows() == [(201,), (20,)]


def test_a_raised_digit_in_the_other_formats_and_a_row_marked_visible(tmp_path):
    old, font = xlwt.Workbook(), xlwt.easyfont("escapement superscript")
    sheet = old.add_sheet("S")
    sheet.write(0, 0, "ratio")
    sheet.write_rich_text(1, 0, ["20", ("1)", font)])
    old.save(str(tmp_path / "a.xls"))
    save_ods(tmp_path / "a.ods", {"S": [["ratio"], ["20"]]})
    book = odf.opendocument.load(str(tmp_path / "a.ods"))
    book.automaticstyles.addElement(style := odf.style.Style(name="up", family="text"))
    style.addElement(odf.style.TextProperties(textposition="super 58%"))
    book.getElementsByType(odf.text.P)[1].addElement(odf.text.Span(stylename="up", text="1"))
    book.getElementsByType(odf.table.TableRow)[1].setAttribute("visibility", "visible")
    book.save(str(tmp_path / "a.ods"))
    with collected_notes() as collected:
        for name in ("a.xls", "a.ods"):
            assert read_table(tmp_path / name, RATIO).rows() == [(20,)]
    assert collected == []


def test_a_workbooks_data_sheets_share_one_opening(tmp_path, monkeypatch):
    sheets = {name: [["ratio"], [n]] for n, name in enumerate("ABC")}
    save_xlsx(tmp_path / "a.xlsx", {"Cover": [["Our survey"]], **sheets})
    opened, read_excel = [], fastexcel.read_excel
    monkeypatch.setattr(fastexcel, "read_excel", lambda data: opened.append(1) or read_excel(data))
    sources = sheets_of(Stock(file=tmp_path / "a.xlsx"), reader := Reader())
    ratio = InputColumn("ratio", AMOUNT)
    ratios = {
        name: reader.table(source, ratio).checked().item() for name, source in sources.items()
    }
    assert (ratios, len(opened)) == ({"A": 0, "B": 1, "C": 2}, 1)
