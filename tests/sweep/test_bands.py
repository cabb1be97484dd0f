"""Bands of a study's yearly columns, against projecting each draw on its own."""

import numpy as np
import polars as pl
import pytest
from helpers import FIVE, notes, refused, weibull
from polars.testing import assert_frame_equal

from hstock_jax import _limits, project, study, summarise, sweep
from hstock_jax._output.settings import FigureSettings
from hstock_jax._studies.kind import Results
from hstock_jax._studies.sweep.figures import FIGURES

pytestmark = pytest.mark.slow

HOME = {"mortality": weibull(3, 70), "floor_area": 100, "components": []}
STUDY = {
    "years": [2026, 2031],
    "types": {
        "brick": HOME | {"intensities.per_m2": {"cement": 0.3}},
        "timber": HOME | {"intensities.per_m2": {"cement": 0.1}},
    },
    "stock": {
        "frame": pl.DataFrame(
            {
                "Region": ["North", "North", "South"],
                "Town": ["A", "B", "C"],
                "type": ["brick", "timber", "brick"],
                "year_built": [1950, 1960, 1970],
                "dwellings": [100, 200, 300],
            }
        ),
        "places": ["Region", "Town"],
    },
    "mix": {"brick": 1},
    "emissions": {"cement": 800},
    "money": True,
    "inflation": 0.02,
    "scenarios": {"usual": {}, "wood": {"mix": {"brick": 0, "timber": 1}}},
}
LIFE = "types.brick.mortality.scale"
SWEEP = {
    "study": STUDY,
    "vary": {LIFE: [50, 90], "types.timber.floor_area": [80, 120]},
    "samples": 16,
}
OUTPUTS = ["embodied_emissions", "cement_stock", "total_cost", "bcr"]


@pytest.mark.parametrize("by", [[], ["Region"], ["place", "type"]], ids=str)
def test_each_draw_is_a_projection(by):
    draws = summarise(SWEEP, "draws", outputs=OUTPUTS, by=by).filter(draw=5)
    changes = {key: draws[key][0] for key in SWEEP["vary"]}
    alone = project(STUDY, by=by or "year", overrides=changes)
    keys = [name for name in draws.columns if name in alone.columns and name not in OUTPUTS]
    assert_frame_equal(
        draws.select(*keys, *OUTPUTS).sort(keys),
        alone.select(*keys, *OUTPUTS).sort(keys),
        rel_tol=1e-9,
        abs_tol=1e-9,
    )


def test_a_difference_has_the_band_of_the_draws_differences():
    both = summarise(SWEEP, "draws", outputs=OUTPUTS).filter(year=2030)
    usual, wood = (part["embodied_emissions"] for part in both.partition_by("scenario"))
    bands = summarise(
        SWEEP, "bands", outputs="embodied_emissions", quantiles=["2.5%", 0.5, 0.9], difference=True
    )
    assert bands.columns == ["outcome", "scenario", "year", "q02.5", "median", "q90"]
    expected = np.quantile(wood - usual, [0.025, 0.5, 0.9], method="inverted_cdf")
    assert bands.row(4) == pytest.approx(("embodied_emissions", "wood", 2030, *expected))


def test_scenarios_are_swept_without_a_discount_rate(tmp_path, cli):
    done = sweep(SWEEP, tmp_path)
    row = done.read().row(3, named=True)
    alone = project(STUDY, overrides={key: row[key] for key in done.varied}).filter(scenario="wood")
    assert row["wood.embodied_emissions"] == pytest.approx(alone["embodied_emissions"].sum())
    asked = "--output=embodied_emissions", "--quantile=2.5%", "--quantile=90%", "--difference"
    printed = pl.read_csv(cli("summarise", tmp_path, "bands", *asked, "--format=csv").out.encode())
    assert printed.shape == (6, 5) and (printed["q90"] < 0).all()


def test_a_study_without_money_has_no_band_of_its_costs():
    types = {name: one | {"defaults": "none"} for name, one in STUDY["types"].items()}
    bands = summarise(SWEEP | {"study": STUDY | {"types": types, "money": False}}, "bands")
    assert set(bands["outcome"]) == {"stock", "new_build", "demolition"}


def test_the_chart_has_a_panel_for_each_group():
    bands = {"outputs": OUTPUTS, "by": ["Region"], "quantiles": [0.025, 0.975]}
    spec = study("sweep", SWEEP | {"bands": bands})

    chart = FIGURES["bands"].draw(Results(spec._spec, spec.tables, FigureSettings())).to_dict()
    assert [panel["title"] for panel in chart["concat"]] == ["North", "South"] * 4
    assert str(spec._spec.column_of("wood.cement_inflow")) == "Cement inflow in wood"
    assert str(spec._spec.column_of("wood.emissions")) == "Emissions in wood (kg CO2e)"


def test_large_bands_come_from_fewer_draws_or_are_refused(monkeypatch):
    monkeypatch.setattr(_limits, "CURVE_CELLS", 151 * 300)
    with notes("fewer-draws", "256", "1,048,576"):
        assert summarise(FIVE, "bands").height == 151
    with refused("1,048,576 draws", "limit"):
        summarise(FIVE, "draws")


@pytest.mark.parametrize(
    ("spec", "answer", "asked", "words"),
    [
        (SWEEP, "bands", {"by": "Regions"}, ['did you mean "Region"']),
        (SWEEP, "bands", {"outputs": "operating_emissions"}, ["states nothing"]),
        (SWEEP, "bands", {"quantiles": [95]}, ["quantiles", "0.95"]),
        (SWEEP, "tornado", {"by": "type"}, ["by", '"bands"']),
        (FIVE, "bands", {"by": "type"}, ["only of the whole stock"]),
    ],
)
def test_bands_that_cannot_be_given(spec, answer, asked, words):
    with refused(*words):
        summarise(spec, answer, **asked)
