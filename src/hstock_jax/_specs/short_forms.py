"""What a document may state in short: a table, a family of some `kind`, and a constant price.

Specs expand them when they are read, and overrides when a change must reach inside one.
"""

import os
import re
from collections.abc import Mapping
from typing import Any

TABLE_KEYS = frozenset({"file", "rows", "frame"})
"""The three ways to give a table."""
_ADJUSTMENTS = frozenset({"scale", "drift"})
"""The keys that adjust a price or a factor, and so keep its number."""


def is_frame(given: Any) -> bool:
    """Whether a value is a frame, series or array: of polars, pandas, Arrow or NumPy, say."""
    marks = "collect_schema", "__arrow_c_stream__"
    return any(hasattr(given, mark) for mark in marks) or getattr(given, "ndim", 0) > 0


def as_table(given: Any) -> Any:
    """A path, a list of rows or a frame, under the key for it."""
    if isinstance(given, str | os.PathLike):
        return {"file": given}
    if isinstance(given, list | tuple):
        return {"rows": list(given)}
    return {"frame": given} if is_frame(given) else given


def adjustable(given: Any, change: Mapping[str, Any]) -> Any:
    """A short form as a mapping that a change can be laid over. Anything else stays as it is."""
    is_word = isinstance(given, str) and not re.search(r"\.[A-Za-z]\w*$", given)
    is_number = isinstance(given, int | float) or (is_word and re.search(r"\d", given))
    if is_number and change and change.keys() <= _ADJUSTMENTS:
        return {"constant": given}
    if is_word:
        return {"kind": given} if given[:1].isalpha() else given
    if isinstance(given, list | tuple) and not all(isinstance(row, Mapping) for row in given):
        return given
    return as_table(given)


def is_replaced(base: Mapping[str, Any], change: Mapping[str, Any], is_family: bool = True) -> bool:
    """Whether a change names another family or another form of table, so keeps nothing."""
    other_kind = change.get("kind", base.get("kind")) != base.get("kind")
    other_family = is_family and other_kind and ("kind" in base or len(change) > 1)
    return other_family or len(TABLE_KEYS & {*base, *change}) > len(TABLE_KEYS & {*change}) > 0


class OverTable(dict[str, Any]):
    """Changes laid over a table that named no `kind`. Only the family can tell if it reads one."""

    former: frozenset[str]
    """The table's own keys."""

    @classmethod
    def of(cls, base: Mapping[str, Any], change: Mapping[str, Any]) -> "OverTable | None":
        is_table = "kind" not in base and not TABLE_KEYS.isdisjoint(base)
        if isinstance(base, cls) or (is_table and ("kind" in change or base.keys() <= TABLE_KEYS)):
            merged = cls(base)
            merged.former = getattr(base, "former", frozenset(base)) - change.keys()
            return merged
        return None

    def changes(self) -> dict[str, Any]:
        return {key: value for key, value in self.items() if key not in self.former}
