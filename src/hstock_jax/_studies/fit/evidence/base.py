"""What a fit asks of each kind of data, and the statistics that their intervals share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import polars as pl
from jax import Array
from scipy.linalg import eigh
from scipy.special import ndtri, stdtrit

from hstock_jax._dwelling.lifetimes import Lifetime
from hstock_jax._studies.fit.estimation import Arrays, Estimate, estimate, estimate_from


class Uncertainty(NamedTuple):
    log_covariance: np.ndarray | None
    doubts: Mapping[str, str] = {}
    """Clauses that qualify it, by the code of their note."""


def inverse(information: np.ndarray) -> np.ndarray | None:
    usable = (
        np.isfinite(information).all()
        and np.linalg.eigvalsh(information)[0] > 1e-10 * information.trace()
    )
    return np.linalg.inv(information) if usable else None


def student_factor(freedom: float) -> float:
    """The widening of a variance that turns a normal 95% interval into Student's."""
    return (stdtrit(freedom, 0.975) / ndtri(0.975)) ** 2


def jackknife_shifts(remainders: Iterable[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """How far the parameters would move without each part of the data, by [part, parameter].

    Each is one Newton step, from the information and the score of what remains.
    """
    return np.array([np.linalg.pinv(information) @ score for information, score in remainders])


def widest(covariance: np.ndarray, other: np.ndarray) -> np.ndarray:
    """A covariance that is as wide as either in every direction."""
    ratios, directions = eigh(other, covariance)
    axes = covariance @ directions
    return axes * np.maximum(ratios, 1) @ axes.T


HeldOut = dict[str, dict[str, float | None]]
"""Errors in the held-out data, by forecast (a family, or "naive") and measure."""


class Hazards(NamedTuple):
    """Yearly hazards in bands of age, the youngest first."""

    start: np.ndarray
    width: np.ndarray
    observed: np.ndarray
    predicted: np.ndarray
    beyond_chance: np.ndarray | bool = True
    """Whether the two, summed up to each band, differ by more than chance allows."""

    def ages(self) -> np.ndarray:
        return np.append(self.start[0], self.start + self.width)

    def survival(self, hazards: np.ndarray) -> np.ndarray:
        """From the first of `ages`. A cohort's growth is set against later losses."""
        return np.exp(-np.maximum.accumulate(np.append(0, np.cumsum(hazards * self.width))))


class Evidence(ABC):
    """One type's data as arrays to fit, with the way that their errors are judged."""

    arrays: Arrays
    oldest: float
    """The greatest age of which the data say anything."""
    reach = "the oldest age seen, {:.0f}"
    prior_weight = 0.0

    def estimates(self, families: Sequence[Lifetime], never_lost: bool) -> list[Estimate]:
        return [estimate(family, self.arrays, never_lost, self.prior_weight) for family in families]

    def refit(self, fits: Sequence[Estimate], earlier: "Evidence") -> list[Estimate]:
        """Fit again, starting from the fits to similar data and weighing the prior as they did."""
        self.prior_weight = earlier.prior_weight
        return [
            estimate_from([fit.parameters], fit.family, self.arrays, self.prior_weight)
            for fit in fits
        ]

    def delta_aic(self, fits: Sequence[Estimate]) -> list[float]:
        dispersion = self.dispersion(min(fits, key=lambda fit: fit.objective))
        scores = [fit.objective / dispersion + 2 * len(fit.parameters) for fit in fits]
        return [score - min(scores) for score in scores]

    @abstractmethod
    def uncertainty(self, fit: Estimate) -> Uncertainty: ...

    @abstractmethod
    def dispersion(self, best: Estimate) -> float:
        """The objective that one independent error accounts for."""

    @abstractmethod
    def observed(self, fits: Sequence[Estimate]) -> pl.DataFrame:
        """The data beside what each family predicts."""

    def hazards(self, fit: Estimate) -> Hazards | None:
        return None

    def held_out(self, fits: Sequence[Estimate]) -> HeldOut:
        return {}


def padded(values: pl.Series | np.ndarray, *multiples: int) -> Array:
    """Pad each axis with zeros to a multiple, so that data of similar size compile only once."""
    array = np.asarray(values)
    room = [(0, -size % multiple) for size, multiple in zip(array.shape, multiples, strict=True)]
    return jnp.asarray(np.pad(array, room))
