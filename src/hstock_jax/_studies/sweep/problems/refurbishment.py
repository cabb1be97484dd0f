"""A stable stock at its best span."""

from collections import OrderedDict
from dataclasses import dataclass
from typing import Self

import jax

from hstock_jax._dwelling.traced import TracedModel
from hstock_jax._studies.evaluation.simulation import spans
from hstock_jax._studies.sweep.designs import Design
from hstock_jax._studies.sweep.problems.problem import Problem, Scenario


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Refurbishment(Problem):
    @classmethod
    def of(cls, design: Design) -> Self:
        model = TracedModel.of(design.spec.model).pooled(design.keys)
        return cls(model, design.keys, design.positions())

    @property
    def footprint(self) -> int:
        return 256 + 32 * len(self.base.quantities)

    def scenario(self, changed: TracedModel, unroll: int) -> Scenario:
        found = spans(changed, self.positions[-1], unroll)
        row = OrderedDict(optimum_span=found.best.pop("span"), **found.best)
        per_sye = {key: curve for key, curve in found.by_span.items() if key.endswith("_per_sye")}
        return Scenario(
            row, OrderedDict(bcr=found.scores, **per_sye), (found.first - 1, found.last - 1)
        )


PROBLEM = Refurbishment
