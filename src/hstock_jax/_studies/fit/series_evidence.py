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
    HeldOut,
    Uncertainty,
    inverse,
    spread_of,
    student_factor,
)
from hstock_jax._tables.cohorts import spread

_NAIVE_YEARS, _WIDE_DRIFT = 10, 1.5


class SeriesEvidence(Evidence):
    """Fitted by least squares on log losses, with the stock made to follow its record."""

    reach = "the {:.0f} years over which any cohort was followed"

    def __init__(self, data: Series) -> None:
        self.prior, self.years = data.prior, data.years
        self.fitted = (self.years["use"] == "fitted").to_numpy()
        self.log_losses = np.log(np.where(self.fitted, self.years["losses"].to_numpy(), 1))
        self.oldest = float(np.flatnonzero(self.fitted)[-1] + 1)
        growth, ages = 0.0, np.zeros(_limits.AGES)
        if isinstance(data.opening, pl.DataFrame):
            parts = spread(data.opening)
            np.add.at(
                ages, parts["age"].to_numpy(), (parts["dwellings"] * parts["part"]).to_numpy()
            )
            self.oldest += np.flatnonzero(ages)[-1]
        else:
            growth = float(data.opening)
        record = self.years["stock"].to_numpy(), self.log_losses, self.fitted, growth, ages
        self.arrays = StockSeries._make(map(jnp.asarray, record))

    def estimates(self, families: Sequence[Lifetime], never_lost: bool) -> list[Estimate]:
        """A first fit without the prior finds the noise, against which the prior is weighed."""
        self.prior_weight = 0.0
        plain = super().estimates(families, never_lost)
        if not self.prior:
            return plain
        self.prior_weight = self.dispersion(min(plain, key=lambda one: one.objective))
        return super().estimates(families, never_lost)

    def _autocorrelation(self, fit: Estimate) -> tuple[float, float, float]:
        """The errors' year-to-year correlation, variance and effective number.

        Plain residuals understate the first two, so they are found by restricted likelihood.
        """
        columns = np.column_stack([fit.jacobian, self.log_losses - fit.predicted])[self.fitted]
        gaps, count = np.diff(np.flatnonzero(self.fitted)), self.fitted.sum()
        freedom = count - len(fit.parameters)

        def at(correlation: float) -> tuple[float, float, float]:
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

        _, correlation, variance = min(map(at, np.arange(0, 0.975, 0.01)))
        return correlation, variance, count * (1 - correlation) / (1 + correlation)

    def uncertainty(self, fit: Estimate) -> Uncertainty:
        jacobian, years = fit.jacobian[self.fitted], np.flatnonzero(self.fitted)
        correlation, variance, effective = self._autocorrelation(fit)
        between_years = variance * correlation ** np.abs(years[:, None] - years[None])
        scatter = (
            jacobian.T
            @ between_years
            @ jacobian
            * student_factor(max(effective - len(fit.parameters), 3))
        )
        information = jacobian.T @ jacobian @ np.linalg.pinv(scatter) @ jacobian.T @ jacobian
        pull = spread_of(fit.family, len(fit.parameters)) / PRIOR_DEVIATION
        covariance = inverse(information + self.prior * np.outer(pull, pull))
        doubts = dict(self._drift(fit))
        if effective < len(years) / 3:
            doubts["correlated-errors"] = (
                f"the errors run in streaks (correlation {correlation:.2f} from year to year), "
                f"so {len(years)} years are worth about {max(effective, 1):.0f}; the intervals "
                "allow for that"
            )
        if self.prior and covariance is not None and pull @ covariance @ pull > 0.5:
            doubts["prior-decides"] = (
                "the data cannot pin down how widely lifetimes spread, so that comes mostly "
                'from the prior (a shape of 1 to 8); "prior: false" shows the fit '
                "without it"
            )
        return Uncertainty(covariance, doubts)

    def _drift(self, fit: Estimate) -> Iterator[tuple[str, str]]:
        """A trend in the errors, which a change in how a country demolishes would leave."""
        years = self.years["year"].to_numpy()[self.fitted]
        trend = np.polynomial.Polynomial.fit(
            years, (fit.predicted - self.log_losses)[self.fitted], 1
        )
        start, end = np.exp(trend(years[[0, -1]]))
        if max(start / end, end / start) > _WIDE_DRIFT:
            yield (
                "trend-missed",
                (
                    f"it does not follow the trend of the losses: it is about {start - 1:+.0%} "
                    f"off in {years[0]}, and {end - 1:+.0%} in {years[-1]}"
                ),
            )

    def dispersion(self, best: Estimate) -> float:
        return self.prior_weight or max(best.objective, 1e-300) / max(
            self._autocorrelation(best)[2], 1
        )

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

    def held_out(self, fits: Sequence[Estimate]) -> HeldOut:
        """Errors in the total of the held-out years, and in a single year on average."""
        held = self.observed(fits).filter(use="held out")
        if held.is_empty():
            return {}
        actual = held["observed"].to_numpy()
        return {
            name: {
                "total": held[name].to_numpy().sum() / actual.sum() - 1,
                "yearly": np.abs(held[name].to_numpy() / actual - 1).mean(),
            }
            for name in [*(fit.family for fit in fits), "naive"]
        }
