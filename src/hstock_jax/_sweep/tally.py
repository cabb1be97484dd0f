"""What a sweep keeps in place of its rows. Tallies of any draws merge into the tally of all.

A result is counted in a bin that shares its sign, exponent and first binary digits. So the bins
are fixed beforehand, and the counts are the same however the draws were split.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from hstock_jax._sweep.spec import LEVELS

_BINS = 2**16
MANTISSA_BITS = 10
"""A bin's middle is then within 2^-11, or 0.05%, of all in it. A whole number has its own bin."""
OCTAVES = 32
"""A value this many halvings below the greatest counts as 0."""
_STATISTICS = "mean", "squares", "min", "max"
_SCHEMAS: dict[str, dict[str, type]] = {
    "moments": {"outcome": str, "count": int} | dict.fromkeys(_STATISTICS, float),
    "bins": {"outcome": str, "value": float, "count": int},
    "losses": {"position": int, "total": float, "worst": float},
}


class Tally(NamedTuple):
    moments: pl.DataFrame
    """`squares` is the sum of the squared distances from the mean. A result that some draw leaves
    empty has a mean of NaN, and is not summarised."""
    bins: pl.DataFrame
    losses: pl.DataFrame

    @classmethod
    def empty(cls) -> "Tally":
        return cls(*(pl.DataFrame(schema=schema) for schema in _SCHEMAS.values()))

    @classmethod
    def of_frame(cls, frame: pl.DataFrame) -> "Tally":
        return cls(*(frame.filter(part=part).select(*names) for part, names in _SCHEMAS.items()))

    def frame(self) -> pl.DataFrame:
        """The tally as one table, to store in a shard."""
        ordered = self._replace(bins=self.bins.sort("outcome", "value"))._asdict()
        parts = (table.with_columns(part=pl.lit(part)) for part, table in ordered.items())
        return pl.concat(parts, how="diagonal").select("part", pl.exclude("part"))

    @classmethod
    def merged(cls, tallies: Iterable["Tally"]) -> "Tally":
        total, rest = cls.empty(), iter(tallies)
        while batch := list(itertools.islice(rest, 16)):
            moments, bins, losses = (
                pl.concat(part.select(*names) for part in parts)
                for names, *parts in zip(_SCHEMAS.values(), total, *batch, strict=True)
            )
            total = cls(
                merged_moments(moments),
                bins.group_by("outcome", "value").agg(pl.sum("count")),
                losses.group_by("position").agg(pl.sum("total"), pl.max("worst")).sort("position"),
            )
        return total

    def quantiles(self, outcome: str) -> list[float]:
        """One result's quantiles at each of `LEVELS`."""
        low, high = self.moments.filter(outcome=outcome).select("min", "max").row(0)
        bins = self.bins.filter(outcome=outcome).sort("value")
        reached = np.cumsum(bins["count"].to_numpy())
        values = bins["value"].to_numpy()
        middles = values[np.searchsorted(reached, ranks(LEVELS.values(), reached[-1]))]
        # A chunk without the greatest values could tell smaller ones from 0 than the others could.
        least = math.ldexp(1, math.frexp(max(-low, high))[1] - OCTAVES)
        return np.clip(np.where(np.abs(middles) < least, 0, middles), low, high).tolist()


def merged_moments(parts: pl.DataFrame) -> pl.DataFrame:
    """Merge moments by the rule of Chan, Golub and LeVeque (1979), which avoids cancellation."""
    count, offset = pl.col("count"), pl.col("mean") - pl.col("mean").first()
    shift = (count * offset).sum() / count.sum()
    return parts.group_by("outcome", maintain_order=True).agg(
        count.sum(),
        (pl.col("mean").first() + shift).alias("mean"),
        pl.sum("squares") + (count * (offset - shift) ** 2).sum(),
        pl.min("min"),
        pl.max("max"),
    )


def ranks(levels: Iterable[float], count: int) -> np.ndarray:
    """How many of the numbers lie at or below each quantile."""
    return np.maximum(1, np.ceil(np.multiply(list(levels), count).round(6)))


def streamed_quantiles(
    batches: Callable[[], Iterable[np.ndarray]], low: float, high: float, levels: Sequence[float]
) -> list[float]:
    """Exact quantiles of more numbers than fit in memory.

    Each is the least value with at least that share of the numbers at or below it.
    One pass counts the numbers in narrow bins, and a second keeps the bins that hold an answer.
    """

    def binned(values: np.ndarray) -> np.ndarray:
        return ((values.astype(float) - low) / ((high - low) or 1) * (_BINS - 1)).astype(np.int32)

    counts = np.zeros(_BINS, int)
    for values in batches():
        counts += np.bincount(binned(values), minlength=_BINS)
    reached = np.cumsum(counts)
    quantile_ranks = ranks(levels, reached[-1])
    bins = np.searchsorted(reached, quantile_ranks)
    is_kept = np.isin(np.arange(_BINS), bins)
    kept = [np.unique(values[is_kept[binned(values)]], return_counts=True) for values in batches()]
    values, repeats = map(np.concatenate, zip(*kept, strict=True))
    order = np.argsort(values)
    skipped = np.cumsum(counts * ~is_kept)[bins]
    positions = np.searchsorted(np.cumsum(repeats[order]), quantile_ranks - skipped)
    return values[order][positions].astype(float).tolist()
