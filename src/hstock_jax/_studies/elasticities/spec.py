"""A dwelling type, and the ratio whose elasticities are wanted."""

from collections.abc import Mapping
from typing import Any, Literal

from hstock_jax._dwelling.spec import Model, RehabilitationModel


class AnalysedModel(Model):
    analysis: Literal["refurbishment", "rehabilitation"] = "refurbishment"
    """The BCR at the best span, or the lower BCR at the best age of rehabilitation."""

    @classmethod
    def load(cls, given: Any, *overrides: Mapping[str, Any] | None) -> Any:
        """Each analysis has its own paper's defaults."""
        model = super().load(given, *overrides)
        if model.analysis == "rehabilitation" and cls is AnalysedModel:
            return _ForRehabilitation.load(given, *overrides)
        return model


class _ForRehabilitation(RehabilitationModel, AnalysedModel):
    analysis: Literal["rehabilitation"] = "rehabilitation"
