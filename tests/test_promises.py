"""What later releases must keep: the interface, and stored files. And the direction of imports."""

import json
import shutil
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest
from helpers import ROOT, only_row, python, refused
from polars.testing import assert_frame_equal

import hstock_jax
from hstock_jax import evaluate, open_sweep, summarise, sweep

STORED = Path(__file__).parent / "stored/version-1"


def test_the_public_names():
    functions = "appraise compare elasticities evaluate fit init inspect inventory life_table open_sweep plan project read_table rehabilitate run schema simulator specify study summarise sweep value"
    assert set(hstock_jax.__all__) == {
        "Fit",
        "HstockWarning",
        "InputError",
        "Inspection",
        "Study",
        "Sweep",
        *functions.split(),
    }
    assert all(getattr(hstock_jax, name).__doc__ for name in hstock_jax.__all__)


def test_files_of_format_1_open_and_mean_what_they_meant():
    done = open_sweep(STORED / "sweep")
    for row in done.read().to_dicts():
        again = only_row(
            evaluate(
                STORED / "model.yaml",
                overrides={"mortality": "weibull"} | {key: row[key] for key in done.varied},
            )
        )
        assert (again["span"], again["bcr"]) == (
            row["optimum_span"],
            pytest.approx(row["bcr"], rel=1e-9),
        )
    assert done.curves().collect()["span"].min() == 30
    assert summarise(done.folder, "losses")["share_optimal"].sum() == pytest.approx(1)
    assert evaluate(STORED / "model.yaml")["span"].item() == 179


def test_a_stored_sweep_file_gives_the_same_scenarios(tmp_path):
    again, stored = (
        sweep(STORED / "sweep.yaml", tmp_path).read(),
        open_sweep(STORED / "sweep").read(),
    )
    assert again["bcr"].to_list() == pytest.approx(stored["bcr"].to_list(), rel=1e-9)


@pytest.mark.slow
def test_a_stored_sweep_of_places_answers_from_its_manifest_and_can_be_finished(tmp_path):
    folder = shutil.copytree(STORED.with_name("version-2") / "estate", tmp_path / "estate")
    stored = open_sweep(folder / "sweep").read()
    tornado = summarise(folder / "sweep", "tornado", outputs=["programme.present_cost"])
    ends = tornado.select("at_low", "at_high").row(0)
    assert ends == pytest.approx(tuple(stored["programme.present_cost"]), rel=1e-9)
    next((folder / "sweep").glob("part-*")).unlink()
    assert_frame_equal(sweep(folder / "sweep.yaml", folder / "sweep").read(), stored, rel_tol=1e-9)


def test_files_from_a_later_release_are_refused_plainly(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "copy")
    for path in (folder / "fit.json", folder / "sweep/manifest.json"):
        path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 99}))
    with refused("fit.json", "Upgrade hstock"):
        evaluate(folder / "model.yaml")
    with refused("manifest.json", "Upgrade hstock"):
        open_sweep(folder / "sweep")


def test_imports_point_one_way():
    done = python("--no-cache", cwd=ROOT, program=Path(sys.executable).with_name("lint-imports"))
    assert "0 broken" in done.stdout


def test_no_file_imports_in_a_circle_even_lazily():
    graph = grimp.build_graph("hstock_jax", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports) > 100


def test_planning_a_build_loads_no_slow_library():
    script = (
        "import sys; from hstock_jax._workflow import build, config, jobs\n"
        "stated = config.Config.load('config/config.yaml')\n"
        "assert [job for one in config.studies(stated) for job in jobs.jobs_of(one, stated)]\n"
        "print(*{'jax', 'numpy', 'polars', 'altair', 'scipy'} & sys.modules.keys())"
    )
    assert python("-c", script, cwd=ROOT).stdout.split() == []
