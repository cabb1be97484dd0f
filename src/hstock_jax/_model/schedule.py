"""Schedules, which give a value at each age, and the families of depreciation and maintenance.

A simulator steps its schedules a year at a time, in its own pass over age. So a sweep keeps a few
numbers for each draw, in a core's cache or a GPU's registers, and no arrays over age.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from hstock_jax._model.arrays import ByAge, Scalar, ages_to


class Schedule(NamedTuple):
    start: Any
    """The state at age 0, or None if the value depends on the age alone."""
    step: Callable[[Any, Scalar], tuple[Any, Any]]
    """Takes the state and the age, and gives the next age's state and this age's value."""

    def over(self, count: int, unroll: int = 1) -> Any:
        """Its values at the first `count` ages."""
        if self.start is None:
            return jax.vmap(self.step)(None, ages_to(count))[1]
        return jax.lax.scan(self.step, self.start, ages_to(count), unroll=unroll)[1]

    def then(self, formula: Callable[[Any], Any]) -> "Schedule":
        """The schedule that applies `formula` to each of this one's values."""

        def step(state: Any, age: Scalar) -> tuple[Any, Any]:
            state, value = self.step(state, age)
            return state, formula(value)

        return Schedule(self.start, step)


AGE = Schedule(None, lambda _, age: (None, age))
LEVEL = AGE.then(jnp.ones_like)


def growing(rate: Scalar) -> Schedule:
    """exp(rate x) at each age x, with one `exp` in all."""
    ratio = jnp.exp(rate)
    return Schedule(jnp.ones_like(ratio), lambda power, _: (power * ratio, power))


def tabulated(values: ByAge) -> Schedule:
    """A table's values, its last holding from then on."""
    table = jnp.asarray(values)
    return AGE.then(lambda age: table[jnp.minimum(age.astype(int), len(table) - 1)])


def combine(formula: Callable[..., Any], *schedules: Schedule) -> Schedule:
    """The schedule that applies `formula` to several schedules' values at each age."""

    def step(states: tuple, age: Scalar) -> tuple[tuple, Any]:
        pairs = (part.step(state, age) for part, state in zip(schedules, states, strict=True))
        states, values = zip(*pairs, strict=True)
        return states, formula(*values)

    return Schedule(tuple(part.start for part in schedules), step)


def logistic(threshold: Scalar, halfway_age: Scalar) -> Schedule:
    # From a threshold of 0.998 up the formula no longer falls, and services stay at 1.
    falls = threshold < 1 - 20 / 10010
    fall = 10010 * (1 - jnp.where(falls, threshold, 0))
    spread = fall / 10 - 1
    top, drop = jnp.where(falls, 1.001, 1), jnp.where(falls, fall / 10000, 0)
    rate = jnp.log(spread) / halfway_age
    return growing(-rate).then(lambda decay: top - drop / (1 + spread * decay))


def diminishing_value(rate: Scalar) -> Schedule:
    first = 1 / (1 + rate)
    return growing(-jnp.log1p(rate)).then(lambda decay: first * decay)


def straight_line(rate: Scalar, offset: Scalar) -> Schedule:
    return AGE.then(lambda age: jnp.maximum(0, 1 - rate * (age + offset)))


DEPRECIATION: dict[str, Callable[..., Schedule]] = {
    "logistic": logistic,
    "diminishing_value": diminishing_value,
    "straight_line": straight_line,
    "none": lambda: LEVEL,
    "table": tabulated,
}
"""Each family gives the share of a new dwelling's services that is left at each age."""


def exponential(factor: Scalar, age: Scalar) -> Schedule:
    return growing(jnp.log(factor) / age)


MAINTENANCE: dict[str, Callable[..., Schedule]] = {
    "constant": lambda: LEVEL,
    "exponential": exponential,
    "table": tabulated,
}
"""Each family gives the yearly cost at each age over that of a new dwelling."""
