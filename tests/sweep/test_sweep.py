import json
import signal
import subprocess
import sys
import time

import filelock
import jax
import numpy as np
import polars as pl
import pytest
from helpers import FIVE, ROOT, notes, only_row, python, refused, weibull
from polars.testing import assert_frame_equal
from scipy import stats

import hstock_jax
from hstock_jax import evaluate, open_sweep, project, rehabilitate, sweep
from hstock_jax._studies.sweep.spec import SweepFile
from hstock_jax._sweep import store
from hstock_jax._sweep.designs import Design, Sobol
from hstock_jax._sweep.engine import Engine
from hstock_jax._sweep.kernel import kernel

pytestmark = [pytest.mark.slow, pytest.mark.optimised]

SMALL = {"samples": 3000}
DURABLE = ROOT / "config/models/durable.yaml"


def design(spec):
    return Design.of(SweepFile.load(spec))


def scenarios(done, count=6):
    for row in done.read().sample(min(count, done.scenarios), seed=0).to_dicts():
        yield row, {key: row[key] for key in done.varied}


@pytest.fixture(scope="module")
def five(tmp_path_factory):
    return sweep(FIVE, tmp_path_factory.mktemp("five"), overrides=SMALL)


def assert_rows_match_evaluate(done, model=None, count=6):
    for row, changes in scenarios(done, count):
        alone = only_row(evaluate(model, overrides=changes).rename({"span": "optimum_span"}))
        alone = {name: value for name, value in alone.items() if "near_best" not in name}
        assert {name: row[name] for name in alone} == pytest.approx(alone, rel=1e-9)


def test_rows_match_evaluate(five):
    assert five.read()["scenario"].to_list() == list(range(3000))
    assert_rows_match_evaluate(five, count=25)


def test_any_number_can_vary(tmp_path):
    vary = {
        "components.Heating.cycle_years": [5, 70],
        "components.Repointing.cost": [0, 9000],
        "mortality.shape": {"distribution": "triangular", "low": 2, "mode": 3, "high": 5},
        "mortality.scale": {"distribution": "lognormal", "mean": 120, "std": 30},
        "growth_rate": {"distribution": "normal", "mean": 0, "std": "1%"},
        "structural_life": [20, 200],
        "costs.construction": [1e5, 2e5],
        "intensities.per_component.Heating.steel": [0, 5],
    }
    done = sweep({"model": DURABLE, "samples": 64, "vary": vary, "curves": True}, tmp_path)
    assert_rows_match_evaluate(done, DURABLE, count=12)
    for row, changes in scenarios(done):
        curve = done.curves().filter(scenario=row["scenario"]).drop("scenario").collect()
        assert_frame_equal(
            curve,
            evaluate(DURABLE, curve=True, overrides=changes).select(curve.columns),
            rel_tol=1e-9,
            abs_tol=0,
        )


def test_renewal_when_due_reaches_a_sweep_and_its_quantities(tmp_path):
    model = {
        "renewal": "when_due",
        "mortality": "none",
        "depreciation": "none",
        "components": [{"component": "Roof", "cost": 9000, "cycle_years": 20}],
        "intensities": {"per_component": {"Roof": {"tiles": 7}}},
        "spans": {"shortest": 50, "longest": 50},
    }
    vary = {"components.Roof.cycle_years": [20, 25, 50]}
    rows = sweep({"model": model, "design": "grid", "vary": vary}, tmp_path).read()
    # The first roof and its renewals, over the 49.5 years that a dwelling lives.
    np.testing.assert_allclose(rows["tiles_per_sye"] * 49.5, [21, 14, 7])
    np.testing.assert_allclose(rows["refurbishment_cost"] * 49.5 * 95155.4, [18000, 9000, 0])


def test_a_grid_of_rehabilitations(tmp_path):
    vary = {"discount_rate": {"low": "6%", "high": "12%", "steps": 4}, "growth_rate": [0, 0.02]}
    done = sweep({"analysis": "rehabilitation", "design": "grid", "vary": vary}, tmp_path)
    assert done.read().select(done.varied).rows() == [
        (i, r) for i in (0.06, 0.08, 0.1, 0.12) for r in (0, 0.02)
    ]
    for row, changes in scenarios(done):
        table = rehabilitate(step=1, overrides=changes)
        assert (row["optimum_age"], row["optimum_age_if_free"]) == (
            table["bcr_lower"].arg_max(),
            table["bcr_maximum"].arg_max(),
        )
        assert row["bcr_lower"] == pytest.approx(table["bcr_lower"].max(), rel=1e-9)


def test_a_rehabilitation_sweep_follows_every_age_that_counts(tmp_path):
    model = {"mortality": weibull(3, 100), "maintenance": {"factor": 5}}
    vary = {"mortality.scale": [40, 120], "growth_rate": [-0.03, 0.02], "discount_rate": [0, 0.1]}
    spec = {"analysis": "rehabilitation", "model": model, "design": "grid", "vary": vary}
    assert design(spec).simulator().settings[1] < 600
    done = sweep(spec | {"curves": True}, tmp_path)
    for row, changes in scenarios(done, 8):
        table = rehabilitate(model, step=1, overrides=changes)
        assert row["bcr_lower_curve"] == pytest.approx(table["bcr_lower"].to_list(), rel=1e-12)


@pytest.mark.filterwarnings("error:Pydantic")
def test_a_table_of_scenarios(write):
    write("cases.csv", "Scenario;growth_rate;Scale.Cycles;comment\nslow;0%;1,1;a\nfast;1,5%;1;b\n")
    with notes("not-a-parameter", "comment"):
        done = sweep({"table": "cases.csv", "shards": 3}, "out")
    assert done.read().select("name", "optimum_span").rows() == [("slow", 79), ("fast", 74)]
    write("cases.csv", "growth_rate\n0.01\n0.02\n")
    with refused("different sweep"):
        sweep({"table": "cases.csv"}, "out")
    with refused('"scale.cycels"', 'did you mean "scale.cycles"'):
        sweep({"table": write("typo.csv", "growth_rate,scale.cycels\n0,1\n")}, "other")


@pytest.mark.parametrize(
    "stock",
    [5000, [{"year_built": 1700, "dwellings": 40}, {"year_built": "1950-1999", "dwellings": 900}]],
)
def test_projection_rows_match_project(tmp_path, stock):
    study = {
        "years": [2020, 2420],
        "model": {"file": DURABLE, "mortality": weibull(3, 60)},
        "stock": stock,
        "driver": {"growth_rate": 0},
        "events": [{"kind": "hazard", "built": "1990-2030", "rate": 0.01}],
    }
    vary = {
        "model.mortality.scale": [40, 90],
        "driver.growth_rate": [-0.03, 0.01],
        "events.0.rate": [0, 0.1],
    }
    done = sweep({"study": study, "samples": 16, "vary": vary, "curves": True}, tmp_path)
    for row, changes in scenarios(done, 3):
        years = project(study, overrides=changes)
        curves = done.curves().filter(scenario=row["scenario"]).drop("scenario").collect()
        assert_frame_equal(curves, years.select(curves.columns), rel_tol=1e-9, abs_tol=1e-9)
        assert row["total_cost"] == pytest.approx(years["total_cost"].sum(), rel=1e-9)
        assert row["final_steel_stock"] == pytest.approx(years["steel_stock"][-1], rel=1e-9)


@pytest.mark.parametrize(
    ("options", "shards"),
    [({"chunk_size": 7, "cores": 1}, 1), ({"chunk_size": 1000, "cores": 3}, 7)],
)
def test_results_do_not_depend_on_chunks_shards_or_cores(five, tmp_path, options, shards):
    done = sweep(FIVE, tmp_path, overrides=SMALL | {"shards": shards}, **options)
    assert len(done.files) == shards
    assert done.read().equals(five.read())


def test_a_shard_too_large_for_memory_is_written_in_pieces(five, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "SHARD_BYTES", 20_000)
    assert sweep(FIVE, tmp_path, overrides=SMALL, chunk_size=256).read().equals(five.read())
    assert not list(tmp_path.glob("*unfinished"))


def test_points_are_scipys_sobol_sequence():
    expected = stats.qmc.Sobol(3, rng=5).random(2**15).T
    np.testing.assert_array_equal(
        Sobol(3, 5, 2**15).points(np.arange(4000, 30_001)), expected[:, 4000:30_001]
    )


@pytest.mark.parametrize(
    ("how", "expected"),
    [
        ({"distribution": "normal", "mean": 1, "std": 0.1}, stats.norm(1, 0.1)),
        (
            {"distribution": "normal", "mean": 1, "std": 1, "low": 0.5, "high": 2},
            stats.truncnorm(-0.5, 1, 1, 1),
        ),
        (
            {"distribution": "lognormal", "mean": 2, "std": 1},
            stats.lognorm(np.log(1.25) ** 0.5, scale=2 / 1.25**0.5),
        ),
        ({"distribution": "triangular", "low": 1, "mode": 2, "high": 5}, stats.triang(0.25, 1, 4)),
    ],
)
def test_distributions(how, expected):
    levels = np.linspace(0.001, 0.999, 30)
    np.testing.assert_allclose(
        design({"vary": {"scale.maintenance": how}}).at(levels[None])[0],
        expected.ppf(levels),
        rtol=1e-9,
    )


def test_the_manifest_stands_alone(five):
    manifest = json.loads((five.folder / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["seed"], manifest["hstock_version"]) == (
        2,
        1,
        hstock_jax.__version__,
    )
    assert len(manifest["spec"]["model"]["components"]["rows"]) == 18


def test_a_killed_sweep_resumes(tmp_path):
    out, changes = tmp_path / "out", {"samples": 100_000, "shards": 100}
    command = [
        "-m",
        "hstock_jax",
        "sweep",
        FIVE,
        "--out",
        out,
        "--cores=1",
        *(f"--set={k}={v}" for k, v in changes.items()),
    ]
    with subprocess.Popen([sys.executable, *command], stderr=subprocess.DEVNULL) as process:
        while len(list(out.glob("*.parquet"))) < 3 and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    cut_short, misplaced, *whole = sorted(out.glob("*.parquet"))
    cut_short.write_bytes(cut_short.read_bytes()[:-100])
    misplaced.write_bytes(whole[0].read_bytes())
    kept = {path: path.stat().st_mtime_ns for path in whole}
    with refused("missing or damaged"):
        open_sweep(out)
    with notes("resumed", str(len(whole)), "100"):
        resumed = sweep(FIVE, out, overrides=changes)
    assert kept == {path: path.stat().st_mtime_ns for path in whole}
    assert resumed.read().equals(
        sweep(FIVE, tmp_path / "clean", overrides={"samples": 100_000}).read()
    )
    assert not list(out.glob("*unfinished"))


def test_a_folder_that_holds_something_else_is_left_alone(five, tmp_path):
    before = {path: path.read_bytes() for path in five.folder.iterdir()}
    for change, key in (({"seed": 2}, "seed"), ({"model.components.Roofing.cost": 1}, "model")):
        with refused("different sweep", key):
            sweep(FIVE, five.folder, overrides=SMALL | change)
    with filelock.FileLock(five.folder / ".lock"), refused("another sweep is writing"):
        sweep(FIVE, five.folder, overrides=SMALL)
    assert before == {path: path.read_bytes() for path in five.folder.iterdir()}
    (tmp_path / "thesis.txt").write_text("mine")
    with refused("not empty"):
        sweep(FIVE, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.txt"]


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (
            {"vary": {"depreciation.threshold": [0.5, 1.5]}},
            ["vary.depreciation.threshold", "1.5", "from 0 to 1"],
        ),
        ({"vary": {"growth_rate": [0.02, 0]}}, ["low to high"]),
        ({"vary": {"growth": [0, 0.02]}}, ['did you mean "growth_rate"']),
        (
            {"vary": {"scale.cycles": {"distribution": "normal", "mean": 1, "std": 1}}},
            ["lies outside", '"low" and "high"'],
        ),
        ({"vary": {"growth_rate": [0, 0.02]}, "samples": 1e12}, ["samples", "1,073,741,824"]),
        (
            {
                "design": "grid",
                "vary": {key: {"low": 0, "high": 1, "steps": 100_000} for key in "abc"},
            },
            ["1,000,000,000,000,000", "limit"],
        ),
        (
            {"design": "grid", "vary": {"components.Roofing.cycle_years": [10, 12.5]}},
            ["12.5", "whole"],
        ),
        ({}, ['needs "vary"']),
    ],
)
def test_bad_sweeps_are_refused_before_anything_is_written(tmp_path, spec, words):
    with refused(*words):
        sweep(spec, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(jax.default_backend() == "gpu", reason="there is a GPU")
def test_asking_for_an_absent_gpu(tmp_path):
    with refused("no GPU", "cuda"):
        sweep(FIVE, tmp_path / "out", device="gpu")
    assert not (tmp_path / "out").exists()


def test_every_local_device_is_used(five, tmp_path):
    script = (
        "import sys, jax, hstock_jax\nfrom hstock_jax._sweep.engine import "
        "Engine\nused, compiled = set(), Engine._compiled\ndef watched(*arguments):\n    call = "
        "compiled(*arguments)\n    return lambda *values: (used.update((found := "
        "call(*values))[0]['bcr'].devices()), found)[1]\nEngine._compiled = "
        "watched\nhstock_jax.sweep(*sys.argv[1:], chunk_size=256, overrides={'samples': "
        "3000})\nprint(len(used))"
    )
    assert (
        python("-c", script, FIVE, tmp_path, JAX_NUM_CPU_DEVICES="3", JAX_PLATFORMS="cpu").stdout
        == "3\n"
    )
    assert open_sweep(tmp_path).read().equals(five.read())


@pytest.mark.parametrize(
    "spec",
    [
        FIVE,
        {"analysis": "rehabilitation", "vary": {"discount_rate": [0.06, 0.12]}},
        {"study": {"years": [2020, 2030], "stock": 1}, "vary": {"model.growth_rate": [0, 0.01]}},
    ],
)
def test_kernels_lower_for_cuda_and_take_the_tuned_path_on_cpu(spec):
    drawn = design(spec)
    simulator, shape = drawn.simulator(), (drawn.keys, len(drawn.positions()))
    with jax.enable_x64(True):
        values = jax.ShapeDtypeStruct((1, len(drawn.keys), 4096), "float64")
        exported = jax.export.export(
            jax.jit(lambda values: kernel(simulator, values, 4096, *shape, "curves", 2, False)),
            platforms=["cuda"],
        )(values)
    assert exported.platforms == ("cuda",) and exported.out_avals[1].dtype == "float64"
    assert all(
        "HIGHEST" in line
        for line in exported.mlir_module().split("\n")
        if "dot_gen" in line and "stablehlo." in line
    )
    assert Engine(drawn, device="cpu").tuned


@pytest.mark.filterwarnings("error::UserWarning")
def test_float32_is_close(five, tmp_path):
    single, double = (
        sweep(FIVE, tmp_path, overrides=SMALL | {"precision": "float32"}).read(),
        five.read(),
    )
    assert single["bcr"].dtype == pl.Float32
    assert 0 < (single["bcr"] / double["bcr"] - 1).abs().quantile(0.999) < 1e-5
    assert (single["optimum_span"] == double["optimum_span"]).mean() > 0.995
