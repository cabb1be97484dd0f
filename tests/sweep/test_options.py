"""A sweep over an appraisal agrees with appraising each draw on its own."""

import numpy as np
import polars as pl
import pytest
from helpers import notes, refused

import hstock_jax
from hstock_jax import appraise, summarise, sweep
from hstock_jax._studies.sweep.spec import SweepFile
from hstock_jax._sweep.designs import Design

pytestmark = pytest.mark.slow

HOME = {"defaults": "none", "currency": "GBP", "floor_area": 100, "structural_life": 100}
HOME |= {"costs": {"construction": 200_000}}
RETROFIT = {"kind": "retrofit", "types": "old", "to": "warm", "years": 2026, "share": 1}
STUDY = {
    "years": [2026, 2041],
    "discount_rate": 0.03,
    "types": {"old": HOME | {"use": {"gas": 200}}, "warm": HOME | {"use": {"gas": 50}}},
    "stock": [{"year_built": 2000, "dwellings": 10, "type": "old"}],
    "mix": "like_for_like",
    "prices": {"gas": {2026: 0.02, 2041: 0.2}},
    "emissions": {"gas": 0.2},
    "scenarios": {"keep": {}, "retrofit": {"events": [RETROFIT | {"cost": 20_000}]}},
}
COST, YEAR = "scenarios.retrofit.events.0.cost", "scenarios.retrofit.events.0.years"
VARY = {
    "prices.gas.scale": [0.5, 1.5],
    "discount_rate": [0.02, 0.06],
    COST: [15_000, 25_000],
    YEAR: [2026, 2036],
}
SWEEP = {"study": STUDY, "vary": VARY, "samples": 64}


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    return sweep(SWEEP, tmp_path_factory.mktemp("options"))


def test_each_row_is_an_appraisal_of_its_draw(done):
    for row in done.read().head(3).to_dicts():
        scale, retrofit = (
            row["prices.gas.scale"],
            RETROFIT | {"cost": row[COST], "years": row[YEAR]},
        )
        changes = {
            "discount_rate": row["discount_rate"],
            "prices": {"gas": {2026: 0.02 * scale, 2041: 0.2 * scale}},
            "scenarios": {"keep": {}, "retrofit": {"events": [retrofit]}},
        }
        for alone in appraise(STUDY | changes).to_dicts():
            for measure in ("present_cost", "emissions"):
                assert row[f"{alone['scenario']}.{measure}"] == pytest.approx(
                    alone[measure], rel=1e-9
                )


def test_chances_are_the_shares_of_draws_won(done, tmp_path):
    options, rows = summarise(done.folder, "options"), done.read()
    wins = (rows["retrofit.present_cost"] < rows["keep.present_cost"]).mean()
    assert 0.1 < wins < 0.9
    assert options["chance_cheapest"].to_list() == pytest.approx([1 - wins, wins])
    assert options["chance_lowest_emissions"].to_list() == [0, 1]
    summed = summarise(sweep(SWEEP | {"keep": "summary"}, tmp_path).folder, "options")
    assert summed["chance_cheapest"].to_list() == pytest.approx([1 - wins, wins])


def test_the_best_year_is_the_one_that_a_plain_sum_finds(done):
    draws, ahead = done.read(), np.arange(16)
    discount = (1 + draws["discount_rate"].to_numpy()[:, None]) ** -np.arange(17)
    saved = 150 * 100 * np.linspace(0.02, 0.2, 16) * draws["prices.gas.scale"].to_numpy()[:, None]
    savings = 10 * np.array(
        [
            (saved * discount[:, 1:] * (ahead >= t)).sum(axis=1)
            - draws[COST].to_numpy() * discount[:, t]
            for t in range(11)
        ]
    )
    timing = summarise(done.folder, "timing")
    assert timing["year"].to_list() == list(range(2026, 2037))
    assert timing["saving"].to_numpy() == pytest.approx(savings.mean(axis=1), rel=1e-9)
    best = np.bincount(savings.argmax(axis=0), minlength=11) / 64
    assert timing["chance_best_year"].to_numpy() == pytest.approx(best) and 0 < best.argmax() < 10


def test_a_year_past_the_end_is_never_the_best_to_act(tmp_path):
    late = SWEEP | {"vary": VARY | {COST: [9e4, 1e5], YEAR: {"values": [2026, 2036, 2050]}}}
    with notes("never-acts", "2050"):
        folder = sweep(late, tmp_path).folder
    assert summarise(folder, "timing")["year"].to_list() == [2026, 2036]


def test_sensitivities_explain_the_difference_or_any_output(done):
    assert summarise(done.folder, "indices")["parameter"][0] == "prices.gas.scale"
    swings = summarise(done.folder, "tornado", outputs=["retrofit.emissions"])
    assert swings.filter(pl.col("at_low") != pl.col("at_high"))["parameter"].to_list() == [YEAR]


def test_its_page_says_how_sure_and_when(done):
    found = hstock_jax.study("sweep", done.folder)
    assert "is the cheapest in" in found.findings[0] and "if it starts in 20" in found.findings[-1]
    assert all(
        found.charts[name].to_dict() for name in ("options", "timing", "spending", "tornado")
    )


def test_a_sweep_that_lacks_a_rate_or_would_ignore_a_key_says_so(tmp_path):
    with refused('"discount_rate"'):
        sweep(SWEEP | {"analysis": "appraisal", "study": STUDY | {"discount_rate": None}}, tmp_path)
    unused = {"study": STUDY | {"inflation": 0.02}, "vary": {"inflation": [0, 0.05]}}
    with notes("unused-keys", '"inflation"'):
        Design.of(SweepFile.load(unused))
