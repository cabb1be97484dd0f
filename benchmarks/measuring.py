"""What the benchmarks share."""

import os
import platform
import re
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import jax

ROOT = Path(__file__).parents[1]


def hardware() -> str:
    info = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    name = re.search(r"model name\s*: (.*)", info)
    vectors = ", AVX-512" if "avx512f" in info else ""
    return (
        f"{os.cpu_count()} cores of {name[1] if name else platform.processor()}{vectors}; "
        f"Python {platform.python_version()}, JAX {jax.__version__}"
    )


def best_times(runs: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The shortest time of each. They take turns, so that a busy spell hinders all alike."""
    times = {name: [] for name in runs}
    for _ in range(rounds):
        for name, run in runs.items():
            start = time.perf_counter()
            run()
            times[name].append(time.perf_counter() - start)
    return {name: min(seconds) for name, seconds in times.items()}


def measured(
    arguments: Sequence[object], cache: Path, folder: Path | None = None, tree: Path = ROOT
) -> tuple[float, float]:
    """The seconds and peak megabytes of a new Python process, whose compilations go to `cache`.

    It imports hstock from the checkout `tree`.
    """
    # A child starts with its parent's peak memory on record, so a small process stands between.
    between = (
        "import resource, subprocess, sys, time; start = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    done = subprocess.run(
        [sys.executable, "-c", between, sys.executable, *map(str, arguments)],
        env=os.environ
        | {"PYTHONDONTWRITEBYTECODE": ""}
        | {"JAX_COMPILATION_CACHE_DIR": str(cache), "PYTHONPATH": str(tree / "src")},
        cwd=folder,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise SystemExit(done.stderr)
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)
