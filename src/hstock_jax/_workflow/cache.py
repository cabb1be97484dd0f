"""Keeps JAX's compilations on disk. The library alone never does; commands and jobs do."""

import os
import platform

import platformdirs


def keep_compilations() -> None:
    """Call this before JAX is imported. Settings that the user has made are left alone."""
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
