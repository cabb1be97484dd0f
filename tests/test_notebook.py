"""The notebook page is run in a real Jupyter kernel, and each function's help is true."""

import doctest
import inspect
import re
import warnings

import nbclient
import nbformat
import numpy as np
import pytest
from helpers import ROOT

import hstock_jax

pytestmark = pytest.mark.slow

FUNCTIONS = [name for name in hstock_jax.__all__ if name.islower()]
CHECKS = """
assert bands.height == 2 * 3 * 36 and (bands["q05"] < bands["q95"]).all()
one = draws.filter(draw=7)
alone = hstock.project(study, overrides=waste | {key: one[key][0] for key in vary})
assert (one["embodied_emissions"] / alone["embodied_emissions"] - 1).abs().max() < 1e-9
assert (carbon["recycling_credit"] > 0).all()
assert (change["q90"] < 0).all() and abs(best.x[0] - 85) < 0.05
"""


def test_the_notebook_page(tmp_path):
    cells = re.findall(r"```python\n(.*?)```", (ROOT / "docs/notebook.md").read_text(), re.DOTALL)
    assert len(cells[0].splitlines()) < 30
    notebook = nbformat.v4.new_notebook(
        cells=list(map(nbformat.v4.new_code_cell, [*cells, CHECKS]))
    )
    nbclient.execute(notebook, cwd=str(tmp_path), kernel_name="python3")
    shown = [output for cell in notebook.cells for output in cell.outputs]
    assert "Borduria" in shown[0].data["text/html"]
    assert not [output.text for output in shown if "HstockWarning" in output.get("text", "")]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_has_an_example_that_runs_and_names_its_columns(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(getattr(hstock_jax, name))
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    outcome = doctest.DocTestRunner().run(example, clear_globs=False)
    assert outcome.attempted and not outcome.failed
    columns = getattr(example.globs.get("table"), "columns", [])
    assert [column for column in columns if not re.search(rf"\b{column}\b", text)] == []


def test_end_of_life_emissions_and_the_credit_are_kept_apart():
    """A tenth of 100 dwellings is cleared each year, and replaced. Each holds 50 t of steel."""
    steel = {"per_m2": {"steel": 0.5}, "recycled": {"steel": 0.8}}
    study = {
        "years": [2025, 2027],
        "model": {"defaults": "none", "floor_area": 100, "intensities": steel},
        "stock": [{"year_built": 1950, "dwellings": 100}],
        "events": [{"kind": "demolition", "dwellings": 10}],
        "emissions": {"steel": 2000},
        "end_of_life": {"steel": np.array([30, 20, 10])},
        "recycling_credit": {"steel": 1500},
    }
    years = hstock_jax.project(study)
    for column, expected in {
        "emissions": [1_000_000] * 3,
        "end_of_life_emissions": [15_000, 10_000, 5_000],
        "whole_life_emissions": [1_015_000, 1_010_000, 1_005_000],
        "recycling_credit": [600_000] * 3,
    }.items():
        assert years[column].to_list() == pytest.approx(expected), column


def test_help_lists_the_specs_keys():
    assert "samples: How many Sobol points." in hstock_jax.sweep.__doc__


def test_a_note_points_at_the_callers_line():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        # This note is made inside a cached property, and so below a frame of functools.
        hstock_jax.summarise({"vary": {"growth_rate": [0]}, "design": "grid", "seed": 1})
    assert {one.filename for one in caught} == {__file__}
