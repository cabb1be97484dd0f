"""Computes a sweep's shards, as rows or as tallies."""

import itertools
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from typing import Any, TypeVar

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

from hstock_jax._errors import InputError
from hstock_jax._studies.sweep.designs import Design
from hstock_jax._studies.sweep.engine import Engine
from hstock_jax._studies.sweep.problems.problem import problem_of
from hstock_jax._studies.sweep.progress import progress_bar
from hstock_jax._studies.sweep.reduction import Reduction
from hstock_jax._studies.sweep.store import CURVE, FORMAT_VERSION, Folder
from hstock_jax._studies.sweep.tally import Tally
from hstock_jax._version import __version__

T = TypeVar("T")


def write_shards(
    design: Design, folder: Folder, shards: Sequence[int], progress: bool = False, **options: Any
) -> None:
    options["precision"] = design.spec.precision
    write = _write_tallies if design.spec.keep == "summary" else _write_rows
    write(design, folder, shards, progress, options)


def _write_tallies(
    design: Design, folder: Folder, shards: Sequence[int], progress: bool, options: dict[str, Any]
) -> None:
    if _earlier_shard(folder):
        raise _cannot_finish(folder, "may differ")
    reduction = Reduction(design, **options)

    def tally(scenarios: range) -> Tally:
        found = reduction.tally(scenarios)
        _refuse_overflow(found.moments["mean"].to_numpy(), scenarios, design)
        return found

    with closing(_by_shard(reduction.engine, tally, folder, shards, progress)) as each:
        for shard, tallies in each:
            folder.write(shard, [Tally.merged(tallies).frame()], compressed=True)


def _write_rows(
    design: Design, folder: Folder, shards: Sequence[int], progress: bool, options: dict[str, Any]
) -> None:
    engine = Engine(problem_of(design), "curves" if design.spec.curves else "nothing", **options)
    whole = {key for key, (_, bounds) in design.spec.base.numbers().items() if bounds.whole}

    def frame(scenarios: range) -> pl.DataFrame:
        values = design.values(scenarios.start, scenarios.stop)
        row, curves = engine.chunk(values)
        _refuse_overflow([column.sum(dtype=float) for column in row.values()], scenarios, design)
        columns = [pl.Series("scenario", np.arange(scenarios.start, scenarios.stop))]
        if design.table is not None and "name" in design.table.columns:
            columns.append(design.table["name"][scenarios.start : scenarios.stop])
        for key, column in zip(design.keys, values, strict=True):
            columns.append(pl.Series(key, column.astype(int) if key in whole else column))
        columns += [pl.Series(name, column) for name, column in row.items()]
        for name, curve in curves.items():
            flat = pl.Series(name + CURVE, curve.ravel(), nan_to_null=True)
            columns.append(flat.reshape(curve.shape).arr.to_list())
        return pl.DataFrame(columns)

    columns = _agreed_columns(folder, frame, engine.chunk_size)
    with closing(_by_shard(engine, frame, folder, shards, progress)) as each:
        for shard, frames in each:
            # A sweep with more shards than it can fill ends in empty ones.
            found = frames if folder.scenarios_in(shard) else [frame(range(1)).clear()]
            folder.write(shard, (one[columns] if columns else one for one in found))


def _by_shard(
    engine: Engine,
    work: Callable[[range], T],
    folder: Folder,
    shards: Sequence[int],
    progress: bool,
) -> Generator[tuple[int, Iterator[T]], None, None]:
    """Each shard, with the results of its chunks."""

    def chunks(shard: int) -> Iterator[range]:
        return engine.split(folder.scenarios_in(shard))

    # The workers run some chunks ahead, so that they keep busy while a shard is written.
    results = engine.in_order(work, itertools.chain.from_iterable(map(chunks, shards)), ahead=8)
    total = sum(len(folder.scenarios_in(shard)) for shard in shards)
    with closing(results), progress_bar(total, progress) as counted:
        for shard in shards:
            yield shard, (counted(next(results), len(chunk)) for chunk in chunks(shard))


def _refuse_overflow(sums: Any, scenarios: range, design: Design) -> None:
    if not np.isfinite(sums).all():
        raise InputError(
            f"Some of scenarios {scenarios[0]} to {scenarios[-1]} overflow "
            f"{design.spec.precision}. Narrow the ranges, or use float64."
        )


def _earlier_shard(folder: Folder) -> range | None:
    """The scenarios of a whole shard, if there is one and another release began the sweep."""
    manifest = folder.manifest
    if (manifest.hstock_version, manifest.format_version) == (__version__, FORMAT_VERSION):
        return None
    return next(map(folder.scenarios_in, filter(folder.is_whole, range(manifest.shards))), None)


def _agreed_columns(
    folder: Folder, frame: Callable[[range], pl.DataFrame], most: int
) -> list[str] | None:
    """Another release's columns, once some of its rows have been computed again and agree."""
    if not (scenarios := _earlier_shard(folder)):
        return None
    file = folder.shard(scenarios.start // folder.manifest.shard_size)
    stored = pl.scan_parquet(file, glob=False).head(most).collect()
    tolerance = 1e-9 if folder.manifest.spec["precision"] == "float64" else 1e-3
    again = frame(scenarios[:most]).select(pl.selectors.by_name(stored.columns, require_all=False))
    try:
        assert_frame_equal(again, stored, rel_tol=tolerance, abs_tol=tolerance)
    except AssertionError:
        raise _cannot_finish(folder, "differ from this version's") from None
    return stored.columns


def _cannot_finish(folder: Folder, how: str) -> InputError:
    return InputError(
        f"{folder.path}: begun by hstock {folder.manifest.hstock_version}, whose results {how}. "
        "Finish it with that version, or use a new folder."
    )
