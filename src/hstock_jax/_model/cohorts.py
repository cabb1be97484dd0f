"""The cohorts that a place can have, and how to multiply their dwellings by a rate.

A cohort keeps its position on the axis for the whole projection. The axis has three parts:

1. rehabilitated cohorts: some years of building, repeated for each year of rehabilitation;
2. listed cohorts, of any years of building;
3. consecutive cohorts, one for each year from the projection's last year backward.

The first two look their rates up one by one. The last read them as one slice, which is quicker.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, Int

from hstock_jax._model.arrays import interpolation_weights

Dwellings = Float[Array, "type cohort"]


class CohortRate(NamedTuple):
    """A rate by [type, ..., cohort], for the listed cohorts and for the consecutive ones."""

    listed: Array
    consecutive: Array


@dataclass(frozen=True)
class CohortAxis:
    """One place's cohorts. Years count from the projection's first."""

    built: Int[Array, " cohort"]
    rehabilitated_in: Int[Array, " layer"]
    """The year of each layer, which holds the dwellings that are rehabilitated in that year."""
    rehabilitated_built: Int[Array, " kept"]
    """The years of building that each layer of rehabilitated cohorts holds, in order."""
    consecutive: int
    years: int
    by_cohort: bool
    """Whether results keep the cohorts apart. If not, their axis has a length of 1."""

    @property
    def rehabilitated(self) -> int:
        return len(self.rehabilitated_in) * len(self.rehabilitated_built)

    @property
    def listed(self) -> int:
        """How many cohorts come before the consecutive ones."""
        return len(self.built) - self.consecutive

    @property
    def is_original(self) -> Bool[Array, " cohort"]:
        return jnp.arange(len(self.built)) >= self.rehabilitated

    def effective_ages(self, year: Array | int) -> Int[Array, " listed"]:
        """The listed cohorts' ages since they were new or rehabilitated; below 0 before then."""
        layers = jnp.repeat(self.rehabilitated_in, len(self.rehabilitated_built))
        return year - jnp.append(layers, self.built[self.rehabilitated : self.listed] + 1)

    def padded(self, by_age: Any) -> Any:
        """Tables by age, lengthened to cover the unborn cohorts and the oldest."""

        def pad(rate: Array) -> Array:
            ends = self.years, max(0, self.consecutive - rate.shape[-1])
            return jnp.pad(rate, [(0, 0)] * (rate.ndim - 1) + [ends])

        return jax.tree.map(pad, by_age)

    def rates_in(self, year: Array | int, padded: Any) -> Any:
        """Look up one year's CohortRate in each of the tables that `padded` has lengthened."""
        positions = self.effective_ages(year) + self.years
        return jax.tree.map(
            lambda rate: CohortRate(
                jnp.take(rate, positions, axis=-1, mode="clip"),
                jax.lax.dynamic_slice_in_dim(rate, year, self.consecutive, axis=-1),
            ),
            padded,
        )

    def total(self, dwellings: Array, rate: Array | CohortRate | None = None) -> Array:
        """Multiply dwelling counts by a per-dwelling rate, and add up the cohorts."""
        if isinstance(rate, CohortRate):
            listed, consecutive = dwellings[..., : self.listed], dwellings[..., self.listed :]
            parts = self.total(listed * rate.listed), self.total(consecutive * rate.consecutive)
            return jnp.concatenate(parts, axis=-1) if self.by_cohort else parts[0] + parts[1]
        if rate is None:
            return dwellings if self.by_cohort else dwellings.sum(axis=-1, keepdims=True)
        return self.total(dwellings) * rate if rate.shape[-1] == 1 else self.total(dwellings * rate)

    def stable(self, stable_stock: Float[Array, "type age"], mix: Array) -> Dwellings:
        """A stable stock of one dwelling in all, with each type's share given by `mix`."""
        dwellings = jnp.take(stable_stock, -1 - self.built, axis=1, mode="clip")
        dwellings *= (self.is_original & (self.built < 0))[None]
        return dwellings * (mix / dwellings.sum(axis=1))[:, None]

    def made_as_new(self, dwellings: Dwellings, year: Array) -> Dwellings:
        """Move dwellings from their own cohorts to this year's rehabilitated ones.

        A year of building that is not kept is shared between the kept years on either side. That
        leaves the mean age exact.
        """
        originals = slice(self.rehabilitated, None)
        weights = interpolation_weights(self.built[originals], self.rehabilitated_built)
        kept = jnp.matmul(dwellings[:, originals], weights, precision="highest")
        layers = kept[:, None] * (self.rehabilitated_in == year)[None, :, None]
        return jnp.pad(layers.reshape(len(kept), -1), [(0, 0), (0, len(weights))])
