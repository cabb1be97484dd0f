"""A real stock through the years."""

from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
from jax import Array

from hstock_jax._model.life_table import survival
from hstock_jax._studies.projection.accounts import accounts, totalled
from hstock_jax._studies.projection.arrays import in_whole_vectors
from hstock_jax._studies.projection.simulation import TracedStudy
from hstock_jax._studies.sweep.designs import Design
from hstock_jax._studies.sweep.problems.problem import NEGLIGIBLE, Problem, Scenario, ages_reached


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Projection(Problem):
    # XLA's older emitters make quicker code for sums over cohorts.
    cpu_options: ClassVar[Mapping[str, Any]] = {"xla_cpu_use_fusion_emitters": False}

    @classmethod
    def of(cls, design: Design) -> Self:
        assert design.spec.study is not None
        study = TracedStudy.of(design.spec.study, design.extremes())
        if not study.has_moves:
            reached = ages_reached(_reach, study, design.extremes(), study.ages)
            study = replace(study, ages=min(study.ages, in_whole_vectors(reached)))
        return cls(study, design.keys, design.positions())

    @property
    def footprint(self) -> int:
        return self.base.footprint

    def scenario(self, study: TracedStudy, unroll: int) -> Scenario:
        columns = accounts(study, study.years(by_age=False))
        yearly, row = totalled(columns, (1, 2)), totalled(columns, (0, 1, 2))
        levels = ["stock", "vacant", "net_value", *(f"{name}_stock" for name in study.quantities)]
        for name in (*levels, "closing_stock", "yearly_cost", "remaining_value", "skipped_cost"):
            del row[name]
        row.update({f"final_{name}": yearly[name][-1] for name in levels})
        shown = ["stock", "new_build", "replacement", "demolition", "vacant", "total_cost", "bcr"]
        shown += [f"{name}_use" for name in study.uses] + ["emissions"] * ("emissions" in yearly)
        shown += [f"{name}_{flow}" for name in study.quantities for flow in ("inflow", "outflow")]
        return Scenario(row, OrderedDict((name, yearly[name]) for name in shown))


def _reach(study: TracedStudy) -> Array:
    """The age past which a negligible share of any cohort stands."""
    oldest = 0 if study.opening is None else study.opening.shape[1] - 1
    lasting = [
        # A shrinking stable stock is older than its life table.
        survival(one.lifelong_mortality()[oldest:], jnp.minimum(one.growth_rate, 0)) > NEGLIGIBLE
        for one in study.dwellings()
    ]
    return oldest + 2 + jnp.stack(lasting).sum(axis=1).max()


PROBLEM = Projection
