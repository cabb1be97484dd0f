"""Keys of a model that can have no effect on a study, and results that it gives no basis for."""

from collections.abc import Iterator
from typing import Any

from hstock_jax._dwelling.components import Components
from hstock_jax._dwelling.spec import Model
from hstock_jax._errors import listed, note, quoted

_FLOW_KEYS = ("use.", "use_saved.", "rent")
_NOT_IN_STABLE_STOCK = ("discount_rate", "rehabilitation.", "intensities.recycled.", *_FLOW_KEYS)
_COMPONENT_KEYS = ("components.", "cycle_spread", "renewal", "scale.refurbishment", "scale.cycles")
_AREA_KEYS = ("intensities.", "floor_area", *_FLOW_KEYS)
_NOT_READ = {
    "refurbishment": _NOT_IN_STABLE_STOCK,
    "comparison": _NOT_IN_STABLE_STOCK,
    "rehabilitation": (*_COMPONENT_KEYS, *_AREA_KEYS, "costs.demolition", "spans."),
    "projection": ("spans.", "rehabilitation."),
    "life table": (
        *(*_COMPONENT_KEYS, *_AREA_KEYS, "costs.", "spans.", "rehabilitation."),
        *("scale.new_build", "scale.replacement", "scale.maintenance"),
        *("structural_life", "discount_rate"),
    ),
}
"""For each analysis, the prefixes of the model's keys that it never reads."""


def is_used(key: str, analysis: str) -> bool:
    return not key.startswith(_NOT_READ[analysis])


def note_unused(model: Model, analysis: str, *also_ignored: str) -> None:
    """Note the keys that a user changed to no effect on an analysis."""
    ignored = (*_NOT_READ[analysis], *_idle_keys(model, analysis), *also_ignored)
    keys = dict.fromkeys(_shortened(key) for key in _changed_keys(model) if key.startswith(ignored))
    if keys:
        note("unused-keys", f"The {analysis} model makes no use of {listed(keys, 24)}.")


def note_if_unpriced(model: Model) -> None:
    if not model.has_money:
        for_type = f" for {quoted(model.name)}" if model.name else ""
        note(
            "no-costs",
            f'No costs are stated{for_type}, so the money and BCR columns are empty. Any "best" '
            "span is the one that gives the most services for each dwelling built.",
        )


def _idle_keys(model: Model, analysis: str) -> Iterator[str]:
    """Keys that the analysis does read, but that the rest of this model leaves with no work."""
    if analysis == "life table" and not getattr(model.mortality, "growth_effect", False):
        yield "growth_rate"
    if not model.components.rows:
        yield from _COMPONENT_KEYS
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


def _changed_keys(model: Model) -> list[str]:
    defaults = _values_by_key(type(model)(defaults=model.defaults, components=Components(rows=[])))
    changed = [key for key, value in _values_by_key(model).items() if value != defaults.get(key)]
    if model.components.count_from_papers() == len(model.components.rows or []):
        changed = [key for key in changed if not key.startswith("components.")]
    # Whoever states a discount rate expects discounting, even at the default rate.
    if "discount_rate" in model.model_fields_set:
        changed.append("discount_rate")
    return changed


def _values_by_key(model: Model) -> dict[str, Any]:
    numbers = model.numbers().items()
    return {
        # A quantity that nobody recycles still has a share of 0.
        **{key: value for key, (value, _) in numbers if value or ".recycled." not in key},
        "renewal": model.renewal,
        "rehabilitation.share_of": model.rehabilitation.share_of,
        "mortality.growth_effect": "growth_effect" in model.mortality.model_fields_set,
    }


def _shortened(key: str) -> str:
    """The first two steps of a key, or only the first for one of a table's many numbers."""
    steps = key.split(".")
    return steps[0] if steps[0] in ("components", "use", "use_saved") else ".".join(steps[:2])
