"""The functions that run a sweep and answer from it."""

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from hstock_jax._errors import (
    InputError,
    choice,
    collected_notes,
    quoted,
    say_on_terminal,
    suggestion,
)
from hstock_jax._specs.describe import documented
from hstock_jax._specs.fields import Number
from hstock_jax._specs.spec import SpecSource, located
from hstock_jax._studies.sweep.spec import SWEEPABLES, SweepFile, SweepStudy
from hstock_jax._sweep.answers import Answers
from hstock_jax._sweep.designs import Design
from hstock_jax._sweep.spec import COMMON_ANSWERS, DRAWS
from hstock_jax._sweep.store import Folder, Sweep
from hstock_jax._tables.reader import Reader

_ANSWERS = (*COMMON_ANSWERS, *(name for kind in SWEEPABLES.values() for name in kind.answers))


@documented(SweepFile)
def sweep(
    spec: SpecSource,
    out: str | os.PathLike[str],
    *,
    device: str = "auto",
    cores: int | None = None,
    chunk_size: int | None = None,
    progress: bool = False,
    overrides: Mapping[str, Any] | None = None,
) -> Sweep:
    """Compute many draws into a folder of Parquet shards. Run it again to resume.

    Args:
        spec: A sweep file or its contents.
        out: A new or empty folder, or one that holds part of this same sweep.
        device: "cpu", "gpu", "tpu", or "auto" for JAX's choice. All local ones are used.
        cores: How many CPU cores to compute on. The default is all.
        chunk_size: Draws in each call of the kernel. The default suits the device.
        progress: Show the rate and the time left on standard error.
        overrides: Changes to the sweep by dotted key, such as `{"precision": "float32"}`.

    Returns:
        A `Sweep`, whose `read()` has a row for each draw: its number in the column `scenario`, the
        varied keys, and the results that `summarise` lists.

    Example:
        >>> import hstock_jax
        >>> done = hstock_jax.sweep({"vary": {"growth_rate": [0, 0.03]}, "samples": 64}, "growth")
        >>> done.read().select("scenario", "growth_rate", "optimum_span", "bcr").shape
        (64, 4)
    """
    # JAX is imported only where it is used, since some answers compute nothing.
    from hstock_jax._sweep.run import run

    if cores is not None:
        cores = int(Number(low=1, high=4096, whole=True).argument("cores", cores))
    if chunk_size is not None:
        chunk_size = int(DRAWS.argument("chunk size", chunk_size))
    reader = Reader(say=say_on_terminal) if progress else Reader()
    with collected_notes(passed_on=True), located(spec, overrides):
        design = Design.of(SweepFile.load(spec, overrides, files=reader.files), reader)
        return run(design, Path(out), progress, device=device, cores=cores, chunk_size=chunk_size)


def open_sweep(folder: str | os.PathLike[str]) -> Sweep:
    """Open the folder of a finished sweep, once every shard has matched its checksum.

    Example:
        >>> import hstock_jax
        >>> done = hstock_jax.sweep({"vary": {"growth_rate": [0, 0.03]}, "samples": 64}, "growth")
        >>> hstock_jax.open_sweep("growth").varied
        ('growth_rate',)
    """
    opened = Folder.open(Path(folder))
    opened.check_finished()
    analysis = choice(f"{folder}: analysis", opened.manifest.spec.get("analysis", ""), SWEEPABLES)
    return opened.as_finished(SWEEPABLES[analysis].position)


class SweepInputs(NamedTuple):
    study: SweepStudy
    source: Folder | Design
    """The folder of a finished sweep, or the design of one that is still to be run."""


def resolve(study: SweepStudy, reader: Reader) -> SweepInputs:
    if study.finished_in:
        folder = Folder.open(study.finished_in)
        for table in folder.inputs():
            reader.relist(table)
        return SweepInputs(study, folder)
    design = Design.of(study, reader)
    for key in set(study.map_over) - set(design.keys):
        raise InputError(
            f"{quoted(key)} does not vary; {suggestion(key, design.keys)}", key="map_over"
        )
    return SweepInputs(study, design)


def tables(inputs: SweepInputs) -> dict[str, Any]:
    """Every answer that a sweep allows, each made when it is asked for."""
    study, source = inputs
    answers = Answers(source, study, study.map_over, study.outputs, study.bands, study.device)
    return {
        "size": pl.DataFrame({"scenarios": [answers.count]}),
        "elasticities": partial(_elasticities, study, answers),
        **{name: partial(answers.table, name) for name in _ANSWERS if study.has_answer(name)},
    }


def _elasticities(study: SweepStudy, answers: Answers) -> pl.DataFrame:
    from hstock_jax._studies.elasticities.run import elasticities_of

    return elasticities_of(answers.design.base, study.analysis)
