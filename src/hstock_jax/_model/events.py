"""What befalls some cohorts in some years, as arrays with a leading axis of events."""

from enum import IntEnum
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, Int

from hstock_jax._model.arrays import Scalar, ratio_or


class Action(IntEnum):
    """What an event does. The first three are moves, which happen at a year's start."""

    REHABILITATE = 0
    RETROFIT = 1
    SELL = 2
    REMOVE = 3
    SPEND = 4


class EventArrays(NamedTuple):
    """A study's events as they apply to one place. Years count from the projection's first."""

    action: Int[Array, " event"]
    happens: Bool[Array, "event year"]
    built: Float[Array, "event 2"]
    types: Bool[Array, "event type"]
    amount: Float[Array, "event year"]
    by_number: Bool[Array, " event"]
    """Whether `amount` is a number of dwellings, and not a share of those that it touches."""
    is_shared: Bool[Array, " event"]
    """Whether that number, or its sum of money, is for several places together."""
    touched_everywhere: Float[Array, "event year"] | None
    """The dwellings that it touches in all places. With None, places run side by side."""
    cost: Float[Array, "event basis"]
    """The cost for each dwelling and for each m2; or a sale's price, or the sum to spend."""
    has_cost: Bool[Array, " event"]
    into: Float[Array, "event type type"]
    """1 where a retrofit leads from one type to another."""
    renews: Bool[Array, "event component"]

    def touching(
        self, dwellings: Float[Array, "type cohort"], built: Int[Array, " cohort"], year: Array
    ) -> Float[Array, "type cohort"]:
        """The dwellings that one event could take in a year."""
        chosen = self.happens[year] & (self.built[0] <= built) & (built <= self.built[1])
        return dwellings * (self.types[:, None] & chosen[None])

    def pooled(self, touched: Array, year: Array) -> Array:
        """The dwellings among which an event's number, or its sum, is shared."""
        if self.touched_everywhere is None:
            return jnp.where(self.is_shared, jax.lax.psum(touched, "place"), touched)
        return jnp.where(self.is_shared, self.touched_everywhere[..., year], touched)

    def share(self, touched: Scalar, year: Array) -> Scalar:
        """The share that one event takes of the dwellings that it touches."""
        share_by_number = jnp.minimum(ratio_or(self.amount[year], self.pooled(touched, year), 0), 1)
        return jnp.where(self.by_number, share_by_number, self.amount[year])
