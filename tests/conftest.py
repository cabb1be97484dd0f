from pathlib import Path
from typing import NamedTuple

import jax
import pytest
from helpers import ROOT
from hypothesis import settings

from hstock_jax._cli.main import run_command

jax.config.update("jax_numpy_rank_promotion", "raise")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def own_compilation_cache(tmp_path_factory):
    """Commands that the tests start keep their compilations out of the user's home."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def real_data():
    folder = ROOT.parent / "shared/real-data"
    if not folder.is_dir():
        pytest.skip("the public data files are not in ../shared/real-data")
    return folder


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes files into an empty working folder."""
    monkeypatch.chdir(tmp_path)

    def write(name, content):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    def cli(*arguments):
        with pytest.raises(SystemExit) as stopped:
            run_command(list(map(str, arguments)))
        return Outcome(stopped.value.code, *capsys.readouterr())

    return cli
