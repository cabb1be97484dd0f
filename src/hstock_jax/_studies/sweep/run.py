"""The functions that run a sweep and answer from it."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from hstock_jax._errors import choice
from hstock_jax._specs.fields import Number
from hstock_jax._specs.spec import Given, located
from hstock_jax._studies.sweep.spec import SWEEPABLES, SweepFile, SweepStudy
from hstock_jax._sweep.answers import Answers
from hstock_jax._sweep.designs import Design
from hstock_jax._sweep.spec import COMMON_ANSWERS, DRAWS, Bands
from hstock_jax._sweep.store import Folder, Sweep

_ANSWERS = (*COMMON_ANSWERS, *(name for one in SWEEPABLES.values() for name in one.answers))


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
    """Compute many draws into a folder of Parquet shards. Run it again to resume.

    Args:
        spec: A sweep file or its contents.
        out: A new or empty folder, or one that holds part of this same sweep.
        device: "cpu", "gpu", "tpu", or "auto" for JAX's choice. All local ones are used.
        cores: How many CPU cores to compute on. The default is all.
        chunk_size: Draws in each call of the kernel. The default suits the device.
        progress: Show the rate and the time left on standard error.
        overrides: Changes to the sweep by dotted key, such as `{"precision": "float32"}`.
    """
    # JAX is imported only where it is used, since some answers compute nothing.
    from hstock_jax._sweep.run import run

    if cores is not None:
        cores = int(Number(low=1, high=4096, whole=True).argument("cores", cores))
    if chunk_size is not None:
        chunk_size = int(DRAWS.argument("chunk size", chunk_size))
    with located(spec):
        design = Design.of(SweepFile.ready(spec, overrides))
    return run(design, Path(out), progress, device=device, cores=cores, chunk_size=chunk_size)


def open_sweep(folder: str | os.PathLike[str]) -> Sweep:
    """Open the folder of a finished sweep, once every shard has matched its checksum."""
    found = Folder.open(Path(folder))
    found.check_finished()
    analysis = choice(f"{folder}: analysis", found.manifest.spec.get("analysis", ""), SWEEPABLES)
    return found.as_finished(SWEEPABLES[analysis].position)


def summarise(
    folder: str | os.PathLike[str],
    answer: str = "quantiles",
    *,
    over: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
    device: str = "auto",
) -> pl.DataFrame:
    """One answer from a finished sweep.

    Args:
        folder: The sweep's folder.
        answer: "quantiles" of each result; "losses" from choosing one span for all draws;
            "bands" of the curves; Sobol "indices"; a "tornado"; or a "map" over two inputs. For an
            appraisal, the chances of its "options", and their "timing".
        over: The map's two inputs. The default is the two that move its last result most.
        outputs: The results that the indices, the tornado and the map explain: any of those in
            "quantiles". The default is the BCR, and the optimum or the total cost. For
            "bands", they are the curves to give.
        device: Where any draws that the answer needs are computed, as for `sweep`.
    """
    names, bands = _names(outputs), Bands()
    if choice("answer", answer, _ANSWERS) == "bands":
        names, bands = [], Bands.load({"outputs": names})
    found = Folder.open(Path(folder))
    return Answers(found, SweepFile, _names(over), names, bands, device).table(answer)


def _names(given: Sequence[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given or ())


def tables(study: SweepStudy) -> dict[str, Any]:
    """Every answer that a sweep allows. One that is not finished is run in a temporary folder."""
    folder = study.finished_in or Path(tempfile.mkdtemp(prefix="hstock-"))
    asked = study.map_over, study.outputs, study.bands, study.device
    try:
        if not study.finished_in:
            sweep(study.sweep_file(), folder, device=study.device)
        answers = Answers(Folder.open(folder), SweepFile, *asked)
    except BaseException:
        if not study.finished_in:
            shutil.rmtree(folder)
        raise
    if not study.finished_in:
        weakref.finalize(answers, shutil.rmtree, folder, ignore_errors=True)
    return {
        "size": pl.DataFrame({"scenarios": [answers.sweep.scenarios]}),
        "elasticities": partial(_elasticities, study),
        **{name: partial(answers.table, name) for name in _ANSWERS if study.has(name)},
    }


def _elasticities(study: SweepStudy) -> pl.DataFrame:
    from hstock_jax._studies.elasticities.run import elasticities_of

    return elasticities_of(study.model, study.analysis)
