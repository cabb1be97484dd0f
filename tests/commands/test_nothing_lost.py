"""No command overwrites a user's file, or fails in silence."""

import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
from helpers import ROOT, python, refused

import hstock_jax

REGIONS = ROOT / "data/examples/illustrative-regions.csv"


@pytest.mark.parametrize(
    ("arguments", "file"),
    [
        (["fit", "r.csv", "--out", "r.csv"], "r.csv"),
        (["fit", "r.csv", "--out", "mine.json"], "mine.json"),
        (["evaluate", "--report", "mine.html"], "mine.html"),
        (["evaluate", "--report", "mine.xlsx"], "mine.xlsx"),
        (["compare", "a.yaml", "--figures", "."], "curves.svg"),
        (["compare", "a.yaml", "--figures", "."], "costs.png"),
    ],
)
def test_no_option_replaces_a_users_file(cli, write, arguments, file):
    write("a.yaml", "name: a")
    write(file, "mine")
    outcome = cli(*arguments)
    assert outcome.status == 2 and f"{file}: holds something that hstock did not" in outcome.err
    assert Path(file).read_text() == "mine" and len(list(Path().iterdir())) == 2


def test_a_report_is_replaced_until_somebody_edits_it(cli, write):
    written = {}
    for name in ("out.html", "out.xlsx") * 2:
        assert cli("value", REGIONS, "--report", name).status == 0
        assert written.setdefault(name, Path(name).read_bytes()) == Path(name).read_bytes()
    Path("out.html").write_bytes(Path("out.html").read_bytes().replace(b"<h1", b"Mine<h1"))
    openpyxl.load_workbook("out.xlsx").save("out.xlsx")
    assert [cli("value", REGIONS, "--report", one).status for one in ("out.html", "out.xlsx")] == [
        2,
        2,
    ]


def test_short_writes_are_finished(cli, monkeypatch):
    class Narrow(io.BytesIO):
        def write(self, data):
            return super().write(data[:7])

    whole, narrow = cli("value", REGIONS).out, Narrow()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(narrow))
    assert cli("value", REGIONS).status == 0 and narrow.getvalue().decode() == whole


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_full_disk_is_an_error_without_a_traceback():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "hstock_jax", "value", REGIONS]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr == "standard output: cannot be written (No space left on device).\n"


def test_a_failed_init_leaves_nothing_in_the_way(tmp_path, monkeypatch):
    copy, copied = shutil.copyfile, []

    def failing(source, target):
        copied.append(copy(source, target))
        if len(copied) == 5:
            raise OSError(28, os.strerror(28))

    monkeypatch.setattr(shutil, "copyfile", failing)
    with refused("cannot be written"):
        hstock_jax.init(tmp_path / "new")
    assert not list(tmp_path.iterdir()) and hstock_jax.init(tmp_path / "new")


@pytest.mark.slow
def test_a_damaged_compilation_is_made_again(tmp_path):
    def life_table():
        cache = {"JAX_COMPILATION_CACHE_DIR": str(tmp_path)}
        cache["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"
        return python("-m", "hstock_jax", "life-table", **cache)

    first = life_table()
    entry = max(tmp_path.glob("*-cache"), key=lambda path: path.stat().st_size)
    entry.write_bytes(entry.read_bytes()[:100])
    again = life_table()
    assert (again.stdout, again.stderr) == (first.stdout, "") and entry.stat().st_size > 100
