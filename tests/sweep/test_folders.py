"""Damaged shards, folders from the first release, and shards that are made as separate jobs."""

import errno
import json
import shutil

import polars as pl
import pytest
from helpers import FIVE, ROOT, notes, python, refused
from polars.testing import assert_frame_equal

from hstock_jax import open_sweep, summarise, sweep
from hstock_jax._studies.sweep.spec import SweepFile
from hstock_jax._sweep.designs import Design
from hstock_jax._sweep.plan import start_folder
from hstock_jax._sweep.run import write_shard
from hstock_jax._sweep.store import Folder

SMALL = {"samples": 3000, "shards": 3}
RELEASED = ROOT / "tests/stored/version-1"


@pytest.mark.parametrize("place", [0, 50_000, -300, -8])
def test_damage_anywhere_in_a_shard_is_found_and_mended(tmp_path, place):
    done = sweep(FIVE, tmp_path, overrides=SMALL)
    before, shard = done.read(), done.files[1]
    data = bytearray(shard.read_bytes())
    data[place] ^= 1
    shard.write_bytes(data)
    assert Folder.open(tmp_path).damaged() == [shard]
    with refused("damaged", shard.name):
        summarise(tmp_path)
    with notes("damaged-shards", shard.name):
        assert sweep(FIVE, tmp_path, overrides=SMALL).read().equals(before)


def test_looking_for_damage_loads_no_large_library():
    script = (
        "import sys, pathlib; from hstock_jax._sweep.store import Folder\n"
        "print(Folder.open(pathlib.Path(sys.argv[1])).damaged(), {'jax', 'polars'} & set(sys.modules))"
    )
    assert python("-c", script, RELEASED / "sweep").stdout == "[] set()\n"


@pytest.fixture
def half_done(tmp_path):
    """The released folder, as if its one shard had been the first of two."""
    folder = shutil.copytree(RELEASED / "sweep", tmp_path / "sweep")
    manifest = json.loads((folder / "manifest.json").read_text())
    rows = open_sweep(folder).read()
    (folder / "part-00000-of-00001.parquet").unlink()
    half = manifest["scenarios"] // 2
    (folder / "manifest.json").write_text(json.dumps(manifest | {"shards": 2, "shard_size": half}))

    def with_first_half(changed):
        name = "part-00000-of-00002.parquet"
        owner = {"hstock_shard": f"{manifest['fingerprint']}/{name}"}
        changed(rows.head(half)).write_parquet(folder / name, metadata=owner)
        return folder

    return rows, with_first_half


def test_a_sweep_begun_by_the_first_release_is_finished(half_done):
    rows, with_first_half = half_done
    with notes("resumed", "1", "2"):
        done = sweep(RELEASED / "sweep.yaml", with_first_half(lambda rows: rows))
    assert_frame_equal(open_sweep(done.folder).read(), rows, rel_tol=1e-9, abs_tol=1e-14)


def test_results_of_two_releases_that_differ_are_not_mixed(half_done):
    folder = half_done[1](lambda rows: rows.with_columns(pl.col("bcr") * 1.001))
    with refused("begun by hstock", "differ"):
        sweep(RELEASED / "sweep.yaml", folder)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks(tmp_path, monkeypatch, code):
    def no_locks(*arguments):
        raise OSError(code, "No locks available")

    monkeypatch.setattr("fcntl.flock", no_locks)
    with notes("no-locks"):
        assert sweep(FIVE, tmp_path, overrides=SMALL).read().height == 3000


def test_a_shard_job_follows_the_plan_and_not_the_files_as_they_are_now(write, tmp_path):
    write("cases.csv", "name,growth_rate\nstill,0\ngrowing,1.5%\n")
    write("model.yaml", "scale: {cycles: 1}")
    spec = {"model": "model.yaml", "table": "cases.csv", "shards": 2}
    folder = start_folder(Design.of(SweepFile.load(spec)), tmp_path / "out").path
    write_shard(folder, SweepFile, 0)
    write("cases.csv", "name,growth_rate\nother,3%\nanother,4%\n")
    write("model.yaml", "scale: {cycles: 2}")
    write_shard(folder, SweepFile, 1)
    found = open_sweep(folder).read().select("name", "optimum_span")
    assert found.rows() == [("still", 71), ("growing", 74)]
    pl.DataFrame({"growth_rate": [0.0, 0.02]}).write_ipc(folder / "scenarios.arrow")
    with refused("scenarios.arrow", "damaged"):
        write_shard(folder, SweepFile, 1)
