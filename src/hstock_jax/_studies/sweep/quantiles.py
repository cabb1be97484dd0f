"""Exact quantiles of more numbers than fit in memory."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

LEVELS = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
_BINS = 2**16


def ranks(levels: Iterable[float], count: int) -> np.ndarray:
    """How many of the numbers lie at or below each quantile."""
    return np.maximum(1, np.ceil(np.multiply(list(levels), count)))


def streamed_quantiles(
    batches: Callable[[], Iterable[np.ndarray]], low: float, high: float, levels: Sequence[float]
) -> list[float]:
    """For each level, the least value with at least that share of the numbers at or below it.

    One pass counts the numbers in narrow bins, and a second keeps the bins that hold an answer.
    """

    def binned(values: np.ndarray) -> np.ndarray:
        return ((values.astype(float) - low) / ((high - low) or 1) * (_BINS - 1)).astype(np.int32)

    counts = sum(
        (np.bincount(binned(values), minlength=_BINS) for values in batches()), np.zeros(_BINS, int)
    )
    reached = np.cumsum(counts)
    wanted_ranks = ranks(levels, reached[-1])
    bins = np.searchsorted(reached, wanted_ranks)
    wanted = np.isin(np.arange(_BINS), bins)
    kept = [np.unique(values[wanted[binned(values)]], return_counts=True) for values in batches()]
    values, repeats = map(np.concatenate, zip(*kept, strict=True))
    order = np.argsort(values)
    skipped = np.cumsum(counts * ~wanted)[bins]
    return (
        values[order][np.searchsorted(np.cumsum(repeats[order]), wanted_ranks - skipped)]
        .astype(float)
        .tolist()
    )
