"""What a lifetime distribution predicts for each kind of data, and how badly it misses."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import xlogy

from hstock_jax._model.arrays import ByYear, Scalar, ratio_or
from hstock_jax._model.life_table import survival
from hstock_jax._model.mortality import continuous
from hstock_jax._model.stock import Demand, through_the_years

LogSurvival = Callable[[Array], Array]


class Groups(NamedTuple):
    """Groups that stood and were watched, each made of parts of one age."""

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

    def misfit(self, chance: Array) -> Scalar:
        """The binomial deviance."""
        kept, share = self.standing - self.lost, ratio_or(self.lost, self.standing, 0)
        best = xlogy(self.lost, share) + xlogy(kept, 1 - share)
        return 2 * jnp.sum(best - self.lost * jnp.log(chance) - kept * jnp.log1p(-chance))


class History(NamedTuple):
    """A stock and its losses by year, from stable opening ages."""

    stock: ByYear
    log_losses: ByYear
    fitted: Array
    opening_growth: Scalar
    ages: Array
    """An array as long as the life table."""

    def predicted(self, log_survival: LogSurvival) -> ByYear:
        """The logarithm of each year's losses, when the stock is made to follow its record."""
        q = continuous(log_survival, len(self.ages))
        stable = survival(q, self.opening_growth)
        targets, mix = jnp.append(self.stock, self.stock[-1]), jnp.ones((len(self.stock), 1))
        losses = through_the_years(
            lambda flows: flows.losses[0].sum(),
            stable[None] * self.stock[0] / stable.sum(),
            q[None],
            Demand(targets, None, mix, demolish_surplus=True),
        )
        return jnp.log(jnp.maximum(losses, 1e-200))

    def misfit(self, log_losses: ByYear) -> Scalar:
        return jnp.sum(jnp.where(self.fitted, log_losses - self.log_losses, 0) ** 2)
