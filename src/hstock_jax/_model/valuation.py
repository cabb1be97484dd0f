"""The International Comparison Program's net value of a stock. NumPy alone, to start quickly."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def average_age(service_life: ArrayLike, growth_rate: ArrayLike) -> NDArray[np.float64]:
    """The mean of ages i = 1..L, weighted by (1 + r)^(L - i), in closed form."""
    life, rate = np.asarray(service_life, float), np.log1p(growth_rate)
    # Near no growth the closed form cancels, and its series takes over.
    flat = np.abs(rate * life) < 1e-3
    safe = np.where(flat, 1.0, rate)
    with np.errstate(over="ignore"):
        closed = 1 + 1 / np.expm1(safe) - life / np.expm1(safe * life)
    return np.where(flat, (life + 1) / 2 - rate * (life**2 - 1) / 12, closed)


def net_value_factor(service_life: ArrayLike, growth_rate: ArrayLike) -> NDArray[np.float64]:
    """The average dwelling's value as a share of a new one's."""
    return 1 - average_age(service_life, growth_rate) / np.asarray(service_life, float)
