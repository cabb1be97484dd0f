"""An appraisal's options, all under the same draws."""

from collections import OrderedDict
from dataclasses import dataclass, field
from typing import Self

import jax
import jax.numpy as jnp
from jax import Array

from hstock_jax._dwelling.traced import STATIC
from hstock_jax._studies.appraisal.simulation import TracedOptions
from hstock_jax._studies.appraisal.swept import measures, note_never_acting
from hstock_jax._studies.projection.assumptions import note_assumptions, note_unstated_life
from hstock_jax._studies.sweep.designs import Design
from hstock_jax._studies.sweep.problems.problem import Problem, Scenario
from hstock_jax._studies.sweep.problems.projection import Projection


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Appraisal(Problem):
    cpu_options = Projection.cpu_options

    measures: tuple[tuple[str, ...], ...] = field(metadata=STATIC)
    """Of each option."""

    @classmethod
    def of(cls, design: Design) -> Self:
        study = design.spec.study
        assert study is not None
        note_assumptions(study, in_money=True)
        note_unstated_life(study)
        note_never_acting(study, design.extremes())
        options = TracedOptions.of(study, design.extremes())
        kept = tuple(tuple(measures(study, name)) for name in options.names)
        return cls(options, design.keys, design.positions(), kept)

    @property
    def footprint(self) -> int:
        return self.base.footprint

    def scenario(self, options: TracedOptions, unroll: int) -> Scenario:
        totals, by_year = options.appraised()
        totals["cheapest"] = _least(totals["present_cost"])
        totals["lowest_emissions"] = _least(totals["emissions"])
        row, curves = OrderedDict(), OrderedDict()
        for i, (name, kept) in enumerate(zip(options.names, self.measures, strict=True)):
            row.update({f"{name}.{measure}": totals[measure][i] for measure in kept})
            curves[f"{name}.spending_to_date"] = by_year["spending_to_date"][i]
            if "emissions" in kept:
                curves[f"{name}.emissions_to_date"] = by_year["emissions_to_date"][i]
        return Scenario(row, curves)


def _least(amounts: Array) -> Array:
    """1 for the least. Those that tie to within rounding share it, so that chances add up."""
    tied = amounts <= amounts.min() + 100 * jnp.finfo(amounts.dtype).eps * jnp.abs(amounts).max()
    return tied / tied.sum().astype(amounts.dtype)


PROBLEM = Appraisal
