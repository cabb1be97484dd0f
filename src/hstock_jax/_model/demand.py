"""How many dwellings a place builds in a year, and of which types."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from hstock_jax._model.arrays import Scalar, ratio_or

ByType = Float[Array, " type"]


class Building(NamedTuple):
    new_build: ByType
    replacement: ByType
    cleared: Scalar | float
    """The share of the survivors that is demolished as surplus."""
    vacant: Scalar
    """The dwellings that will stand above next year's target."""


class Demand(NamedTuple):
    amounts: Float[Array, " year_and_one"]
    """The target stock at the start of each year, or else each year's completions."""
    is_target: bool
    mix: Float[Array, "year type"]
    """Each type's share of what is built."""
    like_for_like: bool
    """Whether to ignore `mix`: replacement follows the losses, and new build the stock."""
    demolish_surplus: bool
    vacancy_rate: Scalar

    def opening_surplus(self, stock: Scalar) -> Scalar:
        return _excess(stock - self.amounts[0], stock) if self.is_target else jnp.zeros(())

    def building(self, year: Array, stock: ByType, lost: ByType, sold: Scalar) -> Building:
        """The year's building. `sold` counts all sales so far, which lower the target."""
        size = stock.sum()
        remaining = size - lost.sum()
        if self.is_target:
            # What was sold still counts toward the rounding error of the difference.
            size += sold
            shortfall = jnp.maximum(self.amounts[year + 1] - sold, 0) - remaining
            entries, surplus = _excess(shortfall, size), _excess(-shortfall, size)
        else:
            entries, surplus = self.amounts[year], jnp.zeros(())
        added = _excess(entries - lost.sum(), size)
        mix = self.mix[year]
        mixes = (_shares(stock, mix), _shares(lost, mix)) if self.like_for_like else (mix, mix)
        built = added * mixes[0], (entries - added) * mixes[1]
        if self.demolish_surplus:
            return Building(*built, ratio_or(surplus, remaining, 0), jnp.zeros(()))
        return Building(*built, 0.0, surplus)


def with_growth(level: Array, rate: Scalar) -> Array:
    """Amounts by year, with continuous growth on top from the first year."""
    return level * jnp.exp(rate * jnp.arange(len(level)))


def _shares(amounts: ByType, otherwise: ByType) -> ByType:
    return jnp.where(amounts.sum() > 0, ratio_or(amounts, amounts.sum(), 0), otherwise)


def _excess(difference: Scalar, stock: Scalar) -> Scalar:
    """A difference in dwellings where it is positive, and more than the stock's rounding error."""
    # A sum over a thousand cohorts can be out by far more than one rounding.
    rounding = max(16 * float(jnp.finfo(stock.dtype).eps), 1e-12)
    return jnp.where(difference > rounding * stock, difference, 0)
