"""The International Comparison Program's net value of a stock.

It computes with NumPy, to start quickly, unless it is given JAX's namespace as `xp`.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def average_age(service_life: ArrayLike, growth_rate: ArrayLike, xp: Any = np) -> Any:
    """The mean of ages i = 1..L, weighted by (1 + r)^(L - i), in closed form."""
    life, rate = xp.asarray(service_life, float), xp.log1p(growth_rate)
    # Near no growth the closed form cancels, and its series takes over.
    flat = xp.abs(rate * life) < 1e-3
    safe = xp.where(flat, 0.1, rate)
    with np.errstate(over="ignore"):
        closed = 1 + 1 / xp.expm1(safe) - life / xp.expm1(safe * life)
    return xp.where(flat, (life + 1) / 2 - rate * (life**2 - 1) / 12, closed)


def net_value_factor(service_life: ArrayLike, growth_rate: ArrayLike, xp: Any = np) -> Any:
    """The average dwelling's value as a share of a new one's."""
    return 1 - average_age(service_life, growth_rate, xp) / xp.asarray(service_life, float)
