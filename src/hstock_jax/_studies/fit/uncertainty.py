"""What the two accounts of a fit's errors share."""

from typing import NamedTuple

import numpy as np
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
