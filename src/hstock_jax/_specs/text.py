"""Files as bytes, and bytes as text."""

import codecs
import re
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar

from hstock_jax._errors import InputError, note, suggestion

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
# Western text has its accents one or two at a time. Longer runs mean another code page.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}")
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]")
T = TypeVar("T")


class FileCache:
    """A cache of what has been read from a study's files, so that none is opened twice."""

    def __init__(self) -> None:
        self._cache: dict[Hashable, Any] = {}
        self.tables: dict[Any, Any] = {}
        """Each table that was read as a spec was loaded, by its row among the study's inputs."""

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._cache:
            self._cache[key] = make()
        return self._cache[key]


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(missing_file(path)) from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder; name a file.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({cause}).") from None
    if too_large or len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit // 2**20} MiB.")
    return data


def missing_file(path: Path) -> str:
    neighbours = path.parent.glob("*") if path.parent.is_dir() else ()
    hint = suggestion(path.name, [neighbour.name for neighbour in neighbours])
    return f"{path}: no such file" + (f"; {hint}" if hint.endswith("?") else ".")


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """Decode by the stated encoding, or else the file's own mark, UTF-8, or Windows-1252."""
    encoding = encoding or _marked_encoding(data)
    try:
        return _normalised(data.decode(encoding or "utf-8"))
    except LookupError:
        raise InputError(f'{path}: "{encoding}" is not a known text encoding.') from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if not (encoding or _OTHER_SCRIPT.search(data) or _UTF8_LETTER.search(data)):
        text = data.decode("cp1252", errors="replace")
        if "\ufffd" not in text:
            note("assumed-encoding", "not UTF-8, so read as Windows-1252.", str(path))
            return _normalised(text)
    raise InputError(
        f"{path}, line {line}: not valid {encoding or 'UTF-8 or Windows-1252'} text. "
        'Save the file as UTF-8, or give a table\'s "encoding" (such as cp1251).'
    )


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) * 0.6:
            return encoding
    return None


def _normalised(text: str) -> str:
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
