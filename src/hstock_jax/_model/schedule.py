"""A value at each age, worked out a year at a time.

A simulator steps its schedules inside its own pass over age. So a sweep keeps a few numbers for
each scenario, in a core's cache or a GPU's registers, and no arrays over age.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from hstock_jax._model.arrays import ByAge, Scalar, ages_to


class Schedule(NamedTuple):
    start: Any
    """What it remembers from one age to the next, as at age 0."""
    step: Callable[[Any, Scalar], tuple[Any, Any]]
    """From that and an age, to what it then remembers and its value at the age."""

    def over(self, count: int, unroll: int = 1) -> Any:
        """Its values at the first `count` ages."""
        if self.start is None:
            return jax.vmap(self.step)(None, ages_to(count))[1]
        return jax.lax.scan(self.step, self.start, ages_to(count), unroll=unroll)[1]

    def then(self, formula: Callable[[Any], Any]) -> "Schedule":
        """`formula` of each value."""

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


def held(values: ByAge) -> Schedule:
    """A table's values, its last holding from then on."""
    table = jnp.asarray(values)
    return AGE.then(lambda age: table[jnp.minimum(age.astype(int), len(table) - 1)])


def together(formula: Callable[..., Any], *schedules: Schedule) -> Schedule:
    """`formula` of several schedules' values."""

    def step(states: tuple, age: Scalar) -> tuple[tuple, Any]:
        pairs = (one.step(state, age) for one, state in zip(schedules, states, strict=True))
        states, values = zip(*pairs, strict=True)
        return states, formula(*values)

    return Schedule(tuple(one.start for one in schedules), step)
