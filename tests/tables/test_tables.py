"""The one table reader: files as people save them, and never a silent misread."""

import csv
import io

import polars as pl
import pytest
from asking import advised, read_table
from helpers import notes, refused
from hypothesis import given
from hypothesis import strategies as st
from workbooks import save_ods, save_xls, save_xlsx

from hstock_jax import InputError, _limits
from hstock_jax._dwelling.components import Components
from hstock_jax._tables.reader import Reader

HEADER = ["component", "cost", "cycle_years"]
ROWS = [["Façade", 12345.5, 40], ["Roof, tiled", 980.25, 25]]
CLEAN = 'component,cost,cycle_years\nFaçade,12345.5,40\n"Roof, tiled",980.25,25\n'
SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons": "component;cost;cycle_years\nFaçade;12.345,50;40\nRoof, tiled;980,25;25",
    "excel's hint": "sep=;\ncomponent;cost;cycle_years\nFaçade;12 345,5 €;40\nRoof, tiled;980,25 €;25\n",
    "tabs": "Cycle (years)\tCOMPONENT\tCost [NZ$]\n40\tFaçade\t$12,345.50\n25 years\tRoof, tiled\t$980.25\n",
    "title and notes": f"Table 1: costs,,\nIn dollars,,\n,,\n{CLEAN},,\nSource: a survey of 2024,,\n\n\n",
    "extra columns": ',Component ,,Cost,notes,Cycle Years,\n,Façade,,12345.5,"a, b",40,\n,"Roof, tiled",,980.25,,25.0,\n',
    "quoted thousands": 'component,cost,cycle_years\n-,-,-\nFaçade,"12,345.5",40\n"Roof, tiled",980.25,25\n',
    "json": '[{"component": "Façade", "cost": 12345.5, "cycle_years": 40}, {"cycle_years": 25, "cost": "980.25", "component": "Roof, tiled"}]',
    "json lines": '{"component": "Façade", "cost": 12345.5, "cycle_years": 40}\n{"component": "Roof, tiled", "cost": 980.25, "cycle_years": 25}\n',
    "json from a service": '{"count": 2, "value": [{"component": "Façade", "cost": 12345.5, "cycle_years": 40}, {"component": "Roof, tiled", "cost": 980.25, "cycle_years": 25}]}',
    "turned": 'component,Façade,"Roof, tiled"\ncost,12345.5,980.25\ncycle_years,40,25\n',
    "long": 'component,item,value\nFaçade,cost,12345.5\n"Roof, tiled",cycle,25\n"Roof, tiled",cost,980.25\nFaçade,cycle,40\n',
    "sections": 'component,cost,cycle_years\nWalls,,\nFaçade,12345.5,40\nAbove,,\n"Roof, tiled",980.25,25\n',
    "paged": 'component,cost,cycle_years\nFaçade,12345.5,40\ncomponent,cost,cycle_years\n"Roof, tiled",980.25,25\n',
    "double-spaced": CLEAN.replace("\n", "\r\r\n"),
    "preamble": f"Survey,7\nVersion,1.2\nUpdated,2024-03-01\n{CLEAN}",
    "units": 'component,cost,cycle_years\n,thousands,years\nFaçade,12.3455,40\n"Roof, tiled",0.98025,25\n',
    "total": f"{CLEAN}Total,13325.75,\n",
    "thousands": 'component,cost (x 1 000),cycle_years\nFaçade,12.3455,40\n"Roof, tiled",0.98025,25\n',
}


@advised
def components(source, **options):
    return [list(row) for row in Components.load(source, options).read(Reader()).rows()]


@pytest.mark.parametrize("how", SAVED)
def test_text_files_however_saved(write, how):
    assert components(write("parts.csv", SAVED[how])) == ROWS


@pytest.mark.parametrize("save", [save_xlsx, save_xls, save_ods])
def test_workbooks_with_a_cover_sheet_and_a_title(tmp_path, save):
    path = tmp_path / f"parts.{save.__name__[5:]}"
    save(
        path,
        {
            "Cover": [["Our survey"]],
            "Costs": [["Table 1"], [], HEADER, *ROWS, [], ["Source: ours"]],
        },
    )
    assert components(path) == ROWS


def test_frames_and_parquet(tmp_path):
    frame = pl.DataFrame(ROWS, HEADER, orient="row")
    frame.with_columns(geometry=b"\x01\xff").write_parquet(tmp_path / "parts.parquet")
    assert (
        components(frame)
        == components(frame.lazy())
        == components(tmp_path / "parts.parquet")
        == ROWS
    )


def test_a_fault_names_its_sheet_and_row_and_two_likely_sheets_need_a_choice(tmp_path):
    path = tmp_path / "parts.xlsx"
    save_xlsx(
        path,
        {"Old": [HEADER, *ROWS], "Costs": [["Title"], [], HEADER, ["Paint", 1.326, "every 8"]]},
    )
    with refused("2 sheets could be meant"):
        components(path)
    with refused('parts.xlsx, sheet "Costs", row 4', '"every 8" is not a number of years'):
        components({"file": path, "sheet": "costs"})
    with refused('no sheet "Cost"', 'did you mean "Costs"'):
        components({"file": path, "sheet": "Cost"})


def test_all_faults_are_reported_at_once(write):
    path = write(
        "parts.csv", "component,cost,cycle_years\nA,-5,10\nB,5,0\nA,5,10\nC,,10\nD,5,7.5\n"
    )
    with refused(
        'row 2: cost "-5"',
        'row 3: cycle_years "0"',
        "row 4",
        "duplicate of row 2",
        "row 5: cost has no value",
        "row 6",
        "whole",
    ):
        components(path)


@pytest.mark.parametrize("row", ["Paint,tbc,tbc", "Paint,,", "Paint,,,ask"])
@pytest.mark.parametrize("before", [0, 1, 2])
def test_a_row_that_lacks_its_figures_is_no_heading_or_title(write, row, before):
    rows = ["A,1,9", "B,2,9"]
    rows.insert(before, row)
    with refused(f"row {before + 2}", "cost"):
        components(write("parts.csv", "\n".join(["component,cost,cycle_years,notes", *rows])))


def test_an_unclear_decimal_mark_is_settled_by_rule_or_refused(write):
    unclear = write("a.csv", "component;cost;cycle_years\nA;1.326;10\n")
    with refused("a.csv, row 2", "could mean 1.326 or 1326"):
        components(unclear)
    assert components({"file": unclear, "decimal": ","})[0][1] == 1326
    assert (
        components(write("b.csv", "component;cost;cycle_years\nA;1.326;10\nB;0,5;10\n"))[0][1]
        == 1326
    )
    with notes("decimal-point"):
        assert components(write("c.csv", "component,cost,cycle_years\nA,1.326,10\n"))[0][1] == 1.326
    with refused("decimal point", "decimal comma"):
        components(write("d.csv", "component;cost;cycle_years\nA;1.5;10\nB;0,5;10\n"))


def test_an_unquoted_decimal_comma_is_refused(write):
    with refused("row 2", "more cells than the header"):
        components(write("a.csv", "component,cost,cycle_years\nA,12,50,10\n"))


def test_a_total_is_left_out_and_reported(write):
    with notes("total-left-out", "row 4"):
        components(write("parts.csv", SAVED["total"]))


def test_subtotals_are_left_out_but_a_part_named_total_is_kept(write):
    rows = "A,1,9\nB,2,9\nTotal outside,3,9\nC,4,9\nSubtotal inside,4,9\nTotal rewiring,50,9\n"
    with notes("not-a-total", "row 7"):
        table = components(write("parts.csv", f"component,cost,cycle_years\n{rows}"))
    assert [row[0] for row in table] == ["A", "B", "C", "Total rewiring"]


def test_a_proportion_is_reported_and_applied_only_on_request(write):
    path = write("parts.csv", "component,proportion_pct,cost,cycle_years\nA,15,200,10\n")
    with notes("proportion-included", "proportion_pct"):
        assert components(path)[0][1] == 200
    assert components({"file": path, "proportion": "multiply"})[0][1] == 30


def test_columns_filter_and_multiplier(write):
    path = write("raw.csv", "Land;Teil;Lohn;Material;Jahre\nAT;Dach;1;2;30\nDE;Dach;3;4;40\n")
    columns = {"component": "Teil", "cost": ["Lohn", "Material"], "cycle_years": "Jahre"}
    assert components(
        {"file": path, "columns": columns, "where": {"Land": "DE"}, "multiply": 1000}
    ) == [["Dach", 7000, 40]]
    with refused("duplicate", 'choose by "Land" under "where"'):
        components({"file": path, "columns": columns})
    with refused('no row has "FR" under "Land"'):
        components({"file": path, "columns": columns, "where": {"Land": "FR"}})
    with refused('no column "component"', '"Teil"', '"columns"'):
        components(path)


@pytest.mark.parametrize(
    "text",
    [
        "year,stock\n1921JJ00,5\n2006-07,..\n2024 [p],7\n",
        "Stock by year\n\n,1921,2006/07,2024 [p]\nstock,5,[x],7\nother,1,2,3\n",
        'year,stock\n1.921e+03,5\n"2,006",-\n2024.0,7\n',
        "year;1921;2006;2024\nstock;5;NA;7\n",
    ],
)
def test_years_down_or_across_with_missing_marks(write, text):
    table = read_table(write("a.csv", text), {"year": "year", "stock": "number"})
    assert table.rows() == [(1921, 5), (2006, None), (2024, 7)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "nothing in it"),
        (b"component,cost,cycle_years\n", "no rows"),
        (b"PK\x03\x04 broken", "not a readable workbook"),
        (b'[{"component": "A",', "not readable JSON"),
        (b'{"component": "A"}', "a list of records"),
        (b"PAR1 broken", "not a readable Parquet"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x01\x02", "parts.csv"),
        (b'component,cost,cycle_years\nA,1,2\n"B,1,2\nC,1,2\n', "quote"),
        ("component,cost,cycle_years\nЩипцы,1,2\n".encode("cp1251"), "encoding"),
    ],
)
def test_unreadable_files(write, content, cause):
    with refused(cause):
        components(write("parts.csv", content))


def test_limits(write):
    with write("huge.csv", "").open("wb") as file:
        file.truncate(_limits.TABLE_BYTES + 1)
    with refused("huge.csv", "limit of 256 MiB"):
        components("huge.csv")
    with refused("more rows than the limit of 1,000"):
        components(write("long.csv", CLEAN + "".join(f"c{n},1,1\n" for n in range(1000))))
    with refused("more rows than the limit of 5,000,000"):
        components(write("longer.csv", "component\n" + "a\n" * (_limits.TABLE_ROWS + 1)))
    with refused("more columns than the limit"):
        components(write("wide.csv", CLEAN + "," * 3000))


@given(
    st.lists(st.decimals(0, 10**9, places=2), min_size=1, max_size=5),
    st.sampled_from([",.", ".,", " ,", "'.", "\u202f,"]),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_amounts_survive_any_local_style(tmp_path_factory, amounts, marks, separator, encoding):
    text = io.StringIO()
    rows = [
        [f"part {n}", f"{amount:,}".translate(str.maketrans(",.", marks)), 10]
        for n, amount in enumerate(amounts)
    ]
    csv.writer(text, delimiter=separator).writerows([HEADER, *rows])
    path = tmp_path_factory.mktemp("styles") / "parts.csv"
    path.write_bytes(text.getvalue().encode(encoding))
    assert [row[1] for row in components(path)] == list(map(float, amounts))


@given(st.text(',;"\n\t1.0-%eA ', max_size=40))
def test_any_text_is_read_or_plainly_refused(tmp_path_factory, text):
    path = tmp_path_factory.mktemp("noise") / "parts.csv"
    path.write_text(f"component,cost,cycle_years\n{text}")
    try:
        rows = components(path)
    except InputError as error:
        assert "parts.csv" in str(error)
    else:
        assert all(cost >= 0 and cycle >= 1 for _, cost, cycle in rows)


def test_a_component_called_total_is_no_total(write):
    rows = [dict(zip(HEADER, row, strict=True)) for row in (["Roof", 5, 9], ["total", 5, 20])]
    assert [row[0] for row in components(rows)] == ["Roof", "total"]
    with notes("not-a-total", "row 4"):
        assert len(components(write("a.csv", f"{CLEAN}total,700,20\n"))) == 3
    assert components(write("b.csv", f"{CLEAN}total,13325.75,20\n")) == ROWS


def test_ditto_marks_do_not_swallow_rows(write):
    with refused("row 3", "swallows", "C,3,9"):
        components(
            write("a.csv", 'component,cost,cycle_years,notes\nA,1,9,x\nB,2,9,"\nC,3,9,"\nD,4,9,\n')
        )
    text = 'component,cost,cycle_years,notes\nA,1,9,"flat, felt,\nand old, too"\n'
    assert components(write("b.csv", text)) == [["A", 1, 9]]
