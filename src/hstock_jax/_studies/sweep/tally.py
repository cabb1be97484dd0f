"""What a sweep keeps in place of its rows. Tallies of any scenarios merge into the tally of all.

A result is counted in a bin that shares its sign, exponent and first binary digits. So the bins
are fixed beforehand, and the counts are the same however the scenarios were split.
"""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

from hstock_jax._studies.sweep.quantiles import LEVELS, ranks

MANTISSA_BITS = 10
"""A bin's middle is then within 2^-11, or 0.05%, of all in it. A whole number has its own bin."""
OCTAVES = 32
"""A value this many halvings below the greatest counts as 0."""
_SCHEMAS: dict[str, dict[str, type]] = {
    "moments": {
        "outcome": str,
        "count": int,
        **dict.fromkeys(("mean", "squares", "min", "max"), float),
    },
    "bins": {"outcome": str, "value": float, "count": int},
    "losses": {"position": int, "total": float, "worst": float},
}


class Tally(NamedTuple):
    moments: pl.DataFrame
    """`squares` is the sum of the squared distances from the mean."""
    bins: pl.DataFrame
    losses: pl.DataFrame

    @classmethod
    def empty(cls) -> "Tally":
        return cls(*(pl.DataFrame(schema=schema) for schema in _SCHEMAS.values()))

    @classmethod
    def of_frame(cls, frame: pl.DataFrame) -> "Tally":
        return cls(*(frame.filter(part=part).select(*names) for part, names in _SCHEMAS.items()))

    def frame(self) -> pl.DataFrame:
        """As one table, for a shard."""
        ordered = self._replace(bins=self.bins.sort("outcome", "value"))._asdict()
        parts = (one.with_columns(part=pl.lit(part)) for part, one in ordered.items())
        return pl.concat(parts, how="diagonal").select("part", pl.exclude("part"))

    @classmethod
    def merged(cls, tallies: Iterable["Tally"]) -> "Tally":
        total, rest = cls.empty(), iter(tallies)
        while some := list(itertools.islice(rest, 16)):
            moments, bins, losses = (
                pl.concat(part.select(*names) for part in parts)
                for names, *parts in zip(_SCHEMAS.values(), total, *some, strict=True)
            )
            total = cls(
                merged_moments(moments),
                bins.group_by("outcome", "value").agg(pl.sum("count")),
                losses.group_by("position").agg(pl.sum("total"), pl.max("worst")).sort("position"),
            )
        return total

    def quantiles(self, outcome: str) -> list[float]:
        """At each of `LEVELS`."""
        low, high = self.moments.filter(outcome=outcome).select("min", "max").row(0)
        bins = self.bins.filter(outcome=outcome).sort("value")
        reached = np.cumsum(bins["count"].to_numpy())
        found = bins["value"].to_numpy()[
            np.searchsorted(reached, ranks(LEVELS.values(), reached[-1]))
        ]
        # A chunk without the greatest values could tell smaller ones from 0 than the others could.
        least = math.ldexp(1, math.frexp(max(-low, high))[1] - OCTAVES)
        return np.clip(np.where(np.abs(found) < least, 0, found), low, high).tolist()


def merged_moments(parts: pl.DataFrame) -> pl.DataFrame:
    """By the pairwise rule of Chan, Golub and LeVeque (1979), which does not cancel."""
    count, offset = pl.col("count"), pl.col("mean") - pl.col("mean").first()
    shift = (count * offset).sum() / count.sum()
    return parts.group_by("outcome", maintain_order=True).agg(
        count.sum(),
        (pl.col("mean").first() + shift).alias("mean"),
        pl.sum("squares") + (count * (offset - shift) ** 2).sum(),
        pl.min("min"),
        pl.max("max"),
    )
