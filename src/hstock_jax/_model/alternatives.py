"""The best alternative of every component, at every span. Costs add up, so each is chosen alone."""

from typing import NamedTuple

import numpy as np


class Winners(NamedTuple):
    winners: np.ndarray
    """The alternative that each component takes, by [component, span]."""
    others: np.ndarray
    """The least burden among each alternative's rivals, by [alternative, span]."""


def choose(component: np.ndarray, burden: np.ndarray, cost: np.ndarray) -> Winners:
    """The least `burden` wins, and then the least `cost`. Both are by [alternative, span].

    `component` numbers the component of each alternative, from 0.
    """
    winners, others = [], np.full(burden.shape, np.inf)
    for own in (np.flatnonzero(component == one) for one in range(component.max() + 1)):
        ranked = own[np.lexsort((cost[own], burden[own]), axis=0)]
        winners.append(ranked[0])
        if len(own) > 1:
            least, second = np.take_along_axis(burden, ranked[:2], axis=0)
            others[own] = np.where(own[:, None] == ranked[0], second, least)
    return Winners(np.array(winners), others)


def break_even(
    services: np.ndarray, rest: np.ndarray, others: np.ndarray, per_unit: np.ndarray
) -> np.ndarray:
    """The price below which each alternative is in the best design.

    By [alternative, span], a design costs `rest`, plus either `others` or the price times
    `per_unit`. An alternative wins up to the highest price at which any span matches its rivals.
    """
    rival = (services / (rest + others)).max(axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        return ((services / rival - rest) / per_unit).max(axis=1)
