"""Set hstock up in .venv, then run the reproduction or the tests. It needs only Python 3.11+.

python3 bootstrap.py reproduce [options for Snakemake]
python3 bootstrap.py test [options for pytest]
"""

import contextlib
import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
JOBS = {
    "reproduce": (".", ["hstock_jax", "run", "--cores", "8"]),
    "test": (".[test]", ["pytest", "--numprocesses", "auto", "--maxprocesses", "4"]),
}


def python(*arguments: str) -> None:
    with subprocess.Popen([PYTHON, *arguments], cwd=ROOT) as child:
        while child.returncode is None:
            with contextlib.suppress(KeyboardInterrupt):  # It gets Ctrl-C too, and must tidy up.
                child.wait()
    if child.returncode:
        sys.exit(child.returncode)


def install(job: str, package: str) -> None:
    """Install the pinned versions, unless just these were installed before."""
    wanted = b"".join(
        (ROOT / name).read_bytes() for name in ("requirements.lock", "pyproject.toml")
    )
    done = VENV / f"{job}-{hashlib.sha256(wanted + bytes(ROOT)).hexdigest()[:16]}"
    if done.exists() and PYTHON.exists():
        return
    if not (PYTHON.exists() and any(PYTHON.parent.glob("pip*"))):
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    print("Installing hstock and its pinned dependencies into .venv", file=sys.stderr)
    python(
        "-m",
        "pip",
        "install",
        "--quiet",
        "--constraint",
        "requirements.lock",
        "--editable",
        package,
    )
    python("-m", "compileall", "-q", "src")  # As pip does for the rest: every job imports it.
    done.touch()


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 (this file runs before anything is installed)
        sys.exit("hstock needs Python 3.11 or later.")
    job, *options = sys.argv[1:] or [""]
    if job not in JOBS:
        sys.exit(__doc__)
    package, command = JOBS[job]
    install(job, package)
    python("-m", *command, *options)


if __name__ == "__main__":
    main()
