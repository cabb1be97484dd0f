"""Runs a sweep into its folder, or finishes one that was stopped."""

import errno
import itertools
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any, TypeVar

import filelock
import numpy as np
import polars as pl
from polars.testing import assert_frame_equal
from rich.console import Console
from rich.progress import BarColumn, Progress, TimeRemainingColumn

from hstock_jax._errors import InputError, listed, note
from hstock_jax._sweep.designs import Design
from hstock_jax._sweep.engine import Engine, devices
from hstock_jax._sweep.plan import check_room, design_in, differences, save_tables, start_folder
from hstock_jax._sweep.reduction import Reduction
from hstock_jax._sweep.spec import SweepSpec
from hstock_jax._sweep.store import CURVE, FORMAT_VERSION, LOCK, MANIFEST, Folder, Sweep
from hstock_jax._sweep.tally import Tally
from hstock_jax._version import __version__

T = TypeVar("T")
_Writer = tuple[Engine, Callable[[range], Any], Callable[[int, Iterable[Any]], None]]
"""An engine, a function that computes a chunk of draws, and one that writes a shard's chunks."""
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


def run(design: Design, path: Path, progress: bool = False, **options: Any) -> Sweep:
    """Compute the shards that a folder lacks. The options are the engine's."""
    devices(options.get("device", "auto"))
    if _existing_folder(path, design) is None:
        check_room(design, path, design.count)
    with _locked(path):
        folder = _existing_folder(path, design) or start_folder(design, path)
        folder.clear_leftovers()
        save_tables(design, folder)
        pending, shards = folder.unfinished(), folder.manifest.shards
        if kept := shards - len(pending):
            note("resumed", f"{kept} of {shards} shards are already done, and are kept.", str(path))
        if damaged := [file.name for file in map(folder.shard, pending) if file.exists()]:
            note("damaged-shards", f"damaged, and so made again: {listed(damaged, 3)}.", str(path))
        if pending:
            absent = (index for index in pending if not folder.shard(index).exists())
            check_room(design, path, sum(len(folder.draws_in(index)) for index in absent))
            _write_shards(design, folder, pending, progress=progress, **options)
    return folder.as_finished(design.spec.sweepable.position)


def write_shard(path: Path, spec_class: type[SweepSpec], index: int, **options: Any) -> None:
    """One shard of a planned sweep, from what its folder holds and nothing else."""
    folder = Folder.open(path)
    _write_shards(design_in(folder, spec_class), folder, [index], **options)


def _existing_folder(path: Path, design: Design) -> Folder | None:
    """This sweep's folder, if it was begun. Anything else there is refused."""
    if (path / MANIFEST).exists():
        folder = Folder.open(path)
        if keys := differences(folder.manifest, design):
            raise InputError(
                f"{path}: holds a different sweep (its {' and '.join(keys)} "
                "differ from this one's). Use a new folder, or delete this one."
            )
        return folder
    try:
        if path.exists() and any(not entry.name.startswith(".") for entry in path.iterdir()):
            raise InputError(f"{path}: not empty, and not a sweep's folder. Use a new folder.")
    except OSError as error:
        raise _unusable(path, error) from None
    return None


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Lock a folder against other runs, if its file system has locks."""
    lock = filelock.FileLock(path / LOCK, blocking=False)
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"{path}: another sweep is writing here.") from None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise _unusable(path, error) from None
        sentence = "its file system has no locks, so run only one sweep there at a time."
        note("no-locks", sentence, str(path))
    try:
        yield
    finally:
        lock.release()


def _unusable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be used as a folder ({error.strerror}).")


def _write_shards(
    design: Design, folder: Folder, shards: Sequence[int], progress: bool = False, **options: Any
) -> None:
    prepare = _tally_writer if design.spec.keep == "summary" else _row_writer
    engine, compute, write = prepare(design, folder, options | {"precision": design.spec.precision})

    def chunks(shard: int) -> Iterator[range]:
        return engine.split(folder.draws_in(shard))

    # The workers run some chunks ahead, so that they keep busy while a shard is written.
    results = engine.in_order(compute, itertools.chain.from_iterable(map(chunks, shards)), ahead=8)
    total = sum(len(folder.draws_in(shard)) for shard in shards)
    with closing(results), _progress_bar(total, progress) as counted:
        for shard in shards:
            write(shard, (counted(next(results), len(chunk)) for chunk in chunks(shard)))


def _tally_writer(design: Design, folder: Folder, options: dict[str, Any]) -> _Writer:
    if _draws_of_earlier_release(folder):
        raise _cannot_finish(folder, "may differ")
    reduction = Reduction(design, **options)

    def compute(draws: range) -> Tally:
        tally = reduction.tally(draws)
        _refuse_overflow(dict(tally.moments.select("outcome", "mean").rows()), draws, design)
        return tally

    def write(shard: int, tallies: Iterable[Tally]) -> None:
        folder.write(shard, [Tally.merged(tallies).frame()], compressed=True)

    return reduction.engine, compute, write


def _row_writer(design: Design, folder: Folder, options: dict[str, Any]) -> _Writer:
    engine = Engine(design, "curves" if design.spec.curves else "nothing", **options)
    integer_keys = {key for key, (_, bounds) in design.base.numbers().items() if bounds.whole}

    def compute(draws: range) -> pl.DataFrame:
        values = design.values(draws.start, draws.stop)
        row, curves = engine.chunk(values)
        _refuse_overflow({name: row[name].sum(dtype=float) for name in row}, draws, design)
        columns = [pl.Series("scenario", np.arange(draws.start, draws.stop))]
        if design.table is not None and "name" in design.table.columns:
            columns.append(design.table["name"][draws.start : draws.stop])
        for key, column in zip(design.keys, values, strict=True):
            columns.append(pl.Series(key, column.astype(int) if key in integer_keys else column))
        for name, column in row.items():
            columns.append(pl.Series(name, column, nan_to_null=design.may_be_empty(name)))
        for name, curve in curves.items():
            flat = pl.Series(name + CURVE, curve.ravel(), nan_to_null=True)
            columns.append(flat.reshape(curve.shape).arr.to_list())
        return pl.DataFrame(columns)

    columns = _checked_earlier_columns(folder, compute, engine.chunk_size, design.unknown)

    def write(shard: int, frames: Iterable[pl.DataFrame]) -> None:
        # A sweep with more shards than it can fill ends in empty ones.
        frames = frames if folder.draws_in(shard) else [compute(range(1)).clear()]
        folder.write(shard, (frame[columns] if columns else frame for frame in frames))

    return engine, compute, write


def _refuse_overflow(sums: Mapping[str, float], draws: range, design: Design) -> None:
    if not all(np.isfinite(sums[name]) or design.may_be_empty(name) for name in sums):
        raise InputError(
            f"Some of draws {draws[0]} to {draws[-1]} overflow "
            f"{design.spec.precision}. Narrow the ranges, or use float64."
        )


def _draws_of_earlier_release(folder: Folder) -> range | None:
    """The draws of a whole shard, if there is one and another release began the sweep."""
    manifest = folder.manifest
    if (manifest.hstock_version, manifest.format_version) == (__version__, FORMAT_VERSION):
        return None
    return next(map(folder.draws_in, filter(folder.is_whole, range(manifest.shards))), None)


def _checked_earlier_columns(
    folder: Folder, compute: Callable[[range], pl.DataFrame], count: int, unknown: Collection[str]
) -> list[str] | None:
    """Another release's columns, once some of its rows have been computed again and agree."""
    if not (draws := _draws_of_earlier_release(folder)):
        return None
    file = folder.shard(draws.start // folder.manifest.shard_size)
    stored = pl.scan_parquet(file, glob=False).head(count).collect()
    tolerance = 1e-9 if folder.manifest.spec["precision"] == "float64" else 1e-3
    fresh = compute(draws[:count]).select(pl.selectors.by_name(stored.columns, require_all=False))
    # An earlier release gave numbers for results that are unknown.
    empty = [name for name in fresh.columns if name.removesuffix(CURVE) in unknown]
    try:
        assert_frame_equal(
            fresh.drop(empty), stored.drop(empty), rel_tol=tolerance, abs_tol=tolerance
        )
    except AssertionError:
        raise _cannot_finish(folder, "differ from this version's") from None
    return stored.columns


def _cannot_finish(folder: Folder, how: str) -> InputError:
    return InputError(
        f"{folder.path}: begun by hstock {folder.manifest.hstock_version}, whose results {how}. "
        "Finish it with that version, or use a new folder."
    )


@contextmanager
def _progress_bar(total: int, shown: bool) -> Iterator[Callable[[T, int], T]]:
    """Show the rate and the time left. The function it yields counts a batch and returns it."""
    count, rate = "{task.completed:,.0f} of {task.total:,.0f}", "{task.fields[rate]:,.0f} a second"
    columns = count, BarColumn(), rate, TimeRemainingColumn(), "left"
    bar = Progress(*columns, console=Console(stderr=True), refresh_per_second=4)
    task, start, completed = bar.add_task("", total=total, rate=0), time.perf_counter(), 0

    def counted(batch: T, draws: int) -> T:
        nonlocal completed
        completed += draws
        bar.update(task, completed=completed, rate=completed / (time.perf_counter() - start))
        return batch

    with bar if shown else nullcontext():
        yield counted
