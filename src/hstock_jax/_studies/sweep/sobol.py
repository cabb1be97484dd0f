"""SciPy's scrambled Sobol sequence, with any of its points made directly, on any device."""

from typing import Any

import numpy as np

_BITS, _DIGIT = 30, 10


class Sobol:
    """As integers the points are linear under XOR: point(i + j) = point(i) ^ point(j) ^ point(0)
    when i and j share no bits. So a small table for each ten bits of i gives every point.
    """

    def __init__(self, dimensions: int, seed: int, count: int) -> None:
        from scipy.stats import qmc

        engine = qmc.Sobol(dimensions, bits=_BITS, rng=seed)

        def point(index: int) -> np.ndarray:
            if gap := index - engine.num_generated:
                engine.fast_forward(gap)
            return (engine.random(1).T * 2**_BITS).astype(np.int32)

        self._origin = point(0)
        self._tables = [np.zeros_like(self._origin)] * (_BITS // _DIGIT)
        for bit in range((count - 1).bit_length()):
            table = self._tables[bit // _DIGIT]
            self._tables[bit // _DIGIT] = np.hstack([table, table ^ point(2**bit) ^ self._origin])

    def points(self, numbers: Any) -> Any:
        """[dimension, point], for a NumPy or JAX array of numbers below `count`."""
        xp = numbers.__array_namespace__()
        found = self._origin
        for place, table in enumerate(self._tables):
            digits = (numbers >> place * _DIGIT) & (2**_DIGIT - 1)
            found = xp.take(xp.asarray(table), digits, axis=1, mode="clip") ^ found
        return found.astype(float) * 2.0**-_BITS
