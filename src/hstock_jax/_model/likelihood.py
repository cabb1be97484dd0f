"""What a lifetime distribution predicts for each kind of data, and the objective to minimise."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import xlogy

from hstock_jax._model.arrays import ByAge, ByYear, Scalar, ratio_or
from hstock_jax._model.life_table import survival
from hstock_jax._model.mortality import continuous

LogSurvival = Callable[[Array], Array]


class Groups(NamedTuple):
    """Groups of dwellings that were watched for a time, with how many stood and were lost.

    A group may hold several ages. Each `part` is the share of a `group` that was watched from the
    age `start` to the age `end`.
    """

    standing: Array
    lost: Array
    group: Array
    part: Array
    start: Array
    end: Array

    def predicted(self, log_survival: LogSurvival) -> Array:
        """Each group's chance of loss, given that it stood at the start."""
        chance = -jnp.expm1(log_survival(self.end) - log_survival(self.start))
        by_group = jax.ops.segment_sum(self.part * chance, self.group, len(self.lost))
        return jnp.clip(by_group, 1e-200, 1 - 1e-15)

    def objective(self, chance: Array) -> Scalar:
        """The binomial deviance."""
        kept, share = self.standing - self.lost, ratio_or(self.lost, self.standing, 0)
        saturated = xlogy(self.lost, share) + xlogy(kept, 1 - share)
        return 2 * jnp.sum(saturated - self.lost * jnp.log(chance) - kept * jnp.log1p(-chance))


class CensusCounts(NamedTuple):
    """Cohorts counted at several dates, by [cohort, date]. Each is made of parts of one age."""

    counts: Array
    fitted: Array
    elapsed: Array
    """Years since the cohort was first counted."""
    cohort: Array
    part: Array
    start: Array

    def predicted(self, log_survival: LogSurvival) -> Array:
        """Each count: the cohort's survival, times the level that suits its fitted counts best."""
        start = self.start[:, None]
        kept = jnp.exp(log_survival(start + self.elapsed[self.cohort]) - log_survival(start))
        surviving = jax.ops.segment_sum(self.part[:, None] * kept, self.cohort, len(self.counts))
        level = ratio_or((self.fitted * self.counts).sum(1), (self.fitted * surviving).sum(1), 0)
        return jnp.maximum(level[:, None] * surviving, 1e-100)

    def objective(self, expected: Array) -> Scalar:
        """The Poisson deviance: squares of log counts weighted by count, but safe at 0."""
        terms = xlogy(self.counts, self.counts) - self.counts * jnp.log(expected)
        return 2 * jnp.sum(self.fitted * (terms - self.counts + expected))


class StockSeries(NamedTuple):
    """A stock and its losses by year."""

    stock: ByYear
    log_losses: ByYear
    fitted: Array
    opening_growth: Scalar
    opening_ages: ByAge
    """The first year's stock by age. Where it is all 0, that is stable at `opening_growth`."""

    def predicted(self, log_survival: LogSurvival) -> ByYear:
        """The logarithm of each year's losses, when the stock is made to follow its record."""
        q = continuous(log_survival, len(self.opening_ages))
        stable = survival(q, self.opening_growth)
        ages = jnp.where(self.opening_ages.any(), self.opening_ages, stable)

        def one_year(by_age: ByAge, next_stock: Scalar) -> tuple[ByAge, Scalar]:
            # A shortfall is built. A surplus is cleared at all ages alike, and is not a loss.
            survivors = by_age * (1 - q)
            kept = survivors * jnp.minimum(1, ratio_or(next_stock, survivors.sum(), 1))
            built = jnp.maximum(0, next_stock - survivors.sum())
            return jnp.append(built, kept[:-1]).at[-1].add(kept[-1]), (by_age * q).sum()

        opening = ages * self.stock[0] / ages.sum()
        _, losses = jax.lax.scan(one_year, opening, jnp.append(self.stock[1:], self.stock[-1]))
        return jnp.log(jnp.maximum(losses, 1e-200))

    def objective(self, log_losses: ByYear) -> Scalar:
        return jnp.sum(jnp.where(self.fitted, log_losses - self.log_losses, 0) ** 2)
