"""A national series as arrays to fit, with errors that run in streaks."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
import polars as pl

from hstock_jax import _limits
from hstock_jax._dwelling.lifetimes import Lifetime
from hstock_jax._model.likelihood import History
from hstock_jax._studies.fit.data.series import Series
from hstock_jax._studies.fit.estimation import PRIOR_DEVIATION, Estimate, estimate, spread_of
from hstock_jax._studies.fit.uncertainty import Errors, inverse, student

_NAIVE_YEARS = 10


class SeriesEvidence:
    """A national series, fitted through the projection by least squares on log losses."""

    def __init__(self, data: Series, prior: bool) -> None:
        self.prior = prior
        self._noise = 1.0
        """The misfit that one independent year's worth of error accounts for."""
        self.data, self.years = data, data.years
        self.fitted = (self.years["use"] == "fitted").to_numpy()
        self.log_losses = np.log(np.where(self.fitted, self.years["losses"].to_numpy(), 1))
        self.oldest = float(np.flatnonzero(self.fitted)[-1] + 1)
        self.reach = f"the {self.oldest:.0f} years over which any cohort was followed"

    def estimates(self, families: Sequence[Lifetime]) -> list[Estimate]:
        record = (
            self.years["stock"].to_numpy(),
            self.log_losses,
            self.fitted,
            self.data.opening_growth,
        )
        arrays = History._make(map(jnp.asarray, (*record, np.arange(_limits.AGES))))
        plain = [estimate(family, arrays) for family in families]
        best = min(plain, key=lambda one: one.misfit)
        self._noise = max(best.misfit, 1e-300) / max(self._streaks(best)[2], 1)
        return (
            [estimate(family, arrays, self._noise) for family in families] if self.prior else plain
        )

    def _streaks(self, fit: Estimate) -> tuple[float, float, float]:
        """The errors' year-to-year correlation, variance and effective number.

        Plain residuals understate the first two, so they are found by restricted likelihood.
        """
        columns = np.column_stack([fit.slopes, self.log_losses - fit.predicted])[self.fitted]
        gaps, count = np.diff(np.flatnonzero(self.fitted)), self.fitted.sum()

        def at(correlation: float) -> tuple[float, float, float]:
            carried = np.append(0, correlation**gaps)[:, None]
            whitened = (columns - carried * np.roll(columns, 1, axis=0)) / np.sqrt(1 - carried**2)
            diagonal = np.maximum(np.abs(np.linalg.qr(whitened).R.diagonal()), 1e-150)
            variance = diagonal[2] ** 2 / (count - 2)
            deviance = (
                (count - 2) * np.log(variance)
                + np.log1p(-(carried**2)).sum()
                + 2 * np.log(diagonal[:2]).sum()
            )
            return deviance, correlation, variance

        _, correlation, variance = min(map(at, np.arange(0, 0.975, 0.01)))
        return correlation, variance, count * (1 - correlation) / (1 + correlation)

    def errors(self, fit: Estimate) -> Errors:
        slopes, years = fit.slopes[self.fitted], np.flatnonzero(self.fitted)
        correlation, variance, effective = self._streaks(fit)
        between_years = variance * correlation ** np.abs(years[:, None] - years[None])
        scatter = slopes.T @ between_years @ slopes * student(max(effective - 2, 3))
        information = slopes.T @ slopes @ np.linalg.pinv(scatter) @ slopes.T @ slopes
        pull = spread_of(fit.family) / PRIOR_DEVIATION
        covariance = inverse(information + self.prior * np.outer(pull, pull))
        doubts = []
        if effective < len(years) / 3:
            doubts.append(
                f"the errors run in streaks (correlation {correlation:.2f} from year to year), "
                f"so {len(years)} years are worth about {max(effective, 1):.0f}; the intervals "
                "allow for that"
            )
        if self.prior and covariance is not None and pull @ covariance @ pull > 0.5:
            doubts.append(
                "the data cannot pin down how widely lifetimes spread, so that comes mostly "
                'from the prior (a Weibull shape of 1 to 8); "prior: false" shows the fit '
                "without it"
            )
        return Errors(covariance, tuple(doubts))

    def delta_aic(self, fit: Estimate, best: Estimate) -> float:
        return (fit.misfit - best.misfit) / self._noise

    def observed(self, fits: Sequence[Estimate]) -> pl.DataFrame:
        """Losses by year. The naive forecast holds the last ten fitted years' loss rate."""
        recent = self.years.filter(use="fitted").tail(_NAIVE_YEARS)
        rate = float(recent["losses"].sum()) / float(recent["stock"].sum())
        return self.years.select(
            "year",
            "stock",
            "use",
            observed="losses",
            **{fit.family: np.exp(fit.predicted) for fit in fits},
            naive=pl.when(use="held out").then(rate * pl.col("stock")),
        )

    def nonparametric(self) -> tuple[np.ndarray, np.ndarray] | None:
        return None

    def tests(self, fits: Sequence[Estimate]) -> list[tuple[str, str, float]]:
        """Errors in the held-out years: of their total, and of a single year on average."""
        held = self.observed(fits).filter(use="held out")
        return [
            (name, f"held_out_{measure}_error", float(error))
            for name in [*(fit.family for fit in fits), "naive"] * bool(held.height)
            for forecast, actual in [held.select(name, "observed").to_numpy().T]
            for measure, error in (
                ("total", forecast.sum() / actual.sum() - 1),
                ("yearly", np.abs(forecast / actual - 1).mean()),
            )
        ]
