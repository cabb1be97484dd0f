"""The likelihood and intervals of counts of standing and lost, of a register, and of censuses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from hstock_jax import _limits
from hstock_jax._model.likelihood import CensusCounts, Groups
from hstock_jax._studies.fit.data.counts import Censuses, Exposure
from hstock_jax._studies.fit.data.register import Register, at_risk, exit_ages
from hstock_jax._studies.fit.estimation import (
    Estimate,
    Evidence,
    Hazards,
    HeldOutErrors,
    Uncertainty,
    covariance_from,
    jackknife_shifts,
    padded,
    student_widening,
    widest_covariance,
)
from hstock_jax._tables.cohorts import explode_ages

_CHANCE_DEVIATIONS = 3
"""A difference of more standard deviations than this is not put down to chance."""
_ESTATE_YEARS = 3
"""Cohorts built less than this far apart may share an estate."""
_LEAST_FREEDOM = 5
_TINY = 1e-100


def _group_arrays(groups: pl.DataFrame) -> Groups:
    start = pl.col("age") + pl.col("offset")
    parts = explode_ages(groups.with_row_index("group")).with_columns(
        pl.col("group").cast(int), start=start, end=start + pl.col("years")
    )
    sources = dict.fromkeys(Groups._fields, parts) | {"standing": groups, "lost": groups}
    return Groups(**{name: padded(rows[name], 512) for name, rows in sources.items()})


class ExposureEvidence(Evidence):
    """Binomial losses, with intervals that are widened to match their scatter."""

    def __init__(self, data: Exposure) -> None:
        self.groups = data.groups
        self.standing, self.lost = self.groups.select("standing", "lost").to_numpy().T
        self.arrays = _group_arrays(self.groups)
        self.oldest = float(np.max(self.arrays.end))

    def chance(self, fit: Estimate) -> np.ndarray:
        return fit.predicted[: self.groups.height]

    def information(self, fit: Estimate, standing: np.ndarray) -> np.ndarray:
        """Fisher's information, for independent losses among those standing in each group."""
        chance, jacobian = self.chance(fit), fit.jacobian[: self.groups.height]
        return jacobian.T @ ((standing / (chance * (1 - chance)))[:, None] * jacobian)

    def _scatter(self, fit: Estimate) -> tuple[float, int]:
        """Pearson's statistic for each degree of freedom, and their number."""
        chance, freedom = self.chance(fit), self.groups.height - len(fit.parameters)
        expected = self.standing * chance
        terms = (self.lost - expected) ** 2 / (expected * (1 - chance))
        return terms.sum() / max(freedom, 1), freedom

    def uncertainty(self, fit: Estimate) -> Uncertainty:
        covariance = covariance_from(self.information(fit, self.standing))
        scatter, freedom = self._scatter(fit)
        if covariance is None or freedom < 1:
            return Uncertainty(None)
        return Uncertainty(covariance * max(1, scatter * student_widening(freedom)))

    def dispersion(self, best: Estimate) -> float:
        return max(1, self._scatter(best)[0])

    def _yearly_hazard(self, chance: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return -np.log1p(-chance) / self.groups["years"].to_numpy()

    def observed(self, fits: Sequence[Estimate]) -> pl.DataFrame:
        """The yearly chance of loss by age."""
        chances = {"observed": self.lost / self.standing}
        chances |= {fit.family: self.chance(fit) for fit in fits}
        middle = (pl.col("youngest") + pl.col("oldest") + pl.col("years")) / 2 + pl.col("offset")
        yearly = {name: -np.expm1(-self._yearly_hazard(chance)) for name, chance in chances.items()}
        return self.groups.select(middle.alias("age"), "standing", "lost", **yearly)

    def hazards(self, fit: Estimate) -> Hazards:
        """Each group's hazard. For a register, these give Kaplan and Meier's survival."""
        widths = pl.col("oldest") - pl.col("youngest") + pl.col("years").clip(upper_bound=1)
        starts = pl.col("youngest") + pl.col("offset") + (pl.col("years") - 1).clip(0) / 2
        start, width = self.groups.select(starts, widths).to_numpy().T
        share, chance = self.lost / self.standing, self.chance(fit)
        weight = width / self.groups["years"].to_numpy()
        difference = np.cumsum(weight * (share - chance))
        variance = np.cumsum(weight**2 * np.maximum(share, chance) / self.standing)
        beyond_chance = difference**2 > _CHANCE_DEVIATIONS**2 * variance
        return Hazards(
            start, width, self._yearly_hazard(share), self._yearly_hazard(chance), beyond_chance
        )


class _ByCohort(NamedTuple):
    """A register's counts by [year built, age]."""

    standing: np.ndarray
    lost: np.ndarray


class RegisterEvidence(ExposureEvidence):
    """A register's losses, with intervals that allow for whole estates being cleared together."""

    def __init__(self, data: Register) -> None:
        super().__init__(data)
        self.spells, self.ages = data.spells, self.groups["youngest"].to_numpy()
        self.years_built, self.cohort = np.unique(self.spells["year_built"], return_inverse=True)
        if (self.spells["exit"] < self.spells["last_exit"]).any():
            self.arrays = _group_arrays(self._interval_censored())

    def _interval_censored(self) -> pl.DataFrame:
        """The groups by age, and then a group for each interval of ages in which some were lost.

        Such a building is at risk year by year up to its interval, and is then lost within it.
        """
        first, last = pl.col("exit"), pl.col("last_exit")
        known = self.spells.with_columns(
            exit=first - (first < last), lost=pl.col("lost") & (first == last)
        )
        known = known.filter(first >= pl.col("entry")).with_columns(last_exit=first)
        (standing,), (lost,) = at_risk(known, np.zeros(_limits.AGES), np.zeros(known.height, int))
        by_age = self.groups.with_columns(standing=standing[self.ages], lost=lost[self.ages])
        offset = pl.when(first > 0).then(-0.5).otherwise(0.0)
        by_interval = self.spells.filter(first < last).select(
            youngest=first,
            oldest=first,
            offset=offset,
            years=last + 0.5 - first - offset,
            standing="count",
            lost="count",
        )
        return pl.concat([by_age, by_interval], how="vertical_relaxed")

    def _by_age(self, by_group: np.ndarray) -> np.ndarray:
        by_age = np.zeros((_limits.AGES, *by_group.shape[1:]))
        by_age[self.ages] = by_group[: len(self.ages)]
        return by_age

    def _by_cohort(self, fit: Estimate) -> _ByCohort:
        standing, lost = at_risk(self.spells, self._by_age(fit.predicted), self.cohort)
        return _ByCohort(standing[:, self.ages], lost[:, self.ages])

    def _missing_information(self, fit: Estimate) -> np.ndarray:
        """What exact years would add: the score's variance within each interval (Louis, 1982)."""
        chance = self._by_age(fit.predicted).clip(1e-200)[:, None]
        jacobian = self._by_age(fit.jacobian)
        if_lost = jacobian / (chance * (1 - chance)) - np.cumsum(jacobian / (1 - chance), axis=0)
        spell, age, probability = exit_ages(self.spells, chance[:, 0])
        scores = if_lost[age]
        means = np.column_stack([np.bincount(spell, probability * score) for score in scores.T])
        deviations = scores - means[spell]
        weights = self.spells["count"].to_numpy()[spell] * probability
        return deviations.T @ (weights[:, None] * deviations)

    def _has_grouped_losses(self, fit: Estimate, cohorts: _ByCohort) -> bool:
        """Dean's score test for cohorts' losses that scatter more than independent ones would."""
        lost, expected = cohorts.lost.sum(axis=1), cohorts.standing @ self.chance(fit)
        excess = ((lost - expected) ** 2 - lost).sum()
        return excess > _CHANCE_DEVIATIONS * np.sqrt(2 * (expected**2).sum())

    def _clustered_covariance(self, fit: Estimate, cohorts: _ByCohort) -> np.ndarray:
        """A jackknife over the years built, with Bartlett's weights between neighbours."""
        chance, jacobian = self.chance(fit), fit.jacobian[: self.groups.height]
        leverage = jacobian / (chance * (1 - chance))[:, None]
        scores = (cohorts.lost - cohorts.standing * chance) @ leverage
        information = np.einsum("ca,ai,aj->cij", cohorts.standing, leverage, jacobian)
        shifts = jackknife_shifts(zip(information.sum(axis=0) - information, -scores, strict=True))
        apart = np.abs(self.years_built[:, None] - self.years_built[None])
        covariance = shifts.T @ np.maximum(1 - apart / _ESTATE_YEARS, 0) @ shifts
        # Satterthwaite's count of the cohorts that the variance really rests on.
        sizes = (shifts * (shifts @ information.sum(axis=0))).sum(axis=1)
        return covariance * student_widening(
            max(sizes.sum() ** 2 / (sizes**2).sum(), _LEAST_FREEDOM)
        )

    def _covariance(self, fit: Estimate) -> tuple[np.ndarray | None, float]:
        """The covariance, and how many times that of independent losses it is."""
        cohorts = self._by_cohort(fit)
        information = self.information(fit, cohorts.standing.sum(axis=0))
        binomial = covariance_from(information - self._missing_information(fit))
        if binomial is None or not self._has_grouped_losses(fit, cohorts):
            return binomial, 1
        covariance = widest_covariance(binomial, self._clustered_covariance(fit, cohorts))
        return covariance, np.linalg.solve(binomial, covariance).trace() / len(binomial)

    def uncertainty(self, fit: Estimate) -> Uncertainty:
        covariance, widening = self._covariance(fit)
        if widening < 2:
            return Uncertainty(covariance)
        lost = self._by_cohort(fit).lost.sum(axis=1)
        clause = (
            f"the losses come in groups, or stray from the curve ({lost.max():,.0f} of "
            f"{lost.sum():,.0f} were built in {self.years_built[lost.argmax()]}), so the "
            f"intervals are {np.sqrt(widening):.1f} times as wide as for independent losses"
        )
        return Uncertainty(covariance, {"grouped-losses": clause})

    def dispersion(self, best: Estimate) -> float:
        return self._covariance(best)[1]


class CensusEvidence(Evidence):
    """Cohorts counted at several dates, each count with an error. Arrays are by [cohort, date]."""

    def __init__(self, data: Censuses) -> None:
        self.cohorts, self.dates = data.cohorts, data.dates
        self.counts, counted = np.nan_to_num(data.counts), ~np.isnan(data.counts)
        self.fitted = counted & (np.arange(len(self.dates)) < len(self.dates) - data.hold_out)
        self.held = counted & ~self.fitted
        self.first, self.last = self.fitted.argmax(axis=1), _last_marked(self.fitted)
        self.elapsed = np.maximum(self.dates[None] - self.dates[self.first][:, None], 0.0)
        parts = explode_ages(self.cohorts.with_row_index("cohort"))
        self.arrays = CensusCounts(
            counts=padded(self.counts, 16, 8),
            fitted=padded(self.fitted, 16, 8),
            elapsed=padded(self.elapsed, 16, 8),
            cohort=padded(parts["cohort"].cast(int), 256),
            part=padded(parts["part"], 256),
            start=padded(parts["age"] + 0.5, 256),
        )
        self.oldest = (self.cohorts["oldest"].to_numpy() + _at_date(self.elapsed, self.last)).max()

    def _expected(self, fit: Estimate) -> np.ndarray:
        return fit.predicted[: self.cohorts.height, : len(self.dates)]

    def _information_and_score(
        self, fit: Estimate, used: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The information and the score of some of the counts, each cohort's level being free."""
        expected = self._expected(fit)
        jacobian = fit.jacobian[: self.cohorts.height, : len(self.dates)] / expected[..., None]
        weights = (expected * used)[..., None]
        total_weight = weights.sum(1, keepdims=True) + _TINY
        jacobian -= (weights * jacobian).sum(1, keepdims=True) / total_weight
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
        covariance = covariance_from(self._information_and_score(fit, self.fitted)[0])
        if covariance is None or self._freedom(fit) < 1:
            return Uncertainty(None)
        covariance *= self.dispersion(fit) * student_widening(self._freedom(fit))
        for labels in np.indices(self.fitted.shape):
            if (count := len(parts := np.unique(labels[self.fitted]))) > 2:
                shifts = jackknife_shifts(
                    self._information_and_score(fit, self.fitted & (labels != part))
                    for part in parts
                )
                jackknife = shifts.T @ shifts * (count - 1) / count
                covariance = widest_covariance(covariance, jackknife * student_widening(count - 1))
        return Uncertainty(covariance)

    def _hazard(self, counts: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Each cohort's yearly hazard between two of its dates."""
        before, after = (np.maximum(_at_date(counts, date), _TINY) for date in (start, end))
        return np.log(before / after) / np.maximum(self.dates[end] - self.dates[start], 1)

    def _forecasts(self, fits: Sequence[Estimate]) -> dict[str, np.ndarray]:
        """Forecast from each cohort's last fitted count. The naive one holds past loss rates."""
        past = self._hazard(self.counts, self.first, self.last)
        since = np.maximum(self.dates[None] - self.dates[self.last][:, None], 0)
        curves = {str(fit.family): self._expected(fit) for fit in fits}
        curves["naive"] = np.exp(-past[:, None].clip(-1, 1) * since)
        return {
            name: curve * (_at_date(self.counts, self.last) / _at_date(curve, self.last))[:, None]
            for name, curve in curves.items()
        }

    def observed(self, fits: Sequence[Estimate]) -> pl.DataFrame:
        """Each cohort's yearly chance of loss, over the fitted dates and over those held out."""
        curves = {fit.family: self._expected(fit) for fit in fits}
        rows = [self._rates("fitted", self.first, self.last, curves)]
        if self.held.any():
            held = self._rates(
                "held out", self.last, _last_marked(self.held), self._forecasts(fits)
            )
            rows.append(held.filter(self.held.any(axis=1)))
        return pl.concat(rows, how="diagonal").filter(pl.col("standing") > 0)

    def _rates(self, use: str, start: np.ndarray, end: np.ndarray, curves: dict) -> pl.DataFrame:
        watched = (_at_date(self.elapsed, start) + _at_date(self.elapsed, end)) / 2
        return self.cohorts.select(
            age=(pl.col("youngest") + pl.col("oldest")) / 2 + 0.5 + pl.Series(watched),
            year_built="year_built",
            use=pl.lit(use),
            standing=_at_date(self.counts, start),
            lost=_at_date(self.counts, start) - _at_date(self.counts, end),
            **{
                name: -np.expm1(-self._hazard(counts, start, end))
                for name, counts in {"observed": self.counts, **curves}.items()
            },
        )

    def hazards(self, fit: Estimate) -> Hazards:
        youngest, oldest = self.cohorts.select("youngest", "oldest").to_numpy().T
        start = youngest + _at_date(self.elapsed, self.last) / 2
        order = np.argsort(start)
        # Cohorts first counted at different dates may have been watched at the same ages.
        width = np.minimum((oldest - youngest + 1)[order], np.diff(start[order], append=np.inf))
        observed, predicted = (
            self._hazard(counts, self.first, self.last)[order]
            for counts in (self.counts, self._expected(fit))
        )
        return Hazards(start[order], width, observed, predicted)

    def held_out_errors(self, fits: Sequence[Estimate]) -> HeldOutErrors:
        """Errors in the total lost by the last date, and in a cohort's count on average."""
        if not self.held.any():
            return {}

        def lost(counts: np.ndarray) -> float:
            by_cohort = _at_date(self.counts, self.last) - _at_date(counts, _last_marked(self.held))
            return by_cohort[self.held.any(axis=1)].sum()

        actual, counted = lost(self.counts), max(self.counts[self.held].sum(), _TINY)
        return {
            name: {
                "held_out_total_error": lost(forecast) / actual - 1 if actual > 0 else None,
                "held_out_count_error": np.abs(forecast - self.counts)[self.held].sum() / counted,
            }
            for name, forecast in self._forecasts(fits).items()
        }


def _last_marked(marked: np.ndarray) -> np.ndarray:
    return marked.shape[1] - 1 - marked[:, ::-1].argmax(axis=1)


def _at_date(cells: np.ndarray, dates: np.ndarray) -> np.ndarray:
    """Pick one cell for each cohort, at the index that `dates` gives for it."""
    return cells[np.arange(len(cells)), dates]
