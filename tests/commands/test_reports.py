"""Results that people look at: a study object, a page, a workbook and a terminal."""

import base64
import io
import re
import sys
from pathlib import Path

import nbclient
import nbformat
import openpyxl
import polars as pl
import pytest
from helpers import ROOT, notes, refused

import hstock_jax
from hstock_jax import study
from hstock_jax._output.layouts import Sheet
from hstock_jax._output.workbook import write_workbook
from hstock_jax._studies.kind import Figures

pytestmark = pytest.mark.slow

REGIONS = ROOT / "data/examples/illustrative-regions.csv"
STOCK = "{years: [2020, 2030], stock: 1000}"


@pytest.mark.parametrize("name", ["evaluate", "rehabilitate", "life_table", "elasticities"])
def test_a_study_holds_its_functions_table_with_charts_and_findings(name):
    changes = {"growth_rate": 0.015}
    found, table = study(name, overrides=changes), getattr(hstock_jax, name)(overrides=changes)
    assert next(iter(found.tables.values())).equals(table)
    assert found.findings and not found.notes
    assert found.charts and all(chart.to_dict()["description"] for chart in found.charts.values())


def test_a_study_keeps_its_notes_and_still_warns():
    with notes("unused-keys", "discount_rate"):
        found = study("evaluation", {"discount_rate": 0.03})
    assert "discount_rate" in found.notes[0] and "discount_rate" in found._repr_html_()


def test_the_papers_are_a_study_too():
    found = study("papers", {"valuation": {"worksheet": REGIONS}})
    verdicts = found.tables["comparison"].filter(table="icp-table2a-net-value")["verdict"]
    assert verdicts.to_list() == ["agrees"] * 15


def test_an_unknown_kind_is_refused():
    with refused('did you mean "projection"'):
        study("projektion")


def test_a_study_shows_itself_in_a_jupyter_kernel():
    cells = [
        "import hstock_jax\nfound = hstock_jax.study('evaluation')\nfound",
        "found.charts['curve']",
    ]
    book = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.NotebookClient(book, timeout=600).execute()
    whole, chart = (cell.outputs[-1].data["text/html"] for cell in book.cells)
    assert all(part in whole for part in ("71 years", "<table>", "data:image/svg+xml"))
    assert "35.23 at 71" in chart


def test_a_page_carries_each_tables_data(cli, write):
    printed = cli("evaluate", "--curve", "--format", "csv", "--report", "page.html").out
    links = re.findall(
        r'download="(.+?)" href="data:.+?base64,(.+?)"', Path("page.html").read_text()
    )
    assert base64.b64decode(dict(links)["curve.csv"]).decode() == printed


def test_a_workbook_holds_the_numbers_and_the_findings(cli, write):
    printed = cli("value", REGIONS, "--format", "csv", "--report", "book.xlsx").out
    book = openpyxl.load_workbook("book.xlsx")
    columns = {cells[2].value: cells[3:] for cells in book.worksheets[0].columns}
    values = pl.read_csv(io.StringIO(printed))["total_value"].to_list()
    assert [cell.value for cell in columns["Total value"]] == pytest.approx(values, rel=1e-15)
    assert "With their land" in book["Summary"]["C4"].value


def test_every_command_that_computes_can_report(cli):
    listed = re.findall(r"^  ([a-z-]+) ", cli("--help").out.partition("Commands:")[2], re.MULTILINE)
    computing = set(listed) - {"init", "run", "schema", "inspect"}
    assert len(computing) >= 10
    assert all("--report" in cli(command, "--help").out for command in computing)


def test_a_terminal_gets_the_headline_columns_that_fit(cli, write, monkeypatch):
    piped = cli("project", write("a.yaml", STOCK)).out
    assert "refurbishment_cost" in piped.splitlines()[0]
    monkeypatch.setenv("COLUMNS", "70")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    shown = cli("project", "a.yaml")
    assert max(map(len, shown.out.splitlines())) <= 70 and "(dwellings)" in shown.out
    assert "more columns: --format csv" in shown.err


def test_quotes_and_backslashes_in_a_quantitys_name_are_drawn(write):
    model = {"intensities": {"per_m2": {'6" pipe \\b': 1}, "units": {'6" pipe \\b': '"'}}}
    found = study("projection", {"years": [2020, 2030], "stock": 1000, "model": model})
    found.save_figures("out")
    assert "pipe" in Path("out/materials.svg").read_text()


def test_a_workbook_holds_what_excel_can_and_says_what_it_cannot(tmp_path):
    path, long = tmp_path / "a.xlsx", pl.DataFrame({"n": range(2**20)})
    wide = long.head(21_000).with_columns(**{f"x{i}": pl.col("n") / 8 for i in range(9)})
    with notes("too-large-for-excel", "long", "1,048,576"):
        write_workbook(path, [Sheet("long", "Long", long, {}), Sheet("wide", "Wide", wide, {})])
    assert (
        pl.read_excel(path, sheet_name="wide", read_options={"header_row": 2}).rows() == wide.rows()
    )


def test_a_long_file_name_in_any_script(tmp_path):
    study("life_table").save(path := tmp_path / ("住" * 83 + ".xlsx"))
    assert list(tmp_path.iterdir()) == [path]


def test_figures_and_a_page_are_drawn_once(cli, write, monkeypatch):
    drawn, draw = [], Figures.drawings
    monkeypatch.setattr(Figures, "drawings", lambda *given: drawn.append(given) or draw(*given))
    outcome = cli("compare", write("a.yaml", "name: a"), "--figures", "f", "--report", "a.html")
    assert outcome.status == 0 and len(drawn) == 1
