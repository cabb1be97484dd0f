"""Installs hstock as a user without a checkout would."""

import shutil
import subprocess
import sysconfig
import venv
from functools import partial
from pathlib import Path

from helpers import copy_checkout, python

PIP = "-m", "pip", "--quiet"
OFFLINE = "--no-deps", "--no-build-isolation", "--no-index"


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
        "-c",
        "import hstock_jax; print(hstock_jax.__file__)",
        program=scripts / "python",
        PYTHONPATH="",
    )
    assert where.stdout.startswith(folders["purelib"])
    hstock = partial(python, program=scripts / "hstock", PYTHONPATH="")
    hstock("init", "my study", cwd=tmp_path)
    study = tmp_path / "my study"
    return study, partial(hstock, "run", cwd=study)
