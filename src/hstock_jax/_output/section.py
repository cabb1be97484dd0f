"""One study as people read it, whether on a page, in a notebook or in a workbook."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from hstock_jax._output.layouts import Layout


@dataclass(frozen=True)
class Exhibit:
    name: str
    """For its file or sheet."""
    title: str
    data: pl.DataFrame
    shown: Layout | None
    """The part that a page shows, if any."""
    folded: bool


@dataclass(frozen=True)
class Section:
    title: str
    findings: Sequence[str]
    """The first is the headline."""
    notes: Sequence[str]
    figures: Sequence[Mapping[str, Any]]
    """Vega-Lite specifications."""
    exhibits: Sequence[Exhibit]
