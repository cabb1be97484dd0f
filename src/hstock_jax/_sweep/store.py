"""A sweep's folder: a manifest, and Parquet shards that are each whole or absent."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import xxhash

from hstock_jax._errors import InputError
from hstock_jax._files import UNFINISHED, write_text, written_whole
from hstock_jax._lazy import pl
from hstock_jax._specs.spec import Spec, read_versioned
from hstock_jax._tables.reader import TableRead

FORMAT, FORMAT_VERSION = "hstock-sweep", 2
MANIFEST, DRAW_TABLE, LOCK = "manifest.json", "scenarios.arrow", ".lock"
TABLES_READ = "inputs.json"
CURVE = "_curve"
SHARD_BYTES = 2**25
_LABEL_KEY = "hstock_shard"
"""The key in a shard's Parquet metadata that holds its sweep, its name and its checksum."""
_CHECKSUM_DIGITS, _READ_BYTES = 16, 2**20


def shard_name(index: int, shards: int) -> str:
    return f"part-{index:05d}-of-{shards:05d}.parquet"


class Manifest(Spec):
    format: str = FORMAT
    format_version: int = FORMAT_VERSION
    hstock_version: str
    fingerprint: str
    """Equal only for sweeps with the same draws and results."""
    scenarios: int
    shards: int
    shard_size: int
    seed: int
    varied: tuple[str, ...]
    curve_start: int
    """The span, age or year of each curve's first value."""
    spec: dict[str, Any]
    """The sweep file with every file that it names written out, bar a table of draws."""

    def sweep_file(self) -> dict[str, Any]:
        """The spec, with an empty stand-in for a table of draws so that it loads."""
        return self.spec | ({"table": []} if self.spec.get("design") == "table" else {})


class Folder:
    """A sweep's folder, whether or not the sweep is finished."""

    def __init__(self, path: Path, manifest: Manifest) -> None:
        self.path, self.manifest = path, manifest

    @classmethod
    def open(cls, path: Path) -> Folder:
        if not (path / MANIFEST).is_file():
            raise InputError(f"{path}: not a sweep's folder; it has no {MANIFEST}.")
        return cls(path, read_versioned(path / MANIFEST, Manifest, 2**26))

    def save_manifest(self) -> None:
        write_text(self.path / MANIFEST, self.manifest.model_dump_json(indent=1) + "\n")

    def save_inputs(self, rows: list[dict[str, Any]]) -> None:
        if rows:
            write_text(self.path / TABLES_READ, json.dumps(rows, indent=1) + "\n")

    def inputs(self) -> list[TableRead]:
        """The tables that were read when the sweep was run. An earlier release listed none."""
        file = self.path / TABLES_READ
        try:
            rows = json.loads(file.read_bytes()) if file.exists() else []
            return [TableRead.load(row) for row in rows]
        except (OSError, ValueError, TypeError):
            raise InputError(f"{file}: damaged. Delete it, or run the sweep again.") from None

    def shard(self, index: int) -> Path:
        return self.path / shard_name(index, self.manifest.shards)

    def draws_in(self, index: int) -> range:
        size = self.manifest.shard_size
        return range(self.manifest.scenarios)[index * size : (index + 1) * size]

    def is_whole(self, index: int) -> bool:
        """Whether a shard is there, is this sweep's, and is as it was written."""
        unchecked = self.manifest.format_version == 1
        return _is_intact(self.shard(index), self._label(index), unchecked)

    def unfinished(self) -> list[int]:
        return [index for index in range(self.manifest.shards) if not self.is_whole(index)]

    def check_finished(self) -> None:
        if unfinished := self.unfinished():
            raise InputError(
                f"{self.path}: {len(unfinished)} of its {self.manifest.shards} shards are missing "
                f"or damaged, first {self.shard(unfinished[0]).name}. Run the sweep again to "
                "finish it."
            )

    def damaged(self) -> list[Path]:
        """The shards that are there, but not whole."""
        return [path for path in map(self.shard, self.unfinished()) if path.exists()]

    def clear_leftovers(self) -> None:
        for path in self.path.glob(f".*{UNFINISHED}"):
            path.unlink()

    def write(self, index: int, chunks: Iterable[pl.DataFrame], compressed: bool = False) -> None:
        """Write a shard. One too large for memory is written in pieces first."""
        # Floats drawn at random hardly compress, and trying costs more than computing them.
        options: dict[str, Any] = {
            "compression": "zstd" if compressed else "uncompressed",
            "statistics": False,
            "row_group_size": None if compressed else 2**14,
        }
        metadata = {_LABEL_KEY: f"{self._label(index)}/{'0' * _CHECKSUM_DIGITS}"}
        with written_whole(self.shard(index)) as scratch:
            pieces: list[Path] = []
            in_memory: list[pl.DataFrame] = []
            try:
                for chunk in chunks:
                    if sum(frame.estimated_size() for frame in in_memory) > 2 * SHARD_BYTES:
                        pieces.append(scratch.with_suffix(f".{len(pieces)}{UNFINISHED}"))
                        pl.concat(in_memory).write_parquet(pieces[-1], **options)
                        in_memory = []
                    in_memory.append(chunk)
                if pieces:
                    parts = [pl.scan_parquet(pieces, glob=False), pl.concat(in_memory).lazy()]
                    pl.concat(parts).sink_parquet(scratch, metadata=metadata, **options)
                else:
                    pl.concat(in_memory).write_parquet(scratch, metadata=metadata, **options)
                _write_checksum(scratch, self._label(index))
            except pl.exceptions.PolarsError as error:
                raise OSError(str(error).split("\n")[0]) from None
            finally:
                for piece in pieces:
                    piece.unlink(missing_ok=True)

    def as_finished(self, position: str) -> Sweep:
        manifest = self.manifest
        files = tuple(map(self.shard, range(manifest.shards)))
        keep = manifest.spec.get("keep", "rows")
        return Sweep(self.path, manifest.scenarios, manifest.varied, files, keep, position)

    def _label(self, index: int) -> str:
        return f"{self.manifest.fingerprint}/{shard_name(index, self.manifest.shards)}"


@dataclass(frozen=True)
class Sweep:
    """A finished sweep on disk."""

    folder: Path
    scenarios: int
    varied: tuple[str, ...]
    """The keys that vary, which are also columns."""
    files: tuple[Path, ...]
    keep: str = "rows"
    position: str = "span"
    """The name of what its curves run over."""

    def __fspath__(self) -> str:
        """A sweep can be given wherever its folder can."""
        return str(self.folder)

    def scan(self) -> pl.LazyFrame:
        """A row for each draw, in order, without reading any yet."""
        if self.keep == "summary":
            raise InputError(
                f'{self.folder}: this sweep has "keep: summary", so it stored no rows. '
                "`summarise` gives its answers."
            )
        return pl.scan_parquet(list(self.files), glob=False, hive_partitioning=False)

    def read(self) -> pl.DataFrame:
        """All the rows, in memory."""
        return self.scan().collect()

    def curves(self) -> pl.LazyFrame:
        """A row for each draw and span (or age, or year), from a sweep with `curves: true`."""
        manifest = Folder.open(self.folder).manifest
        stored = [name for name in self.scan().collect_schema() if name.endswith(CURVE)]
        if not stored:
            raise InputError(f'{self.folder}: this sweep was run without "curves: true".')
        indices = pl.int_ranges(pl.col(stored[0]).list.len())
        position = indices.list.eval(pl.element() + manifest.curve_start).alias(self.position)
        curves = (pl.col(name).alias(name.removesuffix(CURVE)) for name in stored)
        rows = self.scan().select("scenario", position, *curves)
        return rows.explode(pl.selectors.list()).drop_nulls()


def _write_checksum(path: Path, label: str) -> None:
    """Write the file's checksum over the zeros that follow its label."""
    with path.open("r+b") as file:
        digits_at = _find_in_footer(file, f"{label}/")
        assert digits_at is not None
        digits = _checksum(file, digits_at)
        file.seek(digits_at)
        file.write(digits)


def _is_intact(path: Path, label: str, may_lack_checksum: bool) -> bool:
    try:
        with path.open("rb") as file:
            if (digits_at := _find_in_footer(file, f"{label}/")) is None:
                return may_lack_checksum and _find_in_footer(file, label) is not None
            file.seek(digits_at)
            return file.read(_CHECKSUM_DIGITS) == _checksum(file, digits_at)
    except OSError:
        return False


def _find_in_footer(file: BinaryIO, text: str) -> int | None:
    """Where the text ends in the footer, which closes with its own length and Parquet's mark."""
    end = file.seek(max(0, os.fstat(file.fileno()).st_size - 8))
    tail = file.read()
    length = int.from_bytes(tail[:4], "little")
    if tail[4:] != b"PAR1" or length > end:
        return None
    start = file.seek(end - min(length, _READ_BYTES))
    offset = file.read().rfind(text.encode())
    return None if offset < 0 else start + offset + len(text)


def _checksum(file: BinaryIO, digits_at: int) -> bytes:
    """XXH3 of all but the digits at `digits_at`."""
    digest = xxhash.xxh3_64()
    for start in range(file.seek(0), digits_at, _READ_BYTES):
        digest.update(file.read(min(_READ_BYTES, digits_at - start)))
    file.seek(digits_at + _CHECKSUM_DIGITS)
    digest.update(file.read())
    return digest.hexdigest().encode()
