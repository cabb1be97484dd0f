"""What the accounts of a fit's errors share."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.special import ndtri, stdtrit


class Errors(NamedTuple):
    log_covariance: np.ndarray | None
    doubts: tuple[str, ...] = ()


def inverse(information: np.ndarray) -> np.ndarray | None:
    usable = (
        np.isfinite(information).all()
        and np.linalg.eigvalsh(information)[0] > 1e-10 * information.trace()
    )
    return np.linalg.inv(information) if usable else None


def student(freedom: float) -> float:
    """The widening of a variance that turns a normal 95% interval into Student's."""
    return (stdtrit(freedom, 0.975) / ndtri(0.975)) ** 2


def shifts(remainders: Iterable[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """How far the parameters would move without each part of the data, by [part, parameter].

    Each is one Newton step, from the information and the score of what remains.
    """
    return np.array([np.linalg.pinv(information) @ score for information, score in remainders])


def widest(covariance: np.ndarray, other: np.ndarray) -> np.ndarray:
    """A covariance that is as wide as either in every direction."""
    ratios, directions = eigh(other, covariance)
    axes = covariance @ directions
    return axes * np.maximum(ratios, 1) @ axes.T
