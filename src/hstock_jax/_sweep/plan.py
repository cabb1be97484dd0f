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
from hstock_jax._sweep.designs import Design, written_out
from hstock_jax._sweep.spec import SweepSpec
from hstock_jax._sweep.store import DRAW_TABLE, SHARD_BYTES, TABLES_READ, Folder, Manifest
from hstock_jax._tables.reader import Reader
from hstock_jax._version import __version__

_DRAWS_PER_TALLY_SHARD = 2**25
"""Draws in a shard of tallies, for the quickest analysis. A stopped sweep repeats one at most."""


def _manifest(design: Design) -> Manifest:
    spec, document = design.spec, _document(design.spec)
    # A power of 2, so that a shard is a whole number of chunks.
    rows = 2 ** ((SHARD_BYTES // _row_bytes(design)).bit_length() - 1)
    if spec.keep == "summary":
        rows = _DRAWS_PER_TALLY_SHARD // spec.sweepable.effort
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


def _document(spec: SweepSpec) -> dict[str, Any]:
    """What decides the results. The keys keep this order, since the fingerprint depends on it."""
    settings = {"design", "seed", "curves", "precision"}
    settings |= {"samples"} if spec.design == "sobol" else set()
    settings |= {"keep"} if spec.keep != "rows" else set()
    base: str = spec.sweepable.base_key
    return (
        spec.model_dump(mode="json", include={"analysis"})
        | spec.model_dump(mode="json", include=settings)
        | spec.model_dump(mode="json", include={base}, exclude_unset=True)
        | spec.model_dump(mode="json", include={"vary"}, exclude_unset=True)
    )


def _fingerprint(document: dict[str, Any], design: Design) -> str:
    draws = b"" if design.table is None else design.table.write_csv().encode()
    text = json.dumps(document) + hashlib.sha256(draws).hexdigest()
    return hashlib.sha256(text.encode()).hexdigest()


def differences(manifest: Manifest, design: Design) -> list[str]:
    """The keys in which a folder's sweep is not this one."""
    if _fingerprint(_document(design.spec), design) == manifest.fingerprint:
        return []
    # Read and written again, what an earlier release wrote takes today's form.
    earlier, _ = written_out(type(design.spec).load(manifest.sweep_file()), Reader())
    old = _document(earlier) | earlier.model_dump(include={"model"})
    new = _document(design.spec) | design.spec.model_dump(include={"model"})
    keys = [key for key in old | new if old.get(key) != new.get(key)]
    same_table = _fingerprint(manifest.spec, design) == manifest.fingerprint
    return keys or ([] if same_table else ["draws"])


def _row_bytes(design: Design) -> int:
    spec = design.spec
    results, curves = spec.sweepable.width(design.base)
    results += curves * len(design.positions()) * spec.curves
    return 8 * (1 + len(design.keys)) + results * (8 if spec.precision == "float64" else 4)


def check_room(design: Design, path: Path, draws: int) -> None:
    """Refuse to write more rows than the disk holds."""
    if design.spec.keep == "summary":
        return
    nearest = next(filter(Path.exists, (path.absolute(), *path.absolute().parents)))
    needed, free = draws * _row_bytes(design), shutil.disk_usage(nearest).free
    if needed > free:
        raise InputError(
            f"{path}: {draws:,} rows would take about {needed / 1e9:,.1f} GB, and the disk "
            f'has {free / 1e9:,.1f} GB free. With "keep: summary" a sweep stores no rows, and '
            "gives the same answers from a few MB."
        )


def start_folder(design: Design, path: Path) -> Folder:
    """Write this sweep's manifest into a folder, and remove any earlier sweep from it."""
    folder = Folder(path, _manifest(design))
    unused = design.spec.model_dump(include={"samples", "seed"}, exclude_defaults=True)
    if unused and (kind := design.spec.design) != "sobol":
        note("unused-keys", f"The draws of a {kind} do not depend on {listed(unused)}.")
    for file in [*path.glob("part-*.parquet"), path / DRAW_TABLE, path / TABLES_READ]:
        file.unlink(missing_ok=True)
    folder.clear_leftovers()
    check_room(design, path, design.count)
    folder.save_manifest()
    save_tables(design, folder)
    return folder


def save_tables(design: Design, folder: Folder) -> None:
    """Keep beside the manifest what is no part of it: the tables read, and any table of draws."""
    folder.save_inputs([table.document() for table in design.tables_read])
    if design.table is not None:
        with written_whole(folder.path / DRAW_TABLE) as scratch, scratch.open("wb") as file:
            design.table.write_ipc(file)


def design_in(folder: Folder, spec_class: type[SweepSpec]) -> Design:
    """The design as it was when the sweep was planned, whatever has since become of its files."""
    manifest, file = folder.manifest, folder.path / DRAW_TABLE
    spec = spec_class.load(manifest.sweep_file())
    if spec.design != "table":
        return Design.of(spec)
    spec, base = written_out(spec, Reader())
    if manifest.format_version == 1 and not file.exists():
        rows = folder.as_finished(spec.sweepable.position).scan()
        return Design.of_table(spec, base, rows.select(manifest.varied).collect())
    try:
        design = Design.of_table(spec, base, pl.read_ipc(file.read_bytes()))
        if _fingerprint(manifest.spec, design) == manifest.fingerprint:
            return design
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        pass
    raise InputError(f"{file}: missing or damaged. Run the sweep again to restore it.")
