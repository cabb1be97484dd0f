"""Installed from a git URL, hstock works in an empty folder, with no checkout."""

import shutil

import openpyxl
import pytest
from installing import install

pytestmark = pytest.mark.slow


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_from_git_a_users_exports_give_the_clean_files_comparison(tmp_path):
    study, run = install("git", tmp_path)
    data = study / "data"
    (data / "clean.csv").write_text(
        "component,cost,cycle_years\n<b>Façade</b>,12345.5,40\n=1+1,980.25,8\n", "utf-8"
    )
    (data / "export {1}.csv").write_text(
        "Component;Cost (€);Cycle years\r\n<b>Façade</b>;12.345,50;40\r\n=1+1;980,25;8\r\n",
        "cp1252",
    )
    book = openpyxl.Workbook()
    for row in (
        ["Our costs"],
        [],
        ["Component", "Cost", "Cycle (years)"],
        ["<b>Façade</b>", 12345.5, 40],
        ["=1+1", 980.25, 8],
    ):
        book.active.append(row)
    book.active["A5"].data_type = "s"
    book.save(data / "book.xlsx")
    files = {"clean": "clean.csv", "export": "export {1}.csv", "book": "book.xlsx"}
    studies = [
        f'  {name}: [{{name: "007", components: "../data/{file}"}}, models/new-zealand.yaml]\n'
        for name, file in files.items()
    ]
    (study / "config/config.yaml").write_text("comparisons:\n" + "".join(studies))
    assert "note: data/export {1}.csv: not UTF-8" in run().stderr
    for table in ("types", "components"):
        assert (
            len(
                {(study / f"results/comparisons/{name}/{table}.csv").read_bytes() for name in files}
            )
            == 1
        )
    page = (study / "results/report.html").read_text("utf-8")
    assert "for 007" in page and "&lt;b&gt;Façade" in page and "<b>Fa" not in page
