"""Settings for a process that is hstock's own: a command or a job. The library makes none."""

import atexit
import gc
import glob
import os
import platform
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import platformdirs

_CACHE_WARNING = "Error reading persistent compilation cache"


def start_quickly() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads spin, and none is needed.
    os.environ.setdefault("JAX_TRACEBACK_IN_LOCATIONS_LIMIT", "0")  # Only a debugger reads them.
    # The process is short, and the collector's walks over imported modules are much of it.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def keep_compilations() -> None:
    """Cache compiled code on disk, unless the user chose otherwise. Call it before JAX loads."""
    # Compiled code suits one processor, and a cluster's nodes often share a home folder.
    folder = platformdirs.user_cache_path("hstock") / platform.node()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return
    if os.access(folder, os.W_OK) and "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
        os.environ.setdefault("JAX_COMPILATION_CACHE_MAX_SIZE", str(2**28))
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.05")


def use_device(device: str) -> None:
    """Left alone, JAX takes 75% of any GPU as it starts. Call this before it is imported."""
    if device == "cpu":
        os.environ["JAX_PLATFORMS"] = "cpu"
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")


def mend_damaged_compilations() -> None:
    """JAX warns of a damaged entry in its cache, but never writes over it. So delete it instead."""
    show = warnings.showwarning

    def mend_or_show(message: Warning | str, *details: Any, **more: Any) -> None:
        damaged = re.match(rf"{_CACHE_WARNING} entry for '(.+?)'", str(message))
        if not (damaged and (folder := os.environ.get("JAX_COMPILATION_CACHE_DIR"))):
            return show(message, *details, **more)
        for entry in Path(folder).glob(f"{glob.escape(damaged[1])}-*"):
            with suppress(OSError):
                entry.unlink()

    warnings.showwarning = mend_or_show
    warnings.filterwarnings("always", _CACHE_WARNING)
