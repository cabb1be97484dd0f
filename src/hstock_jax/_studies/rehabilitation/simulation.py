"""A traced model at every age of rehabilitation."""

from hstock_jax import _limits
from hstock_jax._dwelling.traced import TracedModel
from hstock_jax._model.rehabilitation import Outcome, simulate


def ages(model: TracedModel, count: int = _limits.AGES) -> Outcome:
    """The one traced function behind the table, sweeps and elasticities."""
    rate, share = model.numbers["discount_rate"], model.numbers["rehabilitation.share"]
    return simulate(model.dwelling(_limits.AGES), rate, share, count, model.share_of_stock)
