"""A traced model at every span, and at every age of rehabilitation."""

from collections import OrderedDict
from typing import NamedTuple

from jax import Array

from hstock_jax import _limits
from hstock_jax._dwelling.traced import TracedModel
from hstock_jax._model import stable
from hstock_jax._model.rehabilitation import AgeSearch, RehabilitatedStock, simulate


class SpanResults(NamedTuple):
    """A stable stock's columns at its best span and at every span."""

    best: dict[str, Array]
    by_span: dict[str, Array]
    scores: Array
    first: Array
    last: Array

    @property
    def searched(self) -> Array:
        """Whether each span was a candidate for the best."""
        return (self.first <= self.by_span["span"]) & (self.by_span["span"] <= self.last)


def spans(model: TracedModel, count: int, unroll: int = 0) -> SpanResults:
    """The one traced function behind evaluations, sweeps and elasticities."""
    ends = model.numbers["spans.shortest"], model.numbers["spans.longest"]
    contents, holders = model.contents(model.quantities), list(map(model.holders, model.quantities))
    found = stable.simulate(model.dwelling(count), contents, *ends, unroll, holders)
    # JAX sorts a plain dict's keys, and keeps an OrderedDict's order.
    best, by_span = OrderedDict(found.best._asdict()), OrderedDict(found.by_span._asdict())
    for name, quantity in zip(model.quantities, found.quantities, strict=True):
        by_span[f"{name}_per_sye"] = quantity.by_span
        best[f"{name}_per_sye"] = quantity.at_best
        best[f"{name}_best_span"] = quantity.best_span.astype(int)
    return SpanResults(best, by_span, found.scores, found.first, found.last)


def simulation(model: TracedModel, tried: int, followed: int, unroll: int = 1) -> AgeSearch:
    """The one traced function behind the table, sweeps and elasticities."""
    rate, share = model.numbers["discount_rate"], model.numbers["rehabilitation.share"]
    return simulate(model.dwelling(followed), rate, share, tried, model.share_of_stock, unroll)


def ages(model: TracedModel) -> RehabilitatedStock:
    return simulation(model, _limits.AGES, _limits.AGES).by_age
