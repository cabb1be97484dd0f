"""Cohorts counted at several dates, each count with an error of its own."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from hstock_jax._model.likelihood import CensusCounts
from hstock_jax._studies.fit.data.censuses import Censuses
from hstock_jax._studies.fit.estimation import Estimate
from hstock_jax._studies.fit.evidence.base import (
    Evidence,
    Hazards,
    HeldOut,
    Uncertainty,
    inverse,
    jackknife_shifts,
    padded,
    student_factor,
    widest,
)
from hstock_jax._tables.cohorts import spread

_TINY = 1e-100


class CensusEvidence(Evidence):
    """Its arrays are by [cohort, date]."""

    def __init__(self, data: Censuses) -> None:
        self.cohorts, self.dates = data.cohorts, data.dates
        self.counts, counted = np.nan_to_num(data.counts), ~np.isnan(data.counts)
        self.fitted = counted & (np.arange(len(self.dates)) < len(self.dates) - data.hold_out)
        self.held = counted & ~self.fitted
        self.first, self.last = self.fitted.argmax(axis=1), _last(self.fitted)
        self.elapsed = np.maximum(self.dates[None] - self.dates[self.first][:, None], 0.0)
        parts = spread(self.cohorts.with_row_index("cohort"))
        self.arrays = CensusCounts(
            counts=padded(self.counts, 16, 8),
            fitted=padded(self.fitted, 16, 8),
            elapsed=padded(self.elapsed, 16, 8),
            cohort=padded(parts["cohort"].cast(int), 256),
            part=padded(parts["part"], 256),
            start=padded(parts["age"] + 0.5, 256),
        )
        self.oldest = (self.cohorts["oldest"].to_numpy() + _at(self.elapsed, self.last)).max()

    def _expected(self, fit: Estimate) -> np.ndarray:
        return fit.predicted[: self.cohorts.height, : len(self.dates)]

    def _equations(self, fit: Estimate, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The information and the score of some of the counts, each cohort's level being free."""
        expected = self._expected(fit)
        jacobian = fit.jacobian[: self.cohorts.height, : len(self.dates)] / expected[..., None]
        weights = (expected * used)[..., None]
        jacobian -= (weights * jacobian).sum(1, keepdims=True) / (
            weights.sum(1, keepdims=True) + _TINY
        )
        information = np.einsum("cdi,cdj->ij", weights * jacobian, jacobian)
        return information, np.einsum("cd,cdi->i", used * (self.counts - expected), jacobian)

    def _freedom(self, fit: Estimate) -> int:
        return self.fitted.sum() - self.cohorts.height - len(fit.parameters)

    def dispersion(self, best: Estimate) -> float:
        expected = self._expected(best)
        pearson = ((self.counts - expected) ** 2 / expected)[self.fitted].sum()
        return max(pearson / max(self._freedom(best), 1), 1e-6)

    def uncertainty(self, fit: Estimate) -> Uncertainty:
        """The widest of independent errors, and of jackknives over cohorts and over dates.

        A cohort may stray from the curve at every date, and a survey may miscount every cohort.
        """
        covariance = inverse(self._equations(fit, self.fitted)[0])
        if covariance is None or self._freedom(fit) < 1:
            return Uncertainty(None)
        covariance *= self.dispersion(fit) * student_factor(self._freedom(fit))
        for labels in np.indices(self.fitted.shape):
            if (count := len(parts := np.unique(labels[self.fitted]))) > 2:
                moves = jackknife_shifts(
                    self._equations(fit, self.fitted & (labels != one)) for one in parts
                )
                jackknife = moves.T @ moves * (count - 1) / count
                covariance = widest(covariance, jackknife * student_factor(count - 1))
        return Uncertainty(covariance)

    def _hazard(self, counts: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Each cohort's yearly hazard between two of its dates."""
        before, after = (np.maximum(_at(counts, date), _TINY) for date in (start, end))
        return np.log(before / after) / np.maximum(self.dates[end] - self.dates[start], 1)

    def _forecasts(self, fits: Sequence[Estimate]) -> dict[str, np.ndarray]:
        """Counts run on from each cohort's last fitted one. Naive holds its own past loss rate."""
        past = self._hazard(self.counts, self.first, self.last)
        since = np.maximum(self.dates[None] - self.dates[self.last][:, None], 0)
        curves = {str(fit.family): self._expected(fit) for fit in fits}
        curves["naive"] = np.exp(-past[:, None].clip(-1, 1) * since)
        return {
            name: curve * (_at(self.counts, self.last) / _at(curve, self.last))[:, None]
            for name, curve in curves.items()
        }

    def observed(self, fits: Sequence[Estimate]) -> pl.DataFrame:
        """Each cohort's yearly chance of loss, over the fitted dates and over those held out."""
        curves = {fit.family: self._expected(fit) for fit in fits}
        rows = [self._rates("fitted", self.first, self.last, curves)]
        if self.held.any():
            held = self._rates("held out", self.last, _last(self.held), self._forecasts(fits))
            rows.append(held.filter(self.held.any(axis=1)))
        return pl.concat(rows, how="diagonal").filter(pl.col("standing") > 0)

    def _rates(self, use: str, start: np.ndarray, end: np.ndarray, curves: dict) -> pl.DataFrame:
        watched = (_at(self.elapsed, start) + _at(self.elapsed, end)) / 2
        return self.cohorts.select(
            age=(pl.col("youngest") + pl.col("oldest")) / 2 + 0.5 + pl.Series(watched),
            year_built="year_built",
            use=pl.lit(use),
            standing=_at(self.counts, start),
            lost=_at(self.counts, start) - _at(self.counts, end),
            **{
                name: -np.expm1(-self._hazard(counts, start, end))
                for name, counts in {"observed": self.counts, **curves}.items()
            },
        )

    def hazards(self, fit: Estimate) -> Hazards:
        youngest, oldest = self.cohorts.select("youngest", "oldest").to_numpy().T
        start = youngest + _at(self.elapsed, self.last) / 2
        order = np.argsort(start)
        # Cohorts first counted at different dates may have been watched at the same ages.
        width = np.minimum((oldest - youngest + 1)[order], np.diff(start[order], append=np.inf))
        observed, predicted = (
            self._hazard(counts, self.first, self.last)[order]
            for counts in (self.counts, self._expected(fit))
        )
        return Hazards(start[order], width, observed, predicted)

    def held_out(self, fits: Sequence[Estimate]) -> HeldOut:
        """Errors in the total lost by the last date, and in a cohort's count on average."""
        if not self.held.any():
            return {}

        def lost(counts: np.ndarray) -> float:
            by_cohort = _at(self.counts, self.last) - _at(counts, _last(self.held))
            return by_cohort[self.held.any(axis=1)].sum()

        actual, counted = lost(self.counts), self.counts[self.held].sum()
        return {
            name: {
                "total": lost(forecast) / actual - 1 if actual > 0 else None,
                "count": np.abs(forecast - self.counts)[self.held].sum() / max(counted, _TINY),
            }
            for name, forecast in self._forecasts(fits).items()
        }


def _last(marked: np.ndarray) -> np.ndarray:
    return marked.shape[1] - 1 - marked[:, ::-1].argmax(axis=1)


def _at(cells: np.ndarray, dates: np.ndarray) -> np.ndarray:
    """Each cohort's cell at a date of its own."""
    return cells[np.arange(len(cells)), dates]
