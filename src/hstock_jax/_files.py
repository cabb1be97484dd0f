"""Where the shipped files are, and how to write a file whole or not at all."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from hstock_jax._errors import InputError

PACKAGE = Path(__file__).parent
# A wheel carries the workflow, config and data inside the package; a checkout has them at its root.
SHIPPED = PACKAGE / "_bundle" if (PACKAGE / "_bundle").is_dir() else PACKAGE.parents[1]
UNFINISHED = ".unfinished"
_LARGEST_OUTPUT = 2**30


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Give a scratch path to write, which takes the name `path` only if the block succeeds."""
    target = Path(os.path.realpath(path))  # A link keeps pointing at the new contents.
    short = os.fsencode(target.name)[:200].decode(errors="ignore")  # The limit is in bytes.
    scratch = target.parent / f".{short}.{os.getpid()}{UNFINISHED}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error}).") from None


def write_text(path: Path, text: str) -> None:
    with written_whole(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def check_replaceable(path: Path, is_ours: Callable[[bytes], bool]) -> None:
    """Refuse to write over anything but an empty file, or one that `is_ours` by its contents."""
    try:
        if not path.exists():
            return
        if not path.is_file():
            raise InputError(f"{path}: not an ordinary file, so cannot be written. Name a file.")
        size = path.stat().st_size
        if size and (size > _LARGEST_OUTPUT or not is_ours(path.read_bytes())):
            raise InputError(
                f"{path}: holds something that hstock did not write, so it is left alone. "
                "Choose another name, or delete it first."
            )
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error}).") from None
