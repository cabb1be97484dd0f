"""The manual's new kind of study is added as written, and reaches every route."""

import re
import textwrap

import openpyxl
import pytest
from helpers import ROOT, copy_checkout, python

pytestmark = pytest.mark.slow


def test_the_manuals_kind_reaches_the_command_the_workflow_and_the_report(tmp_path):
    package = copy_checkout(tmp_path) / "src/hstock_jax"
    (package / "_studies/squares").mkdir()
    section = (ROOT / "docs/reference.md").read_text().partition("### Adding a kind")[2]
    for name, text in re.findall(r"    # .*?(\S+\.py)\n((?:\n|    (?!# ).*\n)+)", section):
        with (package / name).open("a") as file:
            file.write(textwrap.dedent(text))
    registry = package / "_studies/registry.py"
    registry.write_text(registry.read_text().replace('"papers",', '"papers", "squares",'))

    def hstock(*arguments):
        return python("-m", "hstock_jax", *arguments, cwd=tmp_path, PYTHONPATH=str(package.parent))

    (tmp_path / "numbers.csv").write_text("n\n0\n1\n2\n3\n4\n")
    (tmp_path / "study.yaml").write_text("numbers: numbers.csv")
    options = "--power", 3, "--format", "csv", "--report", "squares.html"
    assert hstock("squares", "study.yaml", *options).stdout.endswith("4.0,64.0\n")
    assert "They add up to 100." in (tmp_path / "squares.html").read_text()

    (tmp_path / "config/config.yaml").write_text("squares: {five: ../study.yaml}")
    assert "They add up to 30." in hstock("run").stderr
    results = tmp_path / "results"
    assert (results / "squares/five/squares.csv").read_text().endswith("4.0,16.0\n")
    assert (results / "squares/five/inputs.csv").read_text().endswith("5,n,10.0\n")
    assert (results / "figures/squares/five/parabola.png").is_file()
    assert "Each number&#39;s square." in (results / "report.html").read_text()
    assert openpyxl.load_workbook(results / "tables/hstock.xlsx")["five squares"]["B8"].value == 16
