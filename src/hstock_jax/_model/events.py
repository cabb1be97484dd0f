"""What befalls some cohorts in some years: removal, rehabilitation and retrofit."""

from dataclasses import dataclass, field
from typing import Any, Literal

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, Int

from hstock_jax._model.arrays import Scalar, ratio_or

Action = Literal["remove", "rehabilitate", "retrofit", "spend"]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Event:
    """Years count from the projection's first."""

    action: Action = field(metadata={"static": True})
    by_number: bool = field(metadata={"static": True})
    """Whether `amount` is a number of dwellings a year, rather than a share of those touched."""
    years: Any
    """The first and last, as are those in which it was `built`."""
    built: Any
    types: tuple[bool, ...] = field(metadata={"static": True})
    """Whether it touches each."""
    amount: Any = 0.0
    cost: Any = 0.0
    """In cu: of one rehabilitation by [type, age], of one retrofit, or of a year's spending."""
    to: int = field(default=0, metadata={"static": True})
    """The type that a retrofit leads to."""
    renews: Any = None
    """Whether a retrofit renews each component."""

    def happens(self, year: Array) -> Array:
        return (self.years[0] <= year) & (year <= self.years[1])

    def touches(self, year: Array, ages: Int[Array, " cohort"]) -> Bool[Array, "type cohort"]:
        built = year - 1 - ages
        chosen = self.happens(year) & (self.built[0] <= built) & (built <= self.built[1])
        return jnp.array(self.types)[:, None] & chosen[None]

    def share(self, touched: Scalar) -> Float[Array, ""]:
        """The share that it takes of the dwellings that it touches."""
        return jnp.minimum(ratio_or(self.amount, touched, 0), 1) if self.by_number else self.amount
