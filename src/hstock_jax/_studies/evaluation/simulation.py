"""A traced model at every span."""

from collections import OrderedDict
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from hstock_jax._dwelling.traced import TracedModel
from hstock_jax._model import stable


class Spans(NamedTuple):
    """A stable stock's columns at its best span and at every span."""

    best: dict[str, Array]
    by_span: dict[str, Array]
    searched: Array


def spans(model: TracedModel, count: int, unroll: bool = False) -> Spans:
    """The one traced function behind evaluations, sweeps and elasticities."""
    dwelling, numbers = model.dwelling(count), model.numbers
    found = stable.simulate(dwelling, numbers["spans.shortest"], numbers["spans.longest"], unroll)
    # JAX sorts a plain dict's keys, and keeps an OrderedDict's order.
    best, by_span = OrderedDict(found.best._asdict()), OrderedDict(found.by_span._asdict())
    if model.quantities:
        per_sye = stable.quantities_per_sye(dwelling, model.contents(model.quantities), unroll)
        for name, amounts in zip(model.quantities, per_sye, strict=True):
            by_span[f"{name}_per_sye"] = amounts
            best[f"{name}_per_sye"] = amounts[found.best.span - 1]
            best[f"{name}_best_span"] = jnp.argmin(jnp.where(found.searched, amounts, jnp.inf)) + 1
    return Spans(best, by_span, found.searched)
