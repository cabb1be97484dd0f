"""Each analysis as a traced function of one scenario."""

import itertools
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hstock_jax import _limits
from hstock_jax._dwelling.spec import Analysis
from hstock_jax._dwelling.traced import STATIC, TracedModel, in_float64
from hstock_jax._model.life_table import survival
from hstock_jax._studies.evaluation.simulation import spans
from hstock_jax._studies.projection.accounts import accounts, totalled
from hstock_jax._studies.projection.arrays import in_whole_vectors
from hstock_jax._studies.projection.simulation import TracedStudy
from hstock_jax._studies.rehabilitation.simulation import ages
from hstock_jax._studies.sweep.designs import Design

Columns = dict[str, Array]
Extremes = Mapping[str, tuple[float, float]]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Problem:
    """A base case, the keys that scenarios change, and the positions that their curves run over."""

    base: Any
    analysis: Analysis = field(metadata=STATIC)
    keys: tuple[str, ...] = field(metadata=STATIC)
    positions: range = field(metadata=STATIC)
    """Spans, ages of rehabilitation, or years."""

    @classmethod
    def of(cls, design: Design) -> Self:
        spec = design.spec
        base: TracedStudy | TracedModel
        if spec.study:
            study = TracedStudy.of(spec.study, design.extremes())
            base = replace(study, ages=_ages_reached(study, design.extremes()))
        else:
            base = TracedModel.of(spec.model).pooled(design.keys)
        return cls(base, spec.analysis, design.keys, design.positions())

    @property
    def footprint(self) -> int:
        """Roughly how many numbers one scenario works on at a time."""
        if self.analysis == "projection":
            return self.base.footprint
        if self.analysis == "rehabilitation":
            return 8 * _limits.AGES
        return self.positions.stop * (2 + 10 * len(self.base.quantities))

    def scenario(self, values: Array) -> tuple[Columns, Columns]:
        """One scenario's row, and its curves, which are NaN where a position does not apply."""
        changed = self.base.varying(dict(zip(self.keys, values, strict=True)))
        return _ANALYSES[self.analysis](changed, self.positions)


def _refurbishment(model: TracedModel, positions: range) -> tuple[Columns, Columns]:
    best, by_span, searched = spans(model, positions[-1], unroll=True)
    row = OrderedDict(optimum_span=best.pop("span"), **best)
    names = ["bcr", *(f"{name}_per_sye" for name in model.quantities)]
    # A stock that dies out before the first span shows its one result there.
    first = positions[0] - 1
    shown = searched.at[first].set(searched[: first + 1].any())
    curves = (jnp.where(searched, by_span[name], best[name]) for name in names)
    return row, OrderedDict(
        zip(names, (jnp.where(shown, one, jnp.nan)[first:] for one in curves), strict=True)
    )


def _rehabilitation(model: TracedModel, positions: range) -> tuple[Columns, Columns]:
    found = ages(model, len(positions))
    tried = found.rehabilitation_age <= model.numbers["rehabilitation.latest_age"]
    lower, maximum = (
        jnp.where(tried, bcr, jnp.nan) for bcr in (found.bcr_lower, found.bcr_maximum)
    )
    best = OrderedDict(
        (name, values[jnp.nanargmax(lower)]) for name, values in found._asdict().items()
    )
    row = OrderedDict(
        optimum_age=best.pop("rehabilitation_age"), bcr_lower=best.pop("bcr_lower"), **best
    )
    row.update(
        bcr_without=lower[0],
        optimum_age_if_free=jnp.nanargmax(maximum),
        bcr_if_free=jnp.nanmax(maximum),
    )
    return row, OrderedDict(bcr_lower=lower, bcr_maximum=maximum)


def _projection(study: TracedStudy, positions: range) -> tuple[Columns, Columns]:
    columns = accounts(study, study.years(by_age=False)[0])
    yearly, row = totalled(columns, (1, 2)), totalled(columns, (0, 1, 2))
    levels = ["stock", "vacant", "net_value", *(f"{name}_stock" for name in study.quantities)]
    for name in (*levels, "closing_stock", "yearly_cost", "remaining_value", "skipped_cost"):
        del row[name]
    row.update({f"final_{name}": yearly[name][-1] for name in levels})
    shown = ["stock", "new_build", "replacement", "demolition", "vacant", "total_cost", "bcr"]
    shown += [f"{name}_use" for name in study.uses] + ["emissions"] * ("emissions" in yearly)
    shown += [f"{name}_{flow}" for name in study.quantities for flow in ("inflow", "outflow")]
    return row, OrderedDict((name, yearly[name]) for name in shown)


_ANALYSES: dict[Analysis, Any] = {
    "refurbishment": _refurbishment,
    "rehabilitation": _rehabilitation,
    "projection": _projection,
}


@in_float64
def _ages_reached(study: TracedStudy, extremes: Extremes) -> int:
    """How many ages to follow: past them, under 1e-15 of any cohort stands in any scenario."""
    keys = [
        key
        for key in extremes
        if ".mortality." in key or key.endswith(("growth_rate", "structural_life"))
    ]
    if len(keys) > 8 or study.has_moves:
        return study.ages
    corners = np.array(list(itertools.product(*(extremes[key] for key in keys))), float)
    return min(
        study.ages,
        in_whole_vectors(_reach(study, dict(zip(keys, corners.T, strict=True)))),
    )


@jax.jit
def _reach(study: TracedStudy, corners: Mapping[str, Array]) -> Array:
    oldest = 0 if study.opening is None else study.opening.shape[1] - 1

    def at_corner(values: Mapping[str, Array]) -> Array:
        lasting = [
            # A shrinking stable stock is older than its life table.
            survival(one.lifelong_mortality()[oldest:], jnp.minimum(one.growth_rate, 0)) > 1e-15
            for one in study.varying(values).dwellings()
        ]
        return jnp.stack(lasting).sum(axis=1).max()

    return oldest + 2 + jax.vmap(at_corner, axis_size=2 ** len(corners))(corners).max()
