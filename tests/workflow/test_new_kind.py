"""A new kind of study takes its own folder, one line of the registry, and its command."""

import openpyxl
import pytest
from helpers import copy_checkout, python

pytestmark = pytest.mark.slow

FOLDER = {
    "run.py": """
import polars as pl

def tables(spec):
    return {"squares": pl.DataFrame({"n": range(spec.count)}).with_columns(square=pl.col("n") ** 2)}
""",
    "__init__.py": """
from hstock_jax._lazy import alt
from hstock_jax._specs.spec import Spec
from hstock_jax._studies.kind import Figures, Kind, Step, ResultTable, asking_for

class Toy(Spec):
    count: int = 3

FIGURES = Figures()

@FIGURES("parabola", "Each number's square.")
def _parabola(results):
    return alt.Chart(results["squares"]).mark_line().encode(x="n:Q", y="square:Q")

KIND = Kind(
    name="toy",
    title="Squares",
    section="toys",
    spec=Toy,
    steps=(Step("simulate", "toy.run:tables", {"squares": ResultTable("The squares", "open")}),),
    question=asking_for("squares"),
    figures=FIGURES,
    findings=lambda results: [f"They add up to {results['squares']['square'].sum()}."],
)
""",
}
COMMAND = """

@study_command("toy")
def toy(count: int | None = None) -> None:
    '''The first few squares.'''
"""


def test_a_toy_kind_reaches_the_command_the_workflow_and_the_report(tmp_path):
    package = copy_checkout(tmp_path) / "src/hstock_jax"
    (package / "_studies/toy").mkdir()
    for name, text in FOLDER.items():
        (package / "_studies/toy" / name).write_text(text)
    registry, commands = package / "_studies/registry.py", package / "_cli/commands.py"
    registry.write_text(registry.read_text().replace('"papers",', '"papers", "toy",'))
    commands.write_text(commands.read_text() + COMMAND)

    def hstock(*arguments):
        return python("-m", "hstock_jax", *arguments, cwd=tmp_path, PYTHONPATH=str(package.parent))

    assert hstock("toy", "--format", "csv", "--report", "toy.html").stdout.endswith("2,4\n")
    assert "They add up to 5." in (tmp_path / "toy.html").read_text()

    (tmp_path / "config/config.yaml").write_text("toys: {five: {count: 5}}")
    assert "They add up to 30." in hstock("run").stderr
    results = tmp_path / "results"
    assert (results / "toys/five/squares.csv").read_text().endswith("4,16\n")
    assert (results / "figures/toys/five/parabola.png").is_file()
    assert "Each number&#39;s square." in (results / "report.html").read_text()
    assert openpyxl.load_workbook(results / "tables/hstock.xlsx")["five squares"]["B8"].value == 16
