"""Digests of what Snakemake would not otherwise see change: imported source, packages and data."""

import functools
import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

from hstock_jax._files import PACKAGE, SHIPPED
from hstock_jax._version import PACKAGES, versions

_IMPORT = re.compile(r"^ *(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)


def digest(paths: Iterable[Path]) -> str:
    return hashlib.sha256("".join(map(_digest, paths)).encode()).hexdigest()[:16]


@functools.cache
def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.cache
def _imports(path: Path) -> set[str]:
    names = set()
    for origin, members, module in _IMPORT.findall(path.read_text(encoding="utf-8")):
        names |= {
            origin or module,
            *(f"{origin}.{member}" for member in re.findall(r"\w+", members)),
        }
    return names


@functools.cache
def _files_of(module: str) -> list[Path]:
    """A module's file, with the files beside it that it names, such as a template."""
    package, *parts = module.split(".")
    base = PACKAGE.joinpath(*parts)
    found = [
        path
        for path in (base.with_suffix(".py"), base / "__init__.py")
        if package == PACKAGE.name and path.is_file()
    ]
    return found + [other for path in found for other in _named_beside(path)]


def _named_beside(path: Path) -> list[Path]:
    others = _beside(path.parent)
    text = path.read_text(encoding="utf-8") if others else ""
    return [other for other in others if other.name in text]


@functools.cache
def _beside(folder: Path) -> list[Path]:
    return [path for path in folder.glob("*.*") if path.suffix != ".py"]


@functools.cache
def code_of(script: str, *modules: str, without: tuple[str, ...] = ()) -> str:
    """A digest of a script and modules, all of hstock that they import, and the packages used.

    Imports of a module whose name ends as in `without` are not followed.
    """
    files = {SHIPPED / "workflow/scripts" / script}
    files |= {path for module in modules for path in _files_of(module)}
    names, queue = set[str](), [path for path in files if path.suffix == ".py"]
    while queue:
        for name in _imports(queue.pop()) - names:
            names.add(name)
            new = set() if name.endswith(without) else set(_files_of(name)) - files
            files |= new
            # The package's own __init__ names every public function, but loads none of them.
            queue += [p for p in new if p.suffix == ".py" and p != PACKAGE / "__init__.py"]
    roots = {name.partition(".")[0] for name in names} & PACKAGES.keys()
    used = [
        f"{package} {versions()[package]}" for root in sorted(roots) for package in PACKAGES[root]
    ]
    return f"{digest(sorted(files, key=lambda path: path.parts[-3:]))}; {', '.join(used)}"
