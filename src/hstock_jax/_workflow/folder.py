"""A study folder outside any checkout: making one, and running the workflow in it."""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from hstock_jax._errors import InputError, listed
from hstock_jax._files import SHIPPED, written_whole

CONFIG = Path("config/config.yaml")
_CORE_OPTIONS = ("-c", "--cores", "-j", "--jobs", "--profile")
_EXAMPLE_FILES = (
    "config/**/*.*",
    "profiles/slurm*/*.*",
    "data/README.md",
    "data/examples/*.*",
    "data/raw/2004-table1-components.csv",
)


def init(folder: str | os.PathLike[str]) -> list[Path]:
    """Write a study folder with editable examples, and list its files. Nothing is overwritten.

    Example:
        >>> import hstock_jax
        >>> "config.yaml" in [file.name for file in hstock_jax.init("my-study")]
        True
    """
    sources = sorted(path for pattern in _EXAMPLE_FILES for path in SHIPPED.glob(pattern))
    targets = [Path(folder) / source.relative_to(SHIPPED) for source in sources]
    if taken := [path for path in targets if os.path.lexists(path)]:
        raise InputError(
            f"{folder}: already has {listed(taken, 3)}, so nothing was written. Use a new folder."
        )
    parents = {parent for target in targets for parent in target.parents}
    for parent in parents:
        if os.path.lexists(parent) and not parent.is_dir():
            raise InputError(
                f"{parent}: is a file, where a folder is needed, so nothing was written."
            )
    new_folders = sorted(parent for parent in parents if not parent.exists())
    try:
        for source, target in zip(sources, targets, strict=True):
            with written_whole(target) as scratch:
                shutil.copyfile(source, scratch)
    except BaseException:  # Half a folder would block the next try.
        for undo in [file.unlink for file in targets] + [new.rmdir for new in new_folders[::-1]]:
            with suppress(OSError):
                undo()
        raise
    return targets


def run(*options: str, folder: str | os.PathLike[str] = ".") -> int:
    """Build a study folder's results, and give the exit status. `options` go to Snakemake.

    Example:
        >>> import hstock_jax
        >>> files = hstock_jax.init("my-study")
        >>> hstock_jax.run("--dry-run", "--quiet", folder="my-study")
        0
    """
    elsewhere = any(option.startswith(("-d", "--directory", "-h", "--help")) for option in options)
    if not (elsewhere or (folder / CONFIG).is_file()):
        raise InputError(
            f"{folder / CONFIG}: no such file. Go to a study folder, or make one with `hstock "
            "init DIR`."
        )
    # This machine's cores would also cap the threads of jobs that run on a cluster.
    sets_cores = any(option.startswith(_CORE_OPTIONS) for option in options)
    defaults = ["--snakefile", str(SHIPPED / "Snakefile"), *([] if sets_cores else ["--cores=all"])]
    command = [sys.executable, "-m", "snakemake", *defaults, *map(_as_nested_config, options)]
    with subprocess.Popen(command, cwd=folder) as snakemake:
        while True:
            # Ctrl-C reaches Snakemake too, which needs time to stop its jobs and unlock the folder.
            with suppress(KeyboardInterrupt):
                return snakemake.wait()


def _as_nested_config(option: str) -> str:
    """`figures.width=600` in the form that Snakemake's --config takes, which has no dotted keys."""
    match = re.fullmatch(r"(--config=)?([A-Za-z_]\w*)\.([^=/:]+)=(.*)", option, re.DOTALL)
    if not match:
        return option
    flag, section, key, text = match.groups("")
    value = text if text[:1] in "[{'\"" or text in ("null", "~") else json.dumps(text)
    return f"{flag}{section}={{{json.dumps(key)}: {value}}}"
