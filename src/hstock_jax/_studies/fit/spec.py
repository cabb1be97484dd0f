"""The study file of a fit."""

from typing import Annotated, Any, Literal

from hstock_jax._dwelling.lifetimes import Lifetime
from hstock_jax._specs.documents import read_yaml
from hstock_jax._specs.fields import (
    AGE,
    ClosedPeriod,
    Growth,
    OneOrMore,
    Period,
    Several,
    is_yaml,
    resolve_path,
)
from hstock_jax._tables.cohorts import Cohorts

DataKind = Literal["register", "counts", "series"]
FORECAST_COLUMNS = {"start": int, "family": str, "held_out_total_error": float}


class OpeningStock(Cohorts):
    """Columns `year_built` (or `age`) and `dwellings`, at the start of a series."""


class FitStudy(Cohorts):
    """A table of demolitions, and how to fit it."""

    kind: DataKind | None = None
    """What the table holds. The default is to tell from its columns."""
    window: ClosedPeriod | None = None
    """The first and last year in which losses were recorded, or of the censuses to use."""
    by: OneOrMore = ()
    """Columns, such as a type or a region, for each of whose values there is a separate fit."""
    family: Lifetime | None = None
    """Fit only this family. The default is all four, ranked."""
    never_lost: bool = False
    """Also fit a share of dwellings that is never lost."""
    exclude: Several[Period] = ()
    """For a series: years or periods, such as "1940-1947", whose losses are left out."""
    hold_out: Annotated[int, AGE] = 0
    """How many of a series' last years, or of the last censuses, to keep back as a test."""
    opening_growth: Growth | None = None
    """For a series: the growth that shaped the first year's ages. The default is its average."""
    opening_stock: OpeningStock | None = None
    """For a series: a table of the first year's dwellings by age or year built."""
    prior: bool = True
    """For a series: lean toward a Weibull shape of 1 to 8 where the data cannot tell."""
    allow_demolished_only: bool = False
    """Fit even with nothing on the buildings that still stand, which understates lifetimes."""

    @classmethod
    def expand(cls, spec: Any) -> Any:
        return super().expand(read_yaml(resolve_path(spec)) if is_yaml(spec) else spec)

    def check(self) -> None:
        super().check()
        if self.opening_stock and self.opening_growth is not None:
            raise ValueError('give "opening_stock" or "opening_growth", not both')
