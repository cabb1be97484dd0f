"""Settings for a process that is hstock's own: a command or a job. The library makes none."""

import atexit
import gc
import os
import platform

import platformdirs


def start_quickly() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads spin, and none is needed.
    # The process is short, and the collector's walks over imported modules are much of it.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def keep_compilations() -> None:
    """Keep them on disk, unless the user has chosen otherwise. Call it before JAX is imported."""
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
