"""A stable stock at its best age of rehabilitation."""

from collections import OrderedDict
from dataclasses import dataclass, field
from typing import Self

import jax
import jax.numpy as jnp
from jax import Array

from hstock_jax import _limits
from hstock_jax._dwelling.traced import STATIC, TracedModel
from hstock_jax._model.arrays import ages_to, where_all
from hstock_jax._model.life_table import survival
from hstock_jax._studies.rehabilitation.simulation import simulation
from hstock_jax._studies.sweep.designs import Design
from hstock_jax._studies.sweep.problems.problem import NEGLIGIBLE, Problem, Scenario, ages_reached


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Rehabilitation(Problem):
    ages: int = field(metadata=STATIC)
    """How many are followed."""

    @classmethod
    def of(cls, design: Design) -> Self:
        model, positions = TracedModel.of(design.spec.model), design.positions()
        latest = model.varying({"rehabilitation.latest_age": jnp.asarray(positions[-1])})
        reached = ages_reached(_reach, latest, design.extremes(), _limits.AGES)
        # In round numbers, so that a new value seldom means a new compilation.
        return cls(model, design.keys, positions, min(_limits.AGES, -(-reached // 20) * 20))

    @property
    def footprint(self) -> int:
        return 4 * self.ages + 7 * len(self.positions)

    def scenario(self, changed: TracedModel, unroll: int) -> Scenario:
        by_age, at = simulation(changed, len(self.positions), self.ages, unroll)
        latest = changed.numbers["rehabilitation.latest_age"]
        _, optimum = _highest(by_age.bcr_lower, latest, unroll)
        if_free, optimum_if_free = _highest(by_age.bcr_maximum, latest, unroll)
        best = at(optimum)._asdict()
        row = OrderedDict(
            optimum_age=best.pop("rehabilitation_age"),
            bcr_lower=best.pop("bcr_lower"),
            **best,
            bcr_without=by_age.bcr_lower[0],
            optimum_age_if_free=optimum_if_free,
            bcr_if_free=if_free,
        )
        curves = OrderedDict(bcr_lower=by_age.bcr_lower, bcr_maximum=by_age.bcr_maximum)
        return Scenario(row, curves, (jnp.zeros_like(latest), latest))


def _highest(curve: Array, latest: Array, unroll: int) -> tuple[Array, Array]:
    """A curve's greatest value up to an age, and its first place. `argmax` does not vectorise."""

    def step(best: tuple, each: tuple) -> tuple[tuple, None]:
        return where_all((each[0] > best[0]) & (each[1] <= latest), each, best), None

    start = jnp.full((), -jnp.inf, curve.dtype), jnp.zeros((), int)
    return jax.lax.scan(step, start, (curve, jnp.arange(len(curve))), unroll=unroll)[0]


def _reach(model: TracedModel) -> Array:
    """The age past which nothing counts, even to a dwelling that stands at the latest age."""
    dwelling, ages = model.dwelling(_limits.AGES), ages_to(_limits.AGES)
    latest = model.numbers["rehabilitation.latest_age"]
    standing = survival(jnp.where(ages < latest, 0, dwelling.lifelong_mortality()))
    # A shrinking stock, and upkeep that rises, both make old dwellings count for more.
    rise = jnp.maximum(0, -dwelling.growth_rate) + jnp.maximum(0, dwelling.costs.escalation)
    weight = jnp.exp(rise * ages) * jnp.maximum(1, dwelling.schedules.maintenance)
    return jnp.max(jnp.where(standing * weight > NEGLIGIBLE, ages + 1, 0))


PROBLEM = Rehabilitation
