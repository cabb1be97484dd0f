"""A register, with errors that allow for buildings of one age being cleared together."""

import numpy as np

from hstock_jax._studies.fit.data.register import Register
from hstock_jax._studies.fit.estimation import Estimate
from hstock_jax._studies.fit.evidence.groups import GroupEvidence
from hstock_jax._studies.fit.uncertainty import Errors, shifts, student, widest

_ESTATE_YEARS = 3
"""Cohorts built less than this far apart may share an estate."""
_BEYOND_CHANCE = 3
"""Standard deviations."""
_LEAST_FREEDOM = 5


class RegisterEvidence(GroupEvidence):
    def __init__(self, data: Register) -> None:
        super().__init__(data)
        self.cohorts = data.cohorts

    def _is_grouped(self, fit: Estimate) -> bool:
        """Dean's score test for cohorts' losses that scatter more than independent ones would."""
        lost, expected = self.cohorts.lost.sum(axis=1), self.cohorts.standing @ self.chance(fit)
        excess = ((lost - expected) ** 2 - lost).sum()
        return excess > _BEYOND_CHANCE * np.sqrt(2 * (expected**2).sum())

    def _clustered_covariance(self, fit: Estimate) -> np.ndarray:
        """A jackknife over the years built, with Bartlett's weights between neighbours."""
        chance, slopes = self.chance(fit), fit.slopes[: self.groups.height]
        leverage = slopes / (chance * (1 - chance))[:, None]
        scores = (self.cohorts.lost - self.cohorts.standing * chance) @ leverage
        information = np.einsum("ca,ai,aj->cij", self.cohorts.standing, leverage, slopes)
        moves = shifts(zip(information.sum(axis=0) - information, -scores, strict=True))
        apart = np.abs(self.cohorts.year_built[:, None] - self.cohorts.year_built[None])
        covariance = moves.T @ np.maximum(1 - apart / _ESTATE_YEARS, 0) @ moves
        # Satterthwaite's count of the cohorts that the variance really rests on.
        sizes = (moves * (moves @ information.sum(axis=0))).sum(axis=1)
        return covariance * student(max(sizes.sum() ** 2 / (sizes**2).sum(), _LEAST_FREEDOM))

    def _covariance(self, fit: Estimate) -> tuple[np.ndarray | None, float]:
        """With how many times the variance of independent losses it is."""
        binomial = self.binomial_covariance(fit)
        if binomial is None or not self._is_grouped(fit):
            return binomial, 1
        covariance = widest(binomial, self._clustered_covariance(fit))
        return covariance, np.linalg.solve(binomial, covariance).trace() / len(binomial)

    def errors(self, fit: Estimate) -> Errors:
        covariance, widening = self._covariance(fit)
        if widening < 2:
            return Errors(covariance)
        lost = self.cohorts.lost.sum(axis=1)
        doubt = (
            f"the losses come in groups, or stray from the curve ({lost.max():,.0f} of "
            f"{lost.sum():,.0f} were built in {self.cohorts.year_built[lost.argmax()]}), so the "
            f"intervals are {np.sqrt(widening):.1f} times as wide as for independent losses"
        )
        return Errors(covariance, (doubt,))

    def dispersion(self, best: Estimate) -> float:
        return self._covariance(best)[1]
