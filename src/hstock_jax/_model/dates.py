"""The ages of components, in cohorts where they do not follow the dwelling's own age.

That is so where an owner knows the dates of renewal, and after a retrofit.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, Int

from hstock_jax._model.arrays import Scalar, ratio_or
from hstock_jax._model.renewal import ComponentRates, Renewals, renewals

ComponentAges = Float[Array, "kind type component cohort since"]
"""The share of a cohort whose component last fell due so many years ago.

The first kind counts every dwelling. Where owners may skip work, a second counts only those that
did renew. Losses take all dates alike, so they leave these shares as they are.

The last axis is a ring buffer. A share keeps its position from year to year, and `Ageing.in_year`
rotates the tables by age to match, which is cheaper than shifting every share.
"""
_ROTATED_TABLES = "lasting", "hazard", "worth"


class KnownDates(NamedTuple):
    """The stock table's dates of renewal, each with the share of a cohort that has it."""

    type: Int[Array, " entry"]
    component: Int[Array, " entry"]
    cohort: Int[Array, " entry"]
    year: Int[Array, " entry"]
    is_next_due: Bool[Array, " entry"]
    """Whether the year is that of the next renewal, and not of the last."""
    share: Float[Array, " entry"]


class Ageing(NamedTuple):
    """The rules by which components age. `components` has a leading axis of types."""

    components: ComponentRates
    since: Int[Array, " since"]
    """The years since a renewal. They start below 0 if one is due over a whole cycle ahead."""
    backlog_years: Scalar

    def in_year(self, year: Array | int) -> "Ageing":
        """These rules, with each table by a component's age rotated to match the ring buffer."""

        def rotated(table: Array) -> Array:
            twice = jnp.concatenate([table, table], axis=-1)
            return jax.lax.dynamic_slice_in_dim(twice, year % len(self.since), len(self.since), -1)

        tables = {name: rotated(getattr(self.components, name)) for name in _ROTATED_TABLES}
        return Ageing(self.components._replace(**tables), rotated(self.since), self.backlog_years)

    def opening(
        self, dates: KnownDates, ages: Int[Array, " cohort"], owners_rule: bool, oldest: int
    ) -> ComponentAges:
        """The shares in the first year. A date over `oldest` years ago counts as that old."""
        by_type = jax.vmap(ComponentRates.undated, (0, None, None), 1)
        undated = by_type(self.components, ages, self.since)[: 2 if owners_rule else 1]
        cycles = self.components.cycles[dates.type, dates.component].astype(int)
        since = jnp.clip(cycles * dates.is_next_due - dates.year, self.since[0], oldest)
        entries = dates.type, dates.component, dates.cohort, since - self.since[0]
        dated = jnp.zeros_like(undated[0]).at[entries].add(dates.share)[None]
        return dated + undated * (1 - dated.sum(axis=-1, keepdims=True))

    def after_moves(
        self,
        shares: ComponentAges,
        stayed: Float[Array, "type cohort"],
        arrived: Float[Array, "type cohort"],
        keeping: Float[Array, "type component cohort"],
        into: Float[Array, "type type"],
    ) -> ComponentAges:
        """Mix arrivals with those that stayed.

        `keeping` counts the dwellings that left each type with a component's date, and `into` says
        which type they joined. In every other arrival the component is new.
        """
        destinations = into[None, :, :, None, None, None]
        kept = (destinations * (keeping[None, ..., None] * shares)[:, :, None]).sum(axis=1)
        new = arrived[:, None] - (into[..., None, None] * keeping[:, None]).sum(axis=0)
        arrivals = kept + new[None, ..., None] * self._last_due(0)
        staying = ratio_or(stayed, stayed + arrived, 1)[None, :, None, :, None]
        per_dwelling = ratio_or(1, stayed + arrived, 0)[None, :, None, :, None]
        return shares * staying + arrivals * per_dwelling

    def worth(self, shares: ComponentAges) -> Float[Array, "type component cohort"]:
        return (shares[-1] * self.components.worth[:, :, None]).sum(axis=-1)

    def one_year(
        self,
        shares: ComponentAges,
        year: Array,
        ages: Int[Array, " cohort"],
        escalation: Float[Array, "type cohort"],
    ) -> tuple[ComponentAges, Renewals]:
        """The shares a year later, and the year's renewals in one dwelling of each cohort."""
        is_overdue = self.components.lasting == 0
        backlog_chance = 1 / jnp.maximum(self.backlog_years - year, 1)
        chance = jnp.where(is_overdue, backlog_chance, self.components.hazard)
        chances = chance, chance * is_overdue
        due, overdue = ((shares[0] * by_age[:, :, None]).sum(axis=-1) for by_age in chances)
        renewing = jnp.take(self.components.renewing, ages, axis=-1, mode="clip")
        worth = self.worth(shares)
        work = jax.vmap(renewals)(self.components, due, overdue, worth, renewing, escalation)
        waiting = shares * (1 - chance)[None, :, :, None]
        restarted = jnp.stack([due, due * renewing][: len(shares)])[..., None] * self._last_due(0)
        # A cohort that is built this year starts its components' lives next year.
        is_built = (ages == -1)[None, None, None, :, None]
        new_next_year = self._last_due(jnp.where(self.since.min() < 0, -1, self.since.max()))
        return jnp.where(is_built, new_next_year, waiting + restarted), work

    def _last_due(self, since: Array | int) -> Array:
        """The ComponentAges of components that all fell due `since` years ago."""
        return (self.since == since).astype(float)[None, None, None, None]
