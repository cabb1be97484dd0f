"""A sweep that keeps only a summary, against one that kept its rows."""

import jax
import numpy as np
import polars as pl
import pytest
from helpers import FIVE, notes, python, refused, weibull
from polars.testing import assert_frame_equal

from hstock_jax import open_sweep, summarise, sweep
from hstock_jax._studies.sweep.spec import SweepFile, SweepStudy
from hstock_jax._sweep.answers import Answers
from hstock_jax._sweep.designs import Design
from hstock_jax._sweep.spec import LEVELS
from hstock_jax._sweep.store import Folder

pytestmark = [pytest.mark.slow, pytest.mark.optimised]

SMALL, SUMMARY = {"samples": 5000}, {"keep": "summary"}
ERROR = 2**-11


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    return sweep(FIVE, tmp_path_factory.mktemp("rows"), overrides=SMALL)


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    return sweep(FIVE, tmp_path_factory.mktemp("kept"), overrides=SMALL | SUMMARY, chunk_size=1024)


def assert_quantiles_agree(kept, rows):
    table, frame = summarise(kept.folder), rows.read()
    assert table["outcome"].to_list() == summarise(rows.folder)["outcome"].to_list()
    for row in table.to_dicts():
        column = frame[row["outcome"]]
        values = column.to_numpy()
        moments = [values.mean(), values.std(), values.min(), values.max()]
        close = {"rel": 1e-9, "abs": 1e-12 * np.abs(values).max()}
        assert [row[key] for key in ("mean", "std", "min", "max")] == pytest.approx(
            moments, **close
        )
        exact = np.quantile(values, list(LEVELS.values()), method="inverted_cdf")
        error = 0 if column.dtype.is_integer() else ERROR
        assert [row[key] for key in LEVELS] == pytest.approx(exact, **close | {"rel": error})


def test_every_answer_agrees_with_the_rows(kept, rows):
    assert_quantiles_agree(kept, rows)
    ours, theirs = (
        Answers(Folder.open(kept.folder), SweepStudy.load(kept)),
        Answers(Folder.open(rows.folder), SweepStudy.load(rows)),
    )
    for answer in ("losses", "bands", "indices", "tornado", "map"):
        assert_frame_equal(ours.table(answer), theirs.table(answer), rel_tol=1e-12, abs_tol=1e-15)
    wins = ours.table("losses").filter(pl.col("share_optimal") > 0)
    counts = rows.read()["optimum_span"].value_counts().sort("optimum_span")
    assert wins.select("span", (pl.col("share_optimal") * 5000).round()).rows() == counts.rows()


def test_answers_do_not_depend_on_the_split_and_a_lost_shard_is_remade(kept, tmp_path):
    changes = SMALL | SUMMARY | {"shards": 7}
    sweep(FIVE, tmp_path, overrides=changes, chunk_size=1024).files[3].unlink()
    with notes("resumed", "6", "7"):
        sweep(FIVE, tmp_path, overrides=changes, chunk_size=1024, cores=1)
    for answer, sums in (("quantiles", ["mean", "std"]), ("losses", ["expected_loss"])):
        split, whole = summarise(tmp_path, answer), summarise(kept.folder, answer)
        assert split.drop(sums).equals(whole.drop(sums))
        assert_frame_equal(split, whole, rel_tol=1e-13, abs_tol=0)


@pytest.mark.parametrize(
    "spec",
    [
        # Results of either sign, of exactly 0, and of sizes 20 powers of ten apart.
        {
            "model": {"intensities.per_m2.carbon": 1, "components": []},
            "design": "grid",
            "vary": {
                "intensities.per_m2.carbon": [-3, -1e-20, 0, 1e-20, 2],
                "growth_rate": [-0.01, 0, 0.01],
            },
            "shards": 16,
        },
        {
            "analysis": "rehabilitation",
            "table": [{"discount_rate": n / 100} for n in range(3, 14)],
        },
    ],
    ids=["grid", "table"],
)
def test_other_designs_and_analyses(spec, tmp_path):
    kept = sweep(spec | SUMMARY, tmp_path / "kept", chunk_size=128)
    assert_quantiles_agree(kept, sweep(spec, tmp_path / "rows", chunk_size=128))


def test_a_device_makes_the_same_scenarios_as_the_host():
    fit = {
        "family": "weibull",
        "parameters": {"shape": 3, "scale": 100},
        "log_covariance": [[0.01, 0.002], [0.002, 0.02]],
    }
    vary = {
        "mortality": {"fit": fit},
        "structural_life": [20, 200],
        "floor_area": {"values": [50, 70, 120]},
        "scale.cycles": {"distribution": "triangular", "low": 0.8, "mode": 1, "high": 1.3},
        "costs.maintenance": {"distribution": "lognormal", "mean": 300, "std": 90},
        "spans.longest": {"distribution": "normal", "mean": 150, "std": 9},
    }
    spec = {"model": {"mortality": weibull(3, 100)}, "vary": vary, "samples": 2**21}
    design, numbers = Design.of(SweepFile.load(spec)), np.arange(0, 2**21, 997)
    with jax.enable_x64(True):
        made = jax.jit(design.values_of)(numbers)
    np.testing.assert_allclose(made, design.values_of(numbers), rtol=1e-13)


def test_tallies_from_several_devices_merge(kept, tmp_path):
    script = (
        "import sys, hstock_jax\n"
        "hstock_jax.sweep(*sys.argv[1:], chunk_size=1024, overrides={'samples': 5000, 'keep': 'summary'})"
    )
    python("-c", script, FIVE, tmp_path, JAX_NUM_CPU_DEVICES="2", JAX_PLATFORMS="cpu")
    assert_frame_equal(summarise(tmp_path), summarise(kept.folder), rel_tol=1e-13, abs_tol=0)


def test_its_quantiles_need_no_jax(kept):
    script = "import sys, hstock_jax; hstock_jax.study('sweep', sys.argv[1]).tables['quantiles']; print('jax' in sys.modules)"
    assert python("-c", script, kept.folder).stdout == "False\n"


def test_it_has_no_rows_to_give(kept, tmp_path):
    with refused("stored no rows", "summarise"):
        open_sweep(kept.folder).read()
    with refused('"curves"', "keep: summary"):
        sweep(FIVE, tmp_path, overrides=SUMMARY | {"curves": True})
    with refused("different sweep", "keep"):
        sweep(FIVE, kept.folder, overrides=SMALL)


def test_rows_that_would_fill_the_disk_are_refused_at_once(tmp_path):
    changes = {"samples": 2**30, "curves": True, "model.spans.longest": 1000}
    with refused("1,073,741,824 rows would take about 8,", "GB free", "keep: summary"):
        sweep(FIVE, tmp_path / "out", overrides=changes)
    assert not (tmp_path / "out").exists()
