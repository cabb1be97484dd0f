import os
import platform
from pathlib import Path
from typing import NamedTuple

from hstock_jax._workflow.process import start_quickly

start_quickly()  # As a command does. It must come before NumPy is imported.
os.environ.setdefault("POLARS_MAX_THREADS", "1")  # The tests already use every core.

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
    """One for all workers and the commands that they start, away from the user's home."""
    folder = tmp_path_factory.getbasetemp()
    folder = (folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "cache"
    jax.config.update("jax_compilation_cache_dir", str(folder / "hstock" / platform.node()))
    jax.config.update("jax_compilation_cache_max_size", 2**28)  # With a limit, JAX locks it.
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 1)
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # Copies of the source too.
        patch.setenv("XDG_CACHE_HOME", str(folder))
        yield


@pytest.fixture(autouse=True, scope="module")
def quick_compiling(request):
    """Most tests run too few draws to repay optimising. Those marked `optimised`, and every
    process that a test starts, compile as users do."""
    is_quick = not request.node.get_closest_marker("optimised")
    jax.config.update("jax_disable_most_optimizations", is_quick)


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
