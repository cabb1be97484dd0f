"""A traced model at every age of rehabilitation."""

from hstock_jax import _limits
from hstock_jax._dwelling.traced import TracedModel
from hstock_jax._model.rehabilitation import AgeSearch, RehabilitatedStock, simulate


def simulation(model: TracedModel, tried: int, followed: int, unroll: int = 1) -> AgeSearch:
    """The one traced function behind the table, sweeps and elasticities."""
    rate, share = model.numbers["discount_rate"], model.numbers["rehabilitation.share"]
    return simulate(model.dwelling(followed), rate, share, tried, model.share_of_stock, unroll)


def ages(model: TracedModel) -> RehabilitatedStock:
    return simulation(model, _limits.AGES, _limits.AGES).by_age
