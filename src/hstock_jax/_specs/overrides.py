"""Changes laid over a document, by dotted key."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hstock_jax import _limits
from hstock_jax._errors import InputError
from hstock_jax._specs.documents import Typed
from hstock_jax._specs.short_forms import OverTable, adjustable, is_replaced

EVERY = "*"
"""Among a study's types, all of them."""
LATER = "**"
"""Beside `*`, the changes that came after it. They wait, in order, until the types are known."""


def overridden(document: Any, overrides: Mapping[str, Any] | None) -> Any:
    """A document with overrides laid over it. Their keys may be dotted."""
    if not isinstance(overrides, Mapping | None):
        raise InputError('overrides: must be a dict, such as {"growth_rate": 0.01}.')
    for key, value in (overrides or {}).items():
        steps = _steps(document, str(key).split(".", _limits.YAML_DEPTH))
        for step in reversed(steps):
            value = {Typed.at(step, getattr(key, "place", ""), Path()): value}
        document = _merged(document, value, is_whole=True)
    return document


def _steps(document: Any, parts: list[str]) -> list[str]:
    """A dotted key's parts, joined again where the document has a name with a dot in it."""
    for count in range(len(parts), 0, -1):
        if isinstance(document, Mapping) and (name := ".".join(parts[:count])) in document:
            return [name, *_steps(document[name], parts[count:])]
    return parts


def _merged(base: Any, change: Any, is_whole: bool = False) -> Any:
    """`is_whole` marks the document itself, whose `kind` is no family but a key like any other."""
    if not isinstance(change, Mapping) or base is None:
        return change
    if isinstance(base, list) and all(str(k).isdigit() and int(k) < len(base) for k in change):
        return [
            _merged(item, change[str(i)]) if str(i) in change else item
            for i, item in enumerate(base)
        ]
    base = adjustable(base.document() if hasattr(base, "document") else base, change)
    if not isinstance(base, Mapping) or is_replaced(base, change, is_family=not is_whole):
        return change
    merged = OverTable.of(base, change) or dict(base)
    if EVERY in base:
        return {**base, LATER: [*base.get(LATER, ()), change]}
    for key, value in change.items():
        # The base may have spelled part of this key with dots, and that must not win later.
        for dotted in [name for name in merged if str(name).startswith(f"{key}.")]:
            if dotted in merged and dotted not in change:
                merged = overridden(merged, {dotted: merged.pop(dotted)})
        merged[key] = _merged(merged.get(key), value)
    return merged


def stated(**options: Any) -> dict[str, Any]:
    """The arguments that a caller gave, as overrides."""
    return {key: value for key, value in options.items() if value is not None}
