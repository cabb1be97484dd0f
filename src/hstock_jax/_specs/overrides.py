"""Changes laid over a document by dotted key, and the short forms that a change can reach inside.

A document may state a table, a family of some `kind` or a constant price in short.
"""

import os
import re
from collections.abc import Mapping
from typing import Any, Self

from hstock_jax import _limits
from hstock_jax._errors import InputError
from hstock_jax._specs.documents import LocatedText

TABLE_KEYS = frozenset({"file", "rows", "frame"})
"""The three ways to give a table."""
_ADJUSTMENTS = frozenset({"scale", "drift"})
"""The keys that adjust a price or a factor, and so keep its number."""


def is_frame(value: Any) -> bool:
    """Whether a value is a frame, series or array: of polars, pandas, Arrow or NumPy, say."""
    attributes = "collect_schema", "__arrow_c_stream__"
    return any(hasattr(value, name) for name in attributes) or getattr(value, "ndim", 0) > 0


def as_table(value: Any) -> Any:
    """Put a path, a list of rows or a frame under its key: "file", "rows" or "frame"."""
    if isinstance(value, str | os.PathLike):
        return {"file": value}
    if isinstance(value, list | tuple):
        return {"rows": list(value)}
    return {"frame": value} if is_frame(value) else value


def _short_form_expanded(value: Any, change: Mapping[str, Any]) -> Any:
    """A short form as a mapping that a change can be laid over. Anything else stays as it is."""
    is_word = isinstance(value, str) and not re.search(r"\.[A-Za-z]\w*$", value)
    is_number = isinstance(value, int | float) or (is_word and re.search(r"\d", value))
    if is_number and change and change.keys() <= _ADJUSTMENTS:
        return {"constant": value}
    if is_word:
        return {"kind": value} if value[:1].isalpha() else value
    if isinstance(value, list | tuple) and not all(isinstance(row, Mapping) for row in value):
        return value
    return as_table(value)


def is_replaced(base: Mapping[str, Any], change: Mapping[str, Any], is_family: bool = True) -> bool:
    """Whether a change names another family or another form of table, so keeps nothing."""
    other_kind = change.get("kind", base.get("kind")) != base.get("kind")
    other_family = is_family and other_kind and ("kind" in base or len(change) > 1)
    return other_family or len(TABLE_KEYS & {*base, *change}) > len(TABLE_KEYS & {*change}) > 0


class ChangedTable(dict[str, Any]):
    """Changes laid over a table that named no `kind`. Only the family can tell if it reads one."""

    table_keys: frozenset[str]
    """The keys that came from the table, and not from the changes."""

    @classmethod
    def of(cls, base: Mapping[str, Any], change: Mapping[str, Any]) -> Self | None:
        is_table = "kind" not in base and not TABLE_KEYS.isdisjoint(base)
        if isinstance(base, cls) or (is_table and ("kind" in change or base.keys() <= TABLE_KEYS)):
            merged = cls(base)
            merged.table_keys = getattr(base, "table_keys", frozenset(base)) - change.keys()
            return merged
        return None

    def changes(self) -> dict[str, Any]:
        return {key: value for key, value in self.items() if key not in self.table_keys}


ALL_TYPES = "*"
"""The name that stands for all of a study's types."""
DEFERRED = "**"
"""The key for changes made after a `*`, which wait in order until the types are known."""


def overridden(document: Any, overrides: Mapping[str, Any] | None) -> Any:
    """A document with overrides laid over it. Their keys may be dotted."""
    if not isinstance(overrides, Mapping | None):
        raise InputError('overrides: must be a dict, such as {"growth_rate": 0.01}.')
    for key, value in (overrides or {}).items():
        steps = _key_steps(document, str(key).split(".", _limits.YAML_DEPTH))
        for step in reversed(steps):
            value = {LocatedText.at(step, getattr(key, "place", "")): value}
        document = _merged(document, value, is_root=True)
    return document


def _key_steps(document: Any, parts: list[str]) -> list[str]:
    """A dotted key's parts, joined again where the document has a name with a dot in it."""
    for count in range(len(parts), 0, -1):
        if isinstance(document, Mapping) and (name := ".".join(parts[:count])) in document:
            return [name, *_key_steps(document[name], parts[count:])]
    return parts


def _merged(base: Any, change: Any, is_root: bool = False) -> Any:
    """Lay a change over a base. At the document's root, `kind` is a plain key and not a family."""
    if not isinstance(change, Mapping) or base is None:
        return change
    if isinstance(base, list) and all(str(i).isdigit() for i in change):
        beyond = [i for i in change if int(i) >= len(base)]
        if not beyond:
            items = ((str(position), item) for position, item in enumerate(base))
            return [_merged(item, change[key]) if key in change else item for key, item in items]
        if isinstance(change[beyond[0]], Mapping):  # Otherwise these are years or ages.
            cause = f"there is no item {beyond[0]} in a list of {len(base)}. The first is item 0."
            raise InputError(cause, place=getattr(beyond[0], "place", ""))
    base = _short_form_expanded(base.document() if hasattr(base, "document") else base, change)
    if not isinstance(base, Mapping) or is_replaced(base, change, is_family=not is_root):
        return change
    merged = ChangedTable.of(base, change) or dict(base)
    if ALL_TYPES in base:
        return {**base, DEFERRED: [*base.get(DEFERRED, ()), change]}
    for key, value in change.items():
        # The base may have spelled part of this key with dots, and that must not win later.
        for dotted in [name for name in merged if str(name).startswith(f"{key}.")]:
            if dotted in merged and dotted not in change:
                merged = overridden(merged, {dotted: merged.pop(dotted)})
        merged[key] = _merged(merged.get(key), value)
    return merged


def options_set(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that a caller gave. One that is None, off or empty leaves the spec as it is."""

    def is_given(value: Any) -> bool:
        is_empty = isinstance(value, str | list | tuple) and not value
        return not (value is None or value is False or is_empty)

    return {name: value for name, value in options.items() if is_given(value)}


def nested(document: Any) -> Any:
    """A document with its dotted keys spelled out, each laid over the keys that have no dots."""
    if not isinstance(document, Mapping):
        return document
    dotted = {key: value for key, value in document.items() if "." in str(key)}
    return overridden({key: document[key] for key in document if key not in dotted}, dotted)


def without_dropped(document: Any, base: Any) -> Any:
    """A document without the keys that it leaves empty and that its base had stated."""
    if not (isinstance(document, Mapping) and isinstance(base, Mapping)):
        return document
    return {
        key: without_dropped(value, base.get(key))
        for key, value in document.items()
        if value is not None or base.get(key) is None
    }
