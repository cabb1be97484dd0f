"""How the best benefit-cost ratio answers to each parameter, at one point."""

from dataclasses import replace
from functools import partial
from typing import Literal

import jax
import jax.numpy as jnp
import numpy as np
import polars as pl
from jax import Array

from hstock_jax import _limits
from hstock_jax._dwelling.notes import is_used, note_unused
from hstock_jax._dwelling.spec import Model
from hstock_jax._dwelling.traced import (
    TracedModel,
    in_float64,
    quick_jit,
    rehabilitation_by_age,
    simulate_spans,
)
from hstock_jax._studies.model_specs import AnalysedModel

_NOT_IN_BCR = ("spans.", "intensities.", "rehabilitation.latest_age")


def tables(spec: AnalysedModel) -> dict[str, pl.DataFrame]:
    by_area = [] if spec.has_costs_per_m2 else ["floor_area"]
    note_unused(spec, spec.analysis, "intensities.", *by_area)
    return {"elasticities": elasticities_of(spec, spec.analysis)}


@in_float64
def elasticities_of(
    spec: Model, analysis: Literal["refurbishment", "rehabilitation"]
) -> pl.DataFrame:
    traced = TracedModel.of(spec)
    point = traced.numbers.fixed
    bcr, gradient = jax.device_get(_best_with_gradient(point, traced, analysis))
    rows = []
    for i, (key, (value, bounds)) in enumerate(spec.numbers().items()):
        unset = key == "structural_life" and spec.structural_life is None
        unset |= key == "cycle_spread" and not value
        unset |= key == "scale.lifetimes" and value == 1
        unset |= key.startswith("floor_area") and not spec.has_costs_per_m2
        if key.startswith(_NOT_IN_BCR) or not is_used(key, analysis) or unset:
            continue
        slope, method = gradient[i], "gradient"
        if bounds.whole or key == "scale.cycles":
            step, size = (1, "1 year") if bounds.whole else (value / 10, "10%")
            ends = np.clip([value - step, value + step], bounds.low, bounds.high)
            moved = [np.where(np.arange(len(point)) == i, end, point) for end in ends]
            low, high = (_best_with_gradient(end, traced, analysis)[0] for end in moved)
            slope = float(high - low) / (ends[1] - ends[0])
            method = f"difference of {size} either way"
        elif key == "costs.construction":
            method = "gradient; the cu moves with it"
        elasticity = slope * value / bcr + 0.0 if bcr else None
        if key == "growth_rate" and value == 0:
            slope, method = None, "no single slope at zero growth"
        rows.append((key, float(value), elasticity, slope, method))
    numbers = dict.fromkeys(("value", "elasticity", "derivative"), float)
    table = pl.DataFrame(rows, {"parameter": str, **numbers, "method": str}, orient="row")
    return table.sort(pl.col("elasticity").abs(), descending=True, maintain_order=True)


@partial(quick_jit, static_argnames="analysis")
@jax.value_and_grad
def _best_with_gradient(point: Array, model: TracedModel, analysis: str) -> Array:
    model = replace(model, numbers=replace(model.numbers, fixed=point), quantities=())
    if analysis == "refurbishment":
        return simulate_spans(model, _limits.AGES).best["bcr"]
    by_age = rehabilitation_by_age(model)
    tried = by_age.rehabilitation_age <= model.numbers["rehabilitation.latest_age"]
    return by_age.bcr_lower[jnp.argmax(jnp.where(tried, by_age.bcr_lower, -1))]
