"""A sweep's manifest from its design, and its design from the manifest. Neither needs JAX."""

import hashlib
import json
import shutil
from pathlib import Path
from typing import Any

import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, listed, note
from hstock_jax._files import written_whole
from hstock_jax._studies.sweep.designs import Design
from hstock_jax._studies.sweep.spec import SweepFile
from hstock_jax._studies.sweep.store import SCENARIO_TABLE, SHARD_BYTES, Folder, Manifest
from hstock_jax._version import __version__

_SUMMARISED_SHARD = 2**25
"""Scenarios of the quickest analysis: what a stopped sweep can afford to do again."""


def planned(design: Design) -> Manifest:
    spec, document = design.spec, _document(design.spec)
    # A power of 2, so that a shard is a whole number of chunks.
    rows = 2 ** ((SHARD_BYTES // _row_bytes(design)).bit_length() - 1)
    if spec.keep == "summary":
        rows = _SUMMARISED_SHARD // spec.declared.effort
    if spec.shards or design.count > rows * _limits.SHARDS:
        rows = -(-design.count // (spec.shards or _limits.SHARDS))
    return Manifest(
        hstock_version=__version__,
        fingerprint=_fingerprint(document, design),
        scenarios=design.count,
        shards=spec.shards or -(-design.count // rows),
        shard_size=rows,
        seed=spec.seed,
        varied=design.keys,
        curve_start=design.positions()[0],
        spec=document,
    )


def _document(spec: SweepFile) -> dict[str, Any]:
    settings = {"analysis", "design", "seed", "curves", "precision"}
    settings |= {"samples"} if spec.design == "sobol" else set()
    settings |= {"keep"} if spec.keep != "rows" else set()
    stated = spec.model_dump(mode="json", include={"model", "study", "vary"}, exclude_unset=True)
    return spec.model_dump(mode="json", include=settings) | stated


def _fingerprint(document: dict[str, Any], design: Design) -> str:
    return hashlib.sha256((json.dumps(document) + design.digest()).encode()).hexdigest()


def differences(manifest: Manifest, design: Design) -> list[str]:
    """The keys in which a folder's sweep is not this one."""
    if _fingerprint(_document(design.spec), design) == manifest.fingerprint:
        return []
    # Read and written again, what an earlier release wrote takes today's form.
    earlier = SweepFile.ready(manifest.sweep_file())
    theirs, ours = (
        _document(spec) | {"model": spec.model.model_dump()} for spec in (earlier, design.spec)
    )
    keys = [key for key in theirs | ours if theirs.get(key) != ours.get(key)]
    same_table = _fingerprint(manifest.spec, design) == manifest.fingerprint
    return keys or ([] if same_table else ["scenarios"])


def _row_bytes(design: Design) -> int:
    spec = design.spec
    results, curves = spec.declared.width(spec.base)
    results += curves * len(design.positions()) * spec.curves
    return 8 * (1 + len(design.keys)) + results * (8 if spec.precision == "float64" else 4)


def check_room(design: Design, path: Path, scenarios: int) -> None:
    """Refuse to write more rows than the disk holds."""
    if design.spec.keep == "summary":
        return
    nearest = next(one for one in (path.absolute(), *path.absolute().parents) if one.exists())
    needed, free = scenarios * _row_bytes(design), shutil.disk_usage(nearest).free
    if needed > free:
        raise InputError(
            f"{path}: {scenarios:,} rows would take about {needed / 1e9:,.1f} GB, and the disk "
            f'has {free / 1e9:,.1f} GB free. With "keep: summary" a sweep stores no rows, and '
            "gives the same answers from a few MB."
        )


def start(design: Design, path: Path) -> Folder:
    """Make a folder this sweep's. Any earlier sweep in it is removed."""
    folder = Folder(path, planned(design))
    stated = design.spec.model_dump(include={"samples", "seed"}, exclude_defaults=True)
    if stated and design.spec.design != "sobol":
        note(f"The scenarios of a {design.spec.design} do not depend on {listed(stated)}.")
    for file in [*path.glob("part-*.parquet"), path / SCENARIO_TABLE]:
        file.unlink(missing_ok=True)
    folder.clear_leftovers()
    check_room(design, path, design.count)
    folder.start()
    keep_table(design, folder)
    return folder


def keep_table(design: Design, folder: Folder) -> None:
    """A table of scenarios is too large for the manifest, so it is kept beside it."""
    if design.table is not None:
        with written_whole(folder.path / SCENARIO_TABLE) as scratch, scratch.open("wb") as file:
            design.table.write_ipc(file)


def design_in(folder: Folder) -> Design:
    """The design as it was when the sweep was planned, whatever has since become of its files."""
    manifest, file = folder.manifest, folder.path / SCENARIO_TABLE
    spec = SweepFile.ready(manifest.sweep_file())
    if spec.design != "table":
        return Design.of(spec)
    if manifest.format_version == 1 and not file.exists():
        return Design.of_table(spec, folder.as_finished().scan().select(manifest.varied).collect())
    try:
        design = Design.of_table(spec, pl.read_ipc(file.read_bytes()))
        if _fingerprint(manifest.spec, design) == manifest.fingerprint:
            return design
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        pass
    raise InputError(f"{file}: missing or damaged. Run the sweep again to restore it.")
