"""What waits for its first use: the slow libraries, and tables that are dear to make.

A module that is read when the workflow starts (a spec, a figure, a declaration) takes those
libraries from here and postpones its annotations, so that a build with nothing to do is quick.
"""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any


class _Library:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, member: str) -> Any:
        return getattr(import_module(self._name), member)


if TYPE_CHECKING:
    import altair as alt
    import numpy as np
    import polars as pl
else:
    alt, np, pl = map(_Library, ("altair", "numpy", "polars"))

__all__ = ["LazyTables", "alt", "np", "pl"]


class LazyTables(Mapping[str, "pl.DataFrame"]):
    """Tables by name. One that is given as a function is made when it is first asked for."""

    def __init__(self, tables: Mapping[str, Any]) -> None:
        self._tables = dict(tables)

    def __getitem__(self, name: str) -> "pl.DataFrame":
        if callable(self._tables[name]):
            self._tables[name] = self._tables[name]()
        return self._tables[name]

    def __contains__(self, name: object) -> bool:
        return name in self._tables

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __repr__(self) -> str:
        return f"<tables: {', '.join(self)}>"
