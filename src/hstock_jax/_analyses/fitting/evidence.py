"""Each kind of data as arrays to fit, with its own account of the errors."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import polars as pl
from jax import Array
from scipy.special import chdtrc, ndtri, stdtrit

from hstock_jax import _limits
from hstock_jax._analyses.fitting.estimation import PRIOR_DEVIATION, Estimate, estimate, spread_of
from hstock_jax._errors import InputError
from hstock_jax._inputs.cohorts import spread
from hstock_jax._inputs.fitting.data import Exposure, Series
from hstock_jax._inputs.fitting.file import Lifetime
from hstock_jax._model.likelihood import Groups, History

_NAIVE_YEARS = 10


class Errors(NamedTuple):
    log_covariance: np.ndarray | None
    doubts: tuple[str, ...] = ()


def _inverse(information: np.ndarray) -> np.ndarray | None:
    usable = (
        np.isfinite(information).all()
        and np.linalg.eigvalsh(information)[0] > 1e-10 * information.trace()
    )
    return np.linalg.inv(information) if usable else None


def _student(freedom: float) -> float:
    """The widening of a variance that turns a normal 95% interval into Student's."""
    return (stdtrit(freedom, 0.975) / ndtri(0.975)) ** 2


class GroupEvidence:
    """A register or counts, fitted by maximum likelihood."""

    def __init__(self, data: Exposure) -> None:
        self.data, self.groups = data, data.groups
        if self.groups.height < 2 or not self.groups["lost"].sum():
            raise InputError(f"{data.name}: a fit needs some losses, and two ages or more.")
        self.oldest = float(
            (self.groups["oldest"] + self.groups["offset"] + self.groups["years"]).to_numpy().max()
        )
        self.reach = f"the oldest age seen, {self.oldest:.0f}"

    def estimates(self, families: Sequence[Lifetime]) -> list[Estimate]:
        arrays = self._arrays()
        return [estimate(family, arrays) for family in families]

    def _arrays(self) -> Groups:
        parts = spread(self.groups.with_row_index("group")).with_columns(
            start=pl.col("age") + pl.col("offset")
        )
        parts = parts.with_columns(pl.col("group").cast(int), end=pl.col("start") + pl.col("years"))

        def padded(column: pl.Series) -> Array:
            # Empty groups round the length up, so that like data share one compilation.
            return jnp.asarray(np.pad(column.to_numpy(), (0, -len(column) % 512)))

        sources = {
            name: self.groups if name in ("standing", "lost") else parts for name in Groups._fields
        }
        return Groups(**{name: padded(rows[name]) for name, rows in sources.items()})

    def _pearson(self, fit: Estimate, least_expected: float = 0) -> tuple[float, int]:
        chance = fit.predicted[: self.groups.height]
        expected = self.groups["standing"].to_numpy() * chance
        terms = (self.groups["lost"].to_numpy() - expected) ** 2 / (expected * (1 - chance))
        counted = expected >= least_expected
        return terms[counted].sum(), counted.sum() - 2

    def errors(self, fit: Estimate) -> Errors:
        chance, slopes = fit.predicted[: self.groups.height], fit.slopes[: self.groups.height]
        weights = self.groups["standing"].to_numpy() / (chance * (1 - chance))
        covariance = _inverse(slopes.T @ (weights[:, None] * slopes))
        if self.data.independent:
            scatter, freedom = self._pearson(fit, least_expected=5)
            if freedom > 0 and chdtrc(freedom, scatter) < 1e-4:
                doubt = (
                    f"the losses scatter {scatter / freedom:.1f} times more about the curve than "
                    "chance allows (the wrong family, or buildings demolished in groups), so "
                    "the intervals are too narrow"
                )
                return Errors(covariance, (doubt,))
            return Errors(covariance)
        scatter, freedom = self._pearson(fit)
        if covariance is None or freedom < 1:
            return Errors(None)
        return Errors(covariance * max(1, scatter / freedom * _student(freedom)))

    def delta_aic(self, fit: Estimate, best: Estimate) -> float:
        scatter, freedom = self._pearson(best)
        dispersion = 1 if self.data.independent else max(1, scatter / max(1, freedom))
        return (fit.misfit - best.misfit) / dispersion

    def _hazards(self, chance: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return -np.log1p(-chance[: self.groups.height]) / self.groups["years"].to_numpy()

    def observed(self, fits: Sequence[Estimate]) -> pl.DataFrame:
        """The yearly chance of loss by age."""
        chances = {"observed": (self.groups["lost"] / self.groups["standing"]).to_numpy()}
        chances |= {fit.family: fit.predicted for fit in fits}
        middle = (pl.col("youngest") + pl.col("oldest") + pl.col("years")) / 2 + pl.col("offset")
        yearly = {name: -np.expm1(-self._hazards(chance)) for name, chance in chances.items()}
        return self.groups.select(middle.alias("age"), "standing", "lost", **yearly)

    def nonparametric(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Ages, and survival from the first of them. For a register this is Kaplan and Meier's."""
        hazard = self._hazards((self.groups["lost"] / self.groups["standing"]).to_numpy())
        widths = pl.col("oldest") - pl.col("youngest") + pl.col("years").clip(upper_bound=1)
        starts = pl.col("youngest") + pl.col("offset") + (pl.col("years") - 1).clip(0) / 2
        start, width = self.groups.select(starts, widths).to_numpy().T
        return np.append(start[0], start + width), np.exp(-np.append(0, np.cumsum(hazard * width)))

    def tests(self, fits: Sequence[Estimate]) -> list[tuple[str, str, float]]:
        return []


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
        scatter = slopes.T @ between_years @ slopes * _student(max(effective - 2, 3))
        information = slopes.T @ slopes @ np.linalg.pinv(scatter) @ slopes.T @ slopes
        pull = spread_of(fit.family) / PRIOR_DEVIATION
        covariance = _inverse(information + self.prior * np.outer(pull, pull))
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
