"""What a fit asks of any kind of data."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import polars as pl
from jax import Array

from hstock_jax._dwelling.lifetimes import Lifetime
from hstock_jax._studies.fit.estimation import Arrays, Estimate, estimate, estimate_from
from hstock_jax._studies.fit.uncertainty import Errors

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
    arrays: Arrays
    oldest: float
    """The greatest age of which the data say anything."""
    reach = "the oldest age seen, {:.0f}"
    prior_weight = 0.0

    def estimates(self, families: Sequence[Lifetime], never_lost: bool) -> list[Estimate]:
        return [estimate(family, self.arrays, never_lost, self.prior_weight) for family in families]

    def again(self, fits: Sequence[Estimate], earlier: "Evidence") -> list[Estimate]:
        """Fits to like data, taken on to this."""
        self.prior_weight = earlier.prior_weight
        return [
            estimate_from([fit.parameters], fit.family, self.arrays, self.prior_weight)
            for fit in fits
        ]

    def delta_aic(self, fits: Sequence[Estimate]) -> list[float]:
        dispersion = self.dispersion(min(fits, key=lambda fit: fit.misfit))
        scores = [fit.misfit / dispersion + 2 * len(fit.parameters) for fit in fits]
        return [score - min(scores) for score in scores]

    @abstractmethod
    def errors(self, fit: Estimate) -> Errors: ...

    @abstractmethod
    def dispersion(self, best: Estimate) -> float:
        """The misfit that one independent error accounts for."""

    @abstractmethod
    def observed(self, fits: Sequence[Estimate]) -> pl.DataFrame:
        """The data beside what each family predicts."""

    def hazards(self, fit: Estimate) -> Hazards | None:
        return None

    def held_out(self, fits: Sequence[Estimate]) -> HeldOut:
        return {}


def padded(values: pl.Series | np.ndarray, *multiples: int) -> Array:
    """Zeros round each length up to a multiple, so that like data share one compilation."""
    array = np.asarray(values)
    room = [(0, -size % multiple) for size, multiple in zip(array.shape, multiples, strict=True)]
    return jnp.asarray(np.pad(array, room))
