"""A scenario as changes to its study, and the way back from a whole study to those changes."""

from collections.abc import Mapping
from typing import Any

from hstock_jax._specs.overrides import is_replaced, overridden

SHARED = ("years", "discount_rate", "money", "inflation", "units")
"""What scenarios must share if they are to be compared."""
OF_A_PLAN = ("limits", "objective", "choices", "gap", "time_limit", "frontier")
OF_THE_WHOLE = ("scenarios", "programme", "by", *OF_A_PLAN)
"""What belongs to a study, and not to any one of its scenarios."""
_DRIVERS = {"growth_rate", "stock", "population", "completions"}


def changed(study: Mapping[str, Any], changes: Any) -> Any:
    """A study with a scenario's changes. An empty value drops a key."""
    if not isinstance(changes, Mapping | None):
        return changes
    changes, stated = changes or {}, overridden({}, changes)
    base = dict(study)
    # Shares of different types, or two kinds of driver, cannot be laid over each other.
    if "mix" in stated:
        base.pop("mix", None)
    if all(isinstance(one.get("driver"), Mapping) for one in (base, stated)):
        kinds = {key for key in _DRIVERS if stated["driver"].get(key) is not None}
        if kinds - base["driver"].keys():
            del base["driver"]
    return without_dropped(overridden(base, changes), base)


def without_dropped(document: Any, base: Any) -> Any:
    """A document without the keys that it leaves empty and that its base had stated."""
    if not (isinstance(document, Mapping) and isinstance(base, Mapping)):
        return document
    return {
        key: without_dropped(value, base.get(key))
        for key, value in document.items()
        if value is not None or base.get(key) is None
    }


def difference(study: Mapping[str, Any], scenario: Mapping[str, Any]) -> dict[str, Any]:
    """The changes that make a study's document into a scenario's."""
    changes = _difference(study, scenario)
    return changes | {key: scenario.get(key) for key in ("mix",) if key in changes}


def _difference(base: Any, other: Any) -> Any:
    if not (isinstance(base, Mapping) and isinstance(other, Mapping)) or is_replaced(base, other):
        return other
    keys = (key for key in {**base, **other} if base.get(key) != other.get(key))
    changes = {key: _difference(base.get(key), other.get(key)) for key in keys}
    is_new_driver = bool(_DRIVERS & other.keys() - base.keys()) and "years" not in other
    return other if is_new_driver and _DRIVERS & base.keys() else changes
