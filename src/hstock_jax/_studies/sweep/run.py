"""Runs a sweep into its folder, or finishes one that was stopped."""

import errno
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock

from hstock_jax._errors import InputError, listed, note
from hstock_jax._specs.fields import Number
from hstock_jax._specs.spec import Given, located
from hstock_jax._studies.sweep.designs import Design
from hstock_jax._studies.sweep.engine import devices
from hstock_jax._studies.sweep.plan import check_room, design_in, differences, keep_table, start
from hstock_jax._studies.sweep.shards import write_shards
from hstock_jax._studies.sweep.spec import SCENARIOS, SweepFile
from hstock_jax._studies.sweep.store import LOCK, MANIFEST, Folder, Sweep

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


def sweep(
    spec: Given,
    out: str | os.PathLike[str],
    *,
    device: str = "auto",
    cores: int | None = None,
    chunk_size: int | None = None,
    progress: bool = False,
    overrides: Mapping[str, Any] | None = None,
) -> Sweep:
    """Compute many scenarios into a folder of Parquet shards. Run it again to resume.

    Args:
        spec: A sweep file or its contents.
        out: A new or empty folder, or one that holds part of this same sweep.
        device: "cpu", "gpu", "tpu", or "auto" for JAX's choice. All local ones are used.
        cores: How many CPU cores to compute on. The default is all.
        chunk_size: Scenarios in each call of the kernel. The default suits the device.
        progress: Show the rate and the time left on standard error.
        overrides: Changes to the sweep by dotted key, such as `{"precision": "float32"}`.
    """
    options = {
        "device": device,
        "cores": None
        if cores is None
        else int(Number(low=1, high=4096, whole=True).argument("cores", cores)),
        "chunk_size": None
        if chunk_size is None
        else int(SCENARIOS.argument("chunk size", chunk_size)),
    }
    with located(spec):
        design = Design.of(SweepFile.ready(spec, overrides))
    devices(device)
    path = Path(out)
    if _existing(path, design) is None:
        check_room(design, path, design.count)
    with _locked(path):
        folder = _existing(path, design) or start(design, path)
        folder.clear_leftovers()
        keep_table(design, folder)
        pending, shards = folder.unfinished(), folder.manifest.shards
        if done := shards - len(pending):
            note(f"{out}: {done} of {shards} shards are already done, and are kept.")
        if damaged := [one.name for one in map(folder.shard, pending) if one.exists()]:
            note(f"{out}: damaged, and so made again: {listed(damaged, 3)}.")
        if pending:
            absent = (index for index in pending if not folder.shard(index).exists())
            check_room(design, path, sum(len(folder.scenarios_in(index)) for index in absent))
            write_shards(design, folder, pending, progress=progress, **options)
    return folder.as_finished()


def write_shard(folder: Path, index: int, device: str = "auto", cores: int | None = None) -> None:
    """One shard of a planned sweep, from what its folder holds and nothing else."""
    found = Folder.open(folder)
    write_shards(design_in(found), found, [index], device=device, cores=cores)


def _existing(path: Path, design: Design) -> Folder | None:
    """This sweep's folder, if it was begun. Anything else there is refused."""
    if (path / MANIFEST).exists():
        found = Folder.open(path)
        if keys := differences(found.manifest, design):
            raise InputError(
                f"{path}: holds a different sweep (its {' and '.join(keys)} "
                "differ from this one's). Use a new folder, or delete this one."
            )
        return found
    try:
        if path.exists() and any(not entry.name.startswith(".") for entry in path.iterdir()):
            raise InputError(f"{path}: not empty, and not a sweep's folder. Use a new folder.")
    except OSError as error:
        raise _unusable(path, error) from None
    return None


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a folder against other runs, where its file system can."""
    lock = filelock.FileLock(path / LOCK, blocking=False)
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"{path}: another sweep is writing here.") from None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise _unusable(path, error) from None
        note(f"{path}: its file system has no locks, so run only one sweep there at a time.")
    try:
        yield
    finally:
        lock.release()


def _unusable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be used as a folder ({error.strerror}).")
