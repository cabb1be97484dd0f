"""Runs a sweep into its folder, or finishes one that was stopped."""

import itertools
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import polars as pl

from hstock_jax._errors import InputError, note
from hstock_jax._specs.fields import Number
from hstock_jax._specs.spec import Given, located
from hstock_jax._studies.sweep.designs import Design
from hstock_jax._studies.sweep.engine import Engine, devices
from hstock_jax._studies.sweep.plan import planned
from hstock_jax._studies.sweep.problems import Problem
from hstock_jax._studies.sweep.progress import progress_bar
from hstock_jax._studies.sweep.spec import SCENARIOS, SweepFile
from hstock_jax._studies.sweep.store import (
    CURVE,
    LOCK,
    MANIFEST,
    Folder,
    Manifest,
    Sweep,
    open_sweep,
)
from hstock_jax._version import __version__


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
    with _claimed(Path(out), planned(design)) as folder:
        folder.clear_leftovers()
        pending = folder.unfinished()
        if done := folder.manifest.shards - len(pending):
            note(
                f"{out}: {done} of {folder.manifest.shards} shards are already done, and are kept."
            )
        if pending and folder.manifest.hstock_version != __version__:
            raise InputError(
                f"{out}: begun by hstock {folder.manifest.hstock_version}, whose results may "
                "differ. Finish it with that version, or use a new folder."
            )
        if pending:
            write_shards(design, folder, pending, progress=progress, **options)
    return open_sweep(out)


@contextmanager
def _claimed(path: Path, manifest: Manifest) -> Iterator[Folder]:
    """The folder, held against other runs, with this sweep's manifest in it."""

    def existing() -> Folder | None:
        if (path / MANIFEST).exists():
            found = Folder.open(path)
            if found.manifest.fingerprint != manifest.fingerprint:
                spec = found.manifest.spec
                keys = [
                    key
                    for key in {**spec, **manifest.spec}
                    if spec.get(key) != manifest.spec.get(key)
                ]
                raise InputError(
                    f"{path}: holds a different sweep (its {' and '.join(keys) or 'scenarios'} "
                    "differ from this one's). Use a new folder, or delete this one."
                )
            return found
        if path.exists() and any(not entry.name.startswith(".") for entry in path.iterdir()):
            raise InputError(f"{path}: not empty, and not a sweep's folder. Use a new folder.")
        return None

    lock = filelock.FileLock(path / LOCK, blocking=False)
    try:
        existing()
        path.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"{path}: another sweep is writing here.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be used as a folder ({error.strerror}).") from None
    try:
        if (folder := existing()) is None:
            folder = Folder(path, manifest)
            folder.start()
        yield folder
    finally:
        lock.release()


def write_shards(
    design: Design, folder: Folder, shards: Sequence[int], progress: bool = False, **options: Any
) -> None:
    spec = design.spec
    problem = Problem.of(design)
    engine = Engine(problem, curves=spec.curves, precision=spec.precision, **options)
    numbers = spec.base.numbers()

    def frame(scenarios: range) -> pl.DataFrame:
        if not scenarios:
            return frame(range(1)).clear()
        values = design.values(scenarios.start, scenarios.stop)
        row, curves = engine.chunk(values)
        if not np.isfinite(row["total_cost"].sum() + row.get("bcr", row["total_cost"]).sum()):
            raise InputError(
                f"Some of scenarios {scenarios[0]} to {scenarios[-1]} overflow {spec.precision}. "
                "Narrow the ranges, or use float64."
            )
        columns = [pl.Series("scenario", np.arange(scenarios.start, scenarios.stop))]
        if design.table is not None and "name" in design.table.columns:
            columns.append(design.table["name"][scenarios.start : scenarios.stop])
        for key, column in zip(design.keys, values, strict=True):
            columns.append(pl.Series(key, column.astype(int) if numbers[key][1].whole else column))
        columns += [pl.Series(name, column) for name, column in row.items()]
        for name, curve in curves.items():
            flat = pl.Series(name + CURVE, curve.ravel(), nan_to_null=True)
            columns.append(flat.reshape(curve.shape).arr.to_list())
        return pl.DataFrame(columns)

    def chunks(shard: int) -> Iterator[range]:
        # A sweep with more shards than it can fill ends in empty ones.
        scenarios, size = folder.scenarios_in(shard), engine.chunk_size
        return (scenarios[start : start + size] for start in range(0, len(scenarios) or 1, size))

    # The workers run some chunks ahead, so that they keep busy while a shard is written.
    frames = engine.in_order(frame, itertools.chain.from_iterable(map(chunks, shards)), ahead=8)
    total = sum(len(folder.scenarios_in(shard)) for shard in shards)
    with closing(frames), progress_bar(total, progress) as counted:
        for shard in shards:
            folder.write(shard, (counted(next(frames)) for _ in chunks(shard)))
