"""Digests of what Snakemake would not otherwise see change: imported source, packages and data."""

import functools
import hashlib
import platform
import re
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from hstock_jax._files import PACKAGE

_IMPORT = re.compile(r"^ *(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
# By the name that each is imported as.
_PACKAGES = {
    "jax": ("jax", "jaxlib"),
    "vl_convert": ("vl-convert-python",),
    **{
        name: (name,)
        for name in ("numpy", "scipy", "polars", "fastexcel", "altair", "xlsxwriter", "jinja2")
    },
}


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
    data = [
        other
        for path in found
        for other in path.parent.glob("*.*")
        if other.suffix != ".py" and other.name in path.read_text(encoding="utf-8")
    ]
    return found + data


@functools.cache
def code_of(script: Path) -> str:
    """A digest of a script, all of hstock that it imports, and the packages that those use."""
    files, names, queue = {script}, set[str](), [script]
    while queue:
        for name in _imports(queue.pop()) - names:
            names.add(name)
            new = set(_files_of(name)) - files
            files |= new
            # The package's own __init__ names every public function, but loads none of them.
            queue += [
                path for path in new if path.suffix == ".py" and path != PACKAGE / "__init__.py"
            ]
    roots = {name.partition(".")[0] for name in names}
    used = [
        f"{package} {_version(package)}"
        for root in sorted(roots & _PACKAGES.keys())
        for package in _PACKAGES[root]
    ]
    return f"{digest([script, *sorted(files - {script})])}; {', '.join(used)}"


_version = functools.cache(metadata.version)


def versions() -> dict[str, str]:
    packages = [
        "hstock-jax",
        "snakemake",
        *(package for group in _PACKAGES.values() for package in group),
    ]
    return {"Python": platform.python_version()} | {
        package: _version(package) for package in packages
    }
