"""A label in a Parquet file's own metadata that ends in a checksum of the rest of the file."""

import os
from pathlib import Path
from typing import BinaryIO

import xxhash

_DIGITS, _PIECE = 16, 2**20


def unsealed(label: str) -> str:
    """What to write into the metadata, so that `seal` has room."""
    return f"{label}/{'0' * _DIGITS}"


def seal(path: Path, label: str) -> None:
    with path.open("r+b") as file:
        place = _after(file, f"{label}/")
        assert place is not None
        digits = _checksum(file, place)
        file.seek(place)
        file.write(digits)


def is_intact(path: Path, label: str, may_lack_checksum: bool) -> bool:
    try:
        with path.open("rb") as file:
            if (place := _after(file, f"{label}/")) is None:
                return may_lack_checksum and _after(file, label) is not None
            file.seek(place)
            return file.read(_DIGITS) == _checksum(file, place)
    except OSError:
        return False


def _after(file: BinaryIO, text: str) -> int | None:
    """Where the text ends in the footer, which closes with its own length and Parquet's mark."""
    end = file.seek(max(0, os.fstat(file.fileno()).st_size - 8))
    tail = file.read()
    length = int.from_bytes(tail[:4], "little")
    if tail[4:] != b"PAR1" or length > end:
        return None
    start = file.seek(end - min(length, _PIECE))
    found = file.read().rfind(text.encode())
    return None if found < 0 else start + found + len(text)


def _checksum(file: BinaryIO, place: int) -> bytes:
    """XXH3 of all but the digits at `place`."""
    digest = xxhash.xxh3_64()
    for start in range(file.seek(0), place, _PIECE):
        digest.update(file.read(min(_PIECE, place - start)))
    file.seek(place + _DIGITS)
    digest.update(file.read())
    return digest.hexdigest().encode()
