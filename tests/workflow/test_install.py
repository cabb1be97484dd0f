"""Installed from a wheel or a git URL, hstock works in an empty folder, with no checkout."""

import shutil
import subprocess
import sysconfig
import venv
from pathlib import Path

import openpyxl
import polars as pl
import pytest
from helpers import copy_checkout, python

PIP = "-m", "pip", "--quiet"
OFFLINE = "--no-deps", "--no-build-isolation", "--no-index"


@pytest.fixture(autouse=True)
def no_other_hstock(monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)


def install(how, tmp_path):
    """A new environment that borrows this one's dependencies, but has its own hstock."""
    source = copy_checkout(tmp_path / "source")
    if how == "wheel":
        python(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source)
        (package,) = tmp_path.glob("*.whl")
    else:
        identity = (
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.org",
            "-c",
            "commit.gpgsign=false",
        )
        for command in (["init"], ["add", "."], [*identity, "commit", "--message=hstock"]):
            subprocess.run(["git", *command], cwd=source, check=True, capture_output=True)
        package = f"git+{source.as_uri()}"
    venv.create(tmp_path / "env", symlinks=True)
    folders = sysconfig.get_paths("venv", {"base": str(tmp_path / "env")})
    Path(folders["purelib"], "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    scripts = Path(folders["scripts"])
    python(*PIP, "install", *OFFLINE, "--ignore-installed", package, program=scripts / "python")
    shutil.rmtree(source)
    where = python(
        "-c", "import hstock_jax; print(hstock_jax.__file__)", program=scripts / "python"
    )
    assert where.stdout.startswith(folders["purelib"])
    python("init", "my study", cwd=tmp_path, program=scripts / "hstock")
    study = tmp_path / "my study"
    return study, lambda *options: python("run", *options, cwd=study, program=scripts / "hstock")


def test_from_a_wheel_an_unedited_folder_is_the_whole_reproduction(tmp_path):
    study, run = install("wheel", tmp_path)
    run("papers")
    verdicts = pl.read_csv(study / "results/tables/comparison.csv", infer_schema=False)["verdict"]
    assert set(verdicts) == {"agrees", "known disagreement", "input"}
    assert "35.23" in (study / "results/figures/2004-figure1.svg").read_text()
    assert "Nothing to be done" in run("papers", "--cores", "1", "--dry-run").stdout
    assert "rule report:" in run("--dry-run").stdout  # It reads every example that was shipped.


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_from_git_a_users_exports_give_the_clean_files_comparison(tmp_path):
    study, run = install("git", tmp_path)
    data = study / "data"
    (data / "clean.csv").write_text(
        "component,cost,cycle_years\n<b>Façade</b>,12345.5,40\n=1+1,980.25,8\n", "utf-8"
    )
    (data / "export {1}.csv").write_text(
        "Component;Cost (€);Cycle years\r\n<b>Façade</b>;12.345,50;40\r\n=1+1;980,25;8\r\n",
        "cp1252",
    )
    book = openpyxl.Workbook()
    for row in (
        ["Our costs"],
        [],
        ["Component", "Cost", "Cycle (years)"],
        ["<b>Façade</b>", 12345.5, 40],
        ["=1+1", 980.25, 8],
    ):
        book.active.append(row)
    book.active["A5"].data_type = "s"
    book.save(data / "book.xlsx")
    files = {"clean": "clean.csv", "export": "export {1}.csv", "book": "book.xlsx"}
    studies = [
        f'  {name}: [{{name: "007", components: "../data/{file}"}}, models/new-zealand.yaml]\n'
        for name, file in files.items()
    ]
    (study / "config/config.yaml").write_text("comparisons:\n" + "".join(studies))
    assert "note: data/export {1}.csv: not UTF-8" in run().stderr
    for table in ("types", "components"):
        assert (
            len(
                {(study / f"results/comparisons/{name}/{table}.csv").read_bytes() for name in files}
            )
            == 1
        )
    page = (study / "results/report.html").read_text("utf-8")
    assert "for 007" in page and "&lt;b&gt;Façade" in page and "<b>Fa" not in page
