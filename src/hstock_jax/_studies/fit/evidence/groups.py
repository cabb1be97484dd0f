"""Counts of standing and lost, with binomial errors that are widened to their scatter."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from hstock_jax._model.likelihood import Groups
from hstock_jax._studies.fit.data.exposure import Exposure
from hstock_jax._studies.fit.estimation import Estimate
from hstock_jax._studies.fit.evidence.base import Evidence, Hazards, padded
from hstock_jax._studies.fit.uncertainty import Errors, inverse, student
from hstock_jax._tables.cohorts import spread

_BEYOND_CHANCE = 3
"""Standard deviations."""


class GroupEvidence(Evidence):
    def __init__(self, data: Exposure) -> None:
        self.groups = data.groups
        self.standing, self.lost = self.groups.select("standing", "lost").to_numpy().T
        parts = spread(self.groups.with_row_index("group")).with_columns(
            pl.col("group").cast(int), start=pl.col("age") + pl.col("offset")
        )
        parts = parts.with_columns(end=pl.col("start") + pl.col("years"))
        self.oldest = float(parts["end"].to_numpy().max())
        sources = dict.fromkeys(Groups._fields, parts) | {
            "standing": self.groups,
            "lost": self.groups,
        }
        self.arrays = Groups(**{name: padded(rows[name], 512) for name, rows in sources.items()})

    def chance(self, fit: Estimate) -> np.ndarray:
        return fit.predicted[: self.groups.height]

    def binomial_covariance(self, fit: Estimate) -> np.ndarray | None:
        chance, slopes = self.chance(fit), fit.slopes[: self.groups.height]
        weights = self.standing / (chance * (1 - chance))
        return inverse(slopes.T @ (weights[:, None] * slopes))

    def _scatter(self, fit: Estimate) -> tuple[float, int]:
        """Pearson's statistic for each degree of freedom, and their number."""
        chance, freedom = self.chance(fit), self.groups.height - len(fit.parameters)
        expected = self.standing * chance
        terms = (self.lost - expected) ** 2 / (expected * (1 - chance))
        return terms.sum() / max(freedom, 1), freedom

    def errors(self, fit: Estimate) -> Errors:
        covariance, (scatter, freedom) = self.binomial_covariance(fit), self._scatter(fit)
        if covariance is None or freedom < 1:
            return Errors(None)
        return Errors(covariance * max(1, scatter * student(freedom)))

    def dispersion(self, best: Estimate) -> float:
        return max(1, self._scatter(best)[0])

    def _yearly(self, chance: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return -np.log1p(-chance) / self.groups["years"].to_numpy()

    def observed(self, fits: Sequence[Estimate]) -> pl.DataFrame:
        """The yearly chance of loss by age."""
        chances = {"observed": self.lost / self.standing}
        chances |= {fit.family: self.chance(fit) for fit in fits}
        middle = (pl.col("youngest") + pl.col("oldest") + pl.col("years")) / 2 + pl.col("offset")
        yearly = {name: -np.expm1(-self._yearly(chance)) for name, chance in chances.items()}
        return self.groups.select(middle.alias("age"), "standing", "lost", **yearly)

    def hazards(self, fit: Estimate) -> Hazards:
        """For a register, their survival is Kaplan and Meier's."""
        widths = pl.col("oldest") - pl.col("youngest") + pl.col("years").clip(upper_bound=1)
        starts = pl.col("youngest") + pl.col("offset") + (pl.col("years") - 1).clip(0) / 2
        start, width = self.groups.select(starts, widths).to_numpy().T
        share, chance = self.lost / self.standing, self.chance(fit)
        weight = width / self.groups["years"].to_numpy()
        difference = np.cumsum(weight * (share - chance))
        variance = np.cumsum(weight**2 * np.maximum(share, chance) / self.standing)
        beyond_chance = difference**2 > _BEYOND_CHANCE**2 * variance
        return Hazards(start, width, self._yearly(share), self._yearly(chance), beyond_chance)
