"""A national series as arrays to fit, with errors that run in streaks."""

from collections.abc import Iterator, Sequence

import jax.numpy as jnp
import numpy as np
import polars as pl

from hstock_jax import _limits
from hstock_jax._dwelling.lifetimes import Lifetime
from hstock_jax._model.likelihood import StockSeries
from hstock_jax._studies.fit.data.series import Series
from hstock_jax._studies.fit.estimation import (
    PRIOR_DEVIATION,
    Estimate,
    Evidence,
    HeldOutErrors,
    Uncertainty,
    covariance_from,
    log_spread_weights,
    student_widening,
)
from hstock_jax._tables.cohorts import explode_ages

_NAIVE_YEARS, _WIDE_DRIFT = 10, 1.5


class SeriesEvidence(Evidence):
    """A series, fitted by least squares on log losses with the stock made to follow its record."""

    oldest_wording = "the {:.0f} years over which any cohort was followed"

    def __init__(self, data: Series) -> None:
        self.prior, self.years = data.prior, data.years
        self.fitted = (self.years["use"] == "fitted").to_numpy()
        self.log_losses = np.log(np.where(self.fitted, self.years["losses"].to_numpy(), 1))
        self.oldest = float(np.flatnonzero(self.fitted)[-1] + 1)
        growth, ages = 0.0, np.zeros(_limits.AGES)
        if isinstance(data.opening, pl.DataFrame):
            parts = explode_ages(data.opening)
            dwellings = parts["dwellings"] * parts["part"]
            np.add.at(ages, parts["age"].to_numpy(), dwellings.to_numpy())
            self.oldest += np.flatnonzero(ages)[-1]
        else:
            growth = float(data.opening)
        record = self.years["stock"].to_numpy(), self.log_losses, self.fitted, growth, ages
        self.arrays = StockSeries._make(map(jnp.asarray, record))

    def estimates(self, families: Sequence[Lifetime], never_lost: bool) -> list[Estimate]:
        """A first fit without the prior finds the noise, against which the prior is weighed."""
        self.prior_weight = 0.0
        without_prior = super().estimates(families, never_lost)
        if not self.prior:
            return without_prior
        self.prior_weight = self.dispersion(min(without_prior, key=lambda fit: fit.objective))
        return super().estimates(families, never_lost)

    def _autocorrelation(self, fit: Estimate) -> tuple[float, float, float]:
        """The errors' year-to-year correlation, variance and effective number.

        Plain residuals understate the first two, so they are found by restricted likelihood.
        """
        columns = np.column_stack([fit.jacobian, self.log_losses - fit.predicted])[self.fitted]
        gaps, count = np.diff(np.flatnonzero(self.fitted)), self.fitted.sum()
        freedom = count - len(fit.parameters)

        def restricted_fit(correlation: float) -> tuple[float, float, float]:
            carried = np.append(0, correlation**gaps)[:, None]
            whitened = (columns - carried * np.roll(columns, 1, axis=0)) / np.sqrt(1 - carried**2)
            diagonal = np.maximum(np.abs(np.linalg.qr(whitened).R.diagonal()), 1e-150)
            variance = diagonal[-1] ** 2 / freedom
            deviance = (
                freedom * np.log(variance)
                + np.log1p(-(carried**2)).sum()
                + 2 * np.log(diagonal[:-1]).sum()
            )
            return deviance, correlation, variance

        _, correlation, variance = min(map(restricted_fit, np.arange(0, 0.975, 0.01)))
        return correlation, variance, count * (1 - correlation) / (1 + correlation)

    def uncertainty(self, fit: Estimate) -> Uncertainty:
        jacobian, years = fit.jacobian[self.fitted], np.flatnonzero(self.fitted)
        correlation, variance, effective = self._autocorrelation(fit)
        between_years = variance * correlation ** np.abs(years[:, None] - years[None])
        widening = student_widening(max(effective - len(fit.parameters), 3))
        scatter = jacobian.T @ between_years @ jacobian * widening
        information = jacobian.T @ jacobian @ np.linalg.pinv(scatter) @ jacobian.T @ jacobian
        prior_slope = log_spread_weights(fit.family, len(fit.parameters)) / PRIOR_DEVIATION
        covariance = covariance_from(information + self.prior * np.outer(prior_slope, prior_slope))
        warnings = dict(self._missed_trend(fit))
        if effective < len(years) / 3:
            warnings["correlated-errors"] = (
                f"the errors run in streaks (correlation {correlation:.2f} from year to year), "
                f"so {len(years)} years are worth about {max(effective, 1):.0f}; the intervals "
                "allow for that"
            )
        if self.prior and covariance is not None and prior_slope @ covariance @ prior_slope > 0.5:
            warnings["prior-decides"] = (
                "the data cannot pin down how widely lifetimes spread, so that comes mostly "
                'from the prior (a shape of 1 to 8); "prior: false" shows the fit '
                "without it"
            )
        return Uncertainty(covariance, warnings)

    def _missed_trend(self, fit: Estimate) -> Iterator[tuple[str, str]]:
        """Warn of a trend in the errors, as a change in how a country demolishes would leave."""
        years = self.years["year"].to_numpy()[self.fitted]
        errors = (fit.predicted - self.log_losses)[self.fitted]
        start, end = np.exp(np.polynomial.Polynomial.fit(years, errors, 1)(years[[0, -1]]))
        if max(start / end, end / start) > _WIDE_DRIFT:
            clause = (
                f"it does not follow the trend of the losses: it is about {start - 1:+.0%} "
                f"off in {years[0]}, and {end - 1:+.0%} in {years[-1]}"
            )
            yield "trend-missed", clause

    def dispersion(self, best: Estimate) -> float:
        if self.prior_weight:
            return self.prior_weight
        return max(best.objective, 1e-300) / max(self._autocorrelation(best)[2], 1)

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

    def held_out_errors(self, fits: Sequence[Estimate]) -> HeldOutErrors:
        """Errors in the total of the held-out years, and in a single year on average."""
        held = self.observed(fits).filter(use="held out")
        if held.is_empty():
            return {}
        actual = held["observed"].to_numpy()
        return {
            name: {
                "held_out_total_error": held[name].to_numpy().sum() / actual.sum() - 1,
                "held_out_yearly_error": np.abs(held[name].to_numpy() / actual - 1).mean(),
            }
            for name in [*(fit.family for fit in fits), "naive"]
        }
