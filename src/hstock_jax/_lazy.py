"""The slow libraries, imported on first use, so that a build with nothing to do never waits.

A module that is read when the workflow starts (a spec, a figure, a declaration) takes them from
here, and postpones its annotations.
"""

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

__all__ = ["alt", "np", "pl"]
