"""A dwelling type to rehabilitate."""

from hstock_jax._dwelling.spec import RehabilitationModel
from hstock_jax._specs.fields import Years


class RehabilitatedModel(RehabilitationModel):
    step: Years = 10
    """Years between the ages tried."""
