import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import polars as pl
import pytest

from hstock_jax import HstockWarning, InputError
from hstock_jax._stock import stored
from hstock_jax._stock.resolve import resolve
from hstock_jax._stock.spec import Projection
from hstock_jax._tables.reader import Reader

ROOT = Path(__file__).parents[1]
FIVE = ROOT / "config/sweeps/five-parameters.yaml"


def published(name):
    return pl.read_csv(ROOT / f"data/raw/{name}.csv")


def refused(*words):
    """Expects an InputError whose message has these words, in order."""
    return pytest.raises(InputError, match="(?s)" + ".*".join(map(re.escape, words)))


@contextmanager
def notes(code, *facts):
    """Expects a note with this code. The facts are names or figures that it must give, in order."""
    with pytest.warns(HstockWarning) as caught:
        yield
    given = [one.message for one in caught if isinstance(one.message, HstockWarning)]
    pattern = "(?s)" + ".*".join(map(re.escape, facts))
    assert any(one.code == code and re.search(pattern, str(one)) for one in given), [
        (one.code, str(one)) for one in given
    ]


def only_row(frame):
    (row,) = frame.to_dicts()
    return row


def weibull(shape, scale):
    return {"kind": "weibull", "shape": shape, "scale": scale}


def python(*arguments, cwd=None, check=True, program=sys.executable, **environment):
    done = subprocess.run(
        [program, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert not (check and done.returncode), done.stdout[-3000:] + done.stderr[-6000:]
    return done


def copy_checkout(folder):
    for name in ("src", "workflow", "config", "data", "profiles"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    return folder


def inputs_of(study, *overrides, spec=Projection):
    """The inputs of a stock's study, with nothing computed."""
    return resolve(spec.load(study, *overrides), Reader())


def written_out(spec, given, *overrides):
    """A spec with its tables read and written out, as a sweep's manifest keeps it."""
    loaded = spec.load(given, *overrides)
    if isinstance(loaded, Projection):
        return stored.written_out(loaded, resolve(loaded, Reader()))
    return loaded.resolved(Reader())
