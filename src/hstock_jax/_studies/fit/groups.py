"""A register or counts as arrays to fit, with binomial errors."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
import polars as pl
from jax import Array
from scipy.special import chdtrc

from hstock_jax._dwelling.lifetimes import Lifetime
from hstock_jax._errors import InputError
from hstock_jax._model.likelihood import Groups
from hstock_jax._studies.fit.data.exposure import Exposure
from hstock_jax._studies.fit.estimation import Estimate, estimate
from hstock_jax._studies.fit.uncertainty import Errors, inverse, student
from hstock_jax._tables.cohorts import spread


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
        covariance = inverse(slopes.T @ (weights[:, None] * slopes))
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
        return Errors(covariance * max(1, scatter / freedom * student(freedom)))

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
