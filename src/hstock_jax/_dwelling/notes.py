"""Keys of a model that can have no effect on a study, and results that it gives no basis for."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from hstock_jax._dwelling.components import Components, papers_components
from hstock_jax._dwelling.spec import Model
from hstock_jax._errors import listed, note, quoted

_FLOWS = ("use.", "use_saved.", "rent")
_STABLE = ("discount_rate", "rehabilitation.", "intensities.recycled.", *_FLOWS)
_PARTS = ("components.", "cycle_spread", "renewal", "scale.refurbishment", "scale.cycles")
_SIZE = ("intensities.", "floor_area", *_FLOWS)
_NOT_READ = {
    "refurbishment": _STABLE,
    "comparison": _STABLE,
    "rehabilitation": (*_PARTS, *_SIZE, "costs.demolition", "spans."),
    "projection": ("spans.", "rehabilitation."),
    "life table": (
        *(*_PARTS, *_SIZE, "costs.", "spans.", "rehabilitation."),
        *("scale.new_build", "scale.replacement", "scale.maintenance"),
        *("structural_life", "discount_rate"),
    ),
}
"""For each analysis, the prefixes of the model's keys that it never reads."""


def is_used(key: str, analysis: str) -> bool:
    return not key.startswith(_NOT_READ[analysis])


def note_unused(model: Model, analysis: str, *also: str) -> None:
    """Name what a user changed to no effect. `also` are more keys that this study ignores."""
    idle = (*_NOT_READ[analysis], *_idle(model, analysis), *also)
    unused = [_as_stated(key) for key in _changed(model) if key.startswith(idle)]
    if unused:
        note(
            "unused-keys",
            f"The {analysis} model makes no use of {listed(dict.fromkeys(unused), 24)}.",
        )


def note_if_unpriced(model: Model) -> None:
    if not model.has_money:
        of = f" for {quoted(model.name)}" if model.name else ""
        note(
            "no-costs",
            f'No costs are stated{of}, so the money and BCR columns are empty. Any "best" span '
            "is the one that gives the most services for each dwelling built.",
        )


def _idle(model: Model, analysis: str) -> Iterator[str]:
    """Keys that the analysis does read, but that the rest of this model leaves with no work."""
    if analysis == "life table" and not getattr(model.mortality, "growth_effect", False):
        yield "growth_rate"
    if not model.components.rows:
        yield from _PARTS
    if analysis == "projection":  # Its driver, not the model, says how the stock grows.
        if not (any(model.by_year_built().values()) or model.has_costs_per_m2):
            yield "floor_area"
        return
    if model.growth_rate <= 0:
        yield from ("scale.new_build", "mortality.growth_effect")
    if analysis == "refurbishment" and not (model.intensities.per_m2 or model.has_costs_per_m2):
        yield "floor_area"
    if model.rehabilitation.share in (0, 1):
        yield "rehabilitation.share_of"


def _changed(model: Model) -> list[str]:
    plain = type(model)(defaults=model.defaults, components=Components(rows=[]))
    usual = _values(plain)
    changed = [key for key, value in _values(model).items() if value != usual.get(key)]
    rows = model.components.rows or []
    if all((row["component"], row["cost"]) in papers_components() for row in rows):
        changed = [key for key in changed if not key.startswith("components.")]
    # Whoever states a discount rate expects discounting, even at the default rate.
    if "discount_rate" in model.model_fields_set:
        changed.append("discount_rate")
    return changed


def _values(model: Model) -> dict[str, Any]:
    numbers = model.numbers().items()
    return {
        # A quantity that nobody recycles still has a share of 0.
        **{key: value for key, (value, _) in numbers if value or ".recycled." not in key},
        "renewal": model.renewal,
        "rehabilitation.share_of": model.rehabilitation.share_of,
        "mortality.growth_effect": "growth_effect" in model.mortality.model_fields_set,
    }


def _as_stated(key: str) -> str:
    """A table's many numbers go by the table's own key."""
    tables = ("components", "use", "use_saved")
    first, second, *_ = *key.split("."), ""
    return first if first in tables else f"{first}.{second}".removesuffix(".")
