"""A build never serves stale results, nor loses finished ones. These use a small study folder."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from helpers import copy_checkout, python

pytestmark = pytest.mark.slow

CONFIG = """
valuation: {worksheet: rows.csv}
sweeps:
  small: {vary: {growth_rate: [0, 1%]}, samples: 8, shards: 2, model: {components: []}, on_request: true}
"""
ROWS = "country,K1,K2,K4,K7,service_life,growth_rate\nNO,100,1,1000,0,60,0\nSE,200,1,1000,0,60,0\n"
# A test run in the background would pass on its own deafness to Ctrl-C.
INTERRUPTIBLE = (
    "import runpy, signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    "runpy.run_module('hstock_jax', run_name='__main__')"
)
SHARDS = Path("results/sweeps/small/shards")


def run(folder, *options, **keywords):
    arguments = "-m", "hstock_jax", "run", *options
    return python(*arguments, cwd=folder, PYTHONPATH=str(folder / "src"), **keywords)


def worksheet(folder):
    return pl.read_csv(folder / "results/tables/icp-worksheet.csv")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = copy_checkout(tmp_path_factory.mktemp("built"))
    (folder / "config/config.yaml").write_text(CONFIG)
    (folder / "config/rows.csv").write_text(ROWS)
    run(folder, "all", "summarise_sweep_small")
    return folder


@pytest.fixture
def copy(built, tmp_path):
    return shutil.copytree(built, tmp_path / "copy", ignore=shutil.ignore_patterns(".snakemake"))


def test_a_copy_without_snakemakes_records_still_sees_an_edit(copy):
    for script in (copy / "workflow/scripts").iterdir():
        script.touch()
    assert "Nothing to be done" in run(copy, "all", "summarise_sweep_small").stderr
    config = copy / "config/config.yaml"
    config.write_text(CONFIG.replace("rows.csv", "{file: rows.csv, K7: 50%}"))
    os.utime(config, (0, 0))
    run(copy)
    assert worksheet(copy)["K7"].to_list() == [0.5, 0.5]


def test_deleted_and_damaged_shards_are_remade(copy):
    first, second = sorted((copy / SHARDS).glob("part-*"))
    before = first.read_bytes(), second.read_bytes()
    first.unlink()
    second.write_bytes(before[1][:100] + bytes(64) + before[1][164:])
    run(copy, "sweep_small")
    assert (first.read_bytes(), second.read_bytes()) == before


def test_snakemakes_config_options_are_read_as_hstock_reads_yaml(copy):
    (copy / "more").mkdir()
    (copy / "more/other.csv").write_text(ROWS.replace("100,", "300,"))
    (copy / "more/extra.yaml").write_text(
        "valuation:\n  worksheet: {file: other.csv, where: {country: NO}, service_life: 070}"
    )
    run(
        copy,
        "valuation",
        "--configfile",
        "more/extra.yaml",
        "--config",
        "valuation.worksheet.K4=2e3",
    )
    assert worksheet(copy).select("K1", "K4", "service_life").rows() == [(300, 2000, 70)]


def test_a_dry_run_finds_a_bad_table(copy):
    (copy / "config/rows.csv").write_text(ROWS.replace("200", "many"))
    done = run(copy, "--dry-run", check=False)
    assert done.returncode == 2 and 'row 3: K1 "many"' in done.stderr


def test_a_failed_job_shows_its_error(copy):
    source = copy / "src/hstock_jax/_studies/papers/worksheet.py"
    source.write_text(source.read_text() + "\nraise RuntimeError('the cause')\n")
    done = run(copy, check=False)
    assert done.returncode and "tables_valuation failed" in done.stderr
    assert done.stderr.count("RuntimeError: the cause") == 1


@pytest.mark.skipif(os.name == "nt", reason="it signals a process group")
def test_ctrl_c_leaves_the_folder_unlocked(copy):
    with subprocess.Popen(
        [sys.executable, "-c", INTERRUPTIBLE, "run", "--forceall"],
        cwd=copy,
        env=os.environ | {"PYTHONPATH": str(copy / "src")},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as build:
        next(line for line in build.stderr if line.startswith("["))
        os.killpg(build.pid, signal.SIGINT)
        build.stderr.read()
    assert build.returncode and not list(copy.glob(".snakemake/locks/*"))
    assert "The report is" in run(copy).stderr


def test_a_plan_is_built_and_follows_its_table_of_types(copy):
    study = """
    years: [2026, 2028]
    discount_rate: 3%
    types: {file: types.csv, defaults: none, structural_life: 150}
    stock: {rows: [{block: A, type: old, age: 50, dwellings: 10}], places: block}
    scenarios:
      keep: {}
      mend: {events: [{kind: retrofit, to: sound, years: 2026, share: 100%, cost: 1000}]}
    """
    types = "type,Build cost,Maintenance\nold,100000,900\nsound,100000,{}\n"
    (copy / "config/config.yaml").write_text(f"plans:\n  small:{study}")
    (copy / "config/types.csv").write_text(types.format(100))
    run(copy, "simulate_plan_small")
    assert pl.read_csv(copy / "results/plans/small/place.csv")["scenario"].item() == "mend"
    (copy / "config/types.csv").write_text(types.format(800))
    assert "simulate_plan_small" in run(copy, "simulate_plan_small", "--dry-run").stdout
