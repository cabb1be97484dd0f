"""A study's `types` in their short forms: a table with a row for each, and `*` for all of them.

A table of types states keys of the study, which an override or a scenario may change by name. So
it is spelled out as the spec is loaded, as a model's own file is.
"""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from hstock_jax import _limits
from hstock_jax._dwelling.spec import Model
from hstock_jax._errors import InputError, errors_under, note, quoted, suggestion
from hstock_jax._specs.documents import LocatedText
from hstock_jax._specs.fields import is_yaml
from hstock_jax._specs.overrides import (
    ALL_TYPES,
    DEFERRED,
    as_table,
    is_frame,
    overridden,
    without_dropped,
)
from hstock_jax._stock.headings import TYPE, KeyHeading, key_heading
from hstock_jax._tables.columns import InputColumn
from hstock_jax._tables.reader import Reader, Table
from hstock_jax._tables.source import Source

_MOST_PER_M2 = 1_000
"""A yearly use above this is taken for a whole dwelling's, unless its heading says per m2."""


def expanded_types(section: Any, flows: Sequence[str], reader: Reader) -> Any:
    """Each type's own mapping, by name. `flows` are the names that prices and factors use."""
    section = section if is_yaml(section) else as_table(section)
    if not isinstance(section, Mapping):
        return section
    types = {key: section[key] for key in section if key not in (ALL_TYPES, DEFERRED)}
    changes = []
    if ALL_TYPES in section:
        changes = [{ALL_TYPES: section[ALL_TYPES]}, *section.get(DEFERRED, ())]
    if _is_table(types):
        of_table = {*Source.model_fields, *Model.model_fields}
        for change in changes:
            types = overridden(types, {key: change[key] for key in change if key in of_table})
        types = _from_table(types, flows, reader)
        changes = [
            {key: change[key] for key in change if key not in of_table} for change in changes
        ]
    for_all: list[Any] = []
    for change in changes:
        if ALL_TYPES in change:
            for_all.append(change[ALL_TYPES] or {})
            types = _changed(types, dict.fromkeys(types, for_all[-1]))
        before, types = types, _changed(types, {k: change[k] for k in change if k != ALL_TYPES})
        for shared in for_all:  # A type that a scenario adds is one of all the types too.
            types = _changed(types, {name: shared for name in types if name not in before})
    if changes and not types:
        raise ValueError(f'"types.{ALL_TYPES}" stands for each of the "types", and there are none')
    return types


def _is_table(section: Mapping[str, Any]) -> bool:
    """A type may itself be called "frame" or "rows", so the value must be a table too."""
    file = section.get("file")
    is_file = isinstance(file, str | os.PathLike) and not is_yaml(file)
    return is_file or isinstance(section.get("rows"), list) or is_frame(section.get("frame"))


def _changed(types: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Types with changes by name. An empty value drops its key."""
    return without_dropped(overridden({"types": types}, {"types": changes})["types"], types)


def _from_table(section: dict[str, Any], flows: Sequence[str], reader: Reader) -> dict[str, Any]:
    """Beside the table's own keys stand a model's keys, which all types share, and types' names."""
    source = Source.load({key: section.pop(key) for key in Source.model_fields if key in section})
    shared = {key: section.pop(key) for key in list(section) if key in Model.model_fields}
    read = partial(_read, source, flows, reader.unlisted())
    with errors_under("types"):
        table, keys_by_type = reader.files.once((repr(source), id(source.frame), *flows), read)
    reader.record(table)
    types = {name: overridden(shared, keys) for name, keys in keys_by_type.items()}
    for name, change in section.items():
        if name not in types and not (isinstance(change, Mapping) or is_yaml(change)):
            hint = suggestion(name, [*types, *Model.model_fields, *Source.model_fields])
            place = getattr(name, "place", "")
            raise InputError(f"unknown key {quoted(name)}; {hint}", key="types", place=place)
    return _changed(types, section)


def _read(
    source: Source, flows: Sequence[str], reader: Reader
) -> tuple[Table, dict[str, dict[str, Any]]]:
    """The table, and the dotted keys that it states for each type."""

    def column(heading: str) -> InputColumn | None:
        meaning = key_heading(heading, flows)
        return InputColumn(heading, meaning.kind, gaps=True) if meaning else None

    named = filter(None, map(column, source.columns))
    table = reader.table(source, TYPE, *named, other_columns=column, most_rows=_limits.TYPES)
    table.refuse_repeats("type")
    meanings: dict[str, KeyHeading] = {}
    for values in table.checked().drop("type"):
        heading, meaning = values.name, key_heading(values.name, flows)
        assert meaning
        if any(earlier.key == meaning.key for earlier in meanings.values()):
            raise InputError(f"{table.name}: two columns could each be {meaning.key}. Rename one.")
        if meaning.assumed and meaning.key.startswith("use.") and (values > _MOST_PER_M2).any():
            raise InputError(
                f"{table.name}: a type's use is per m2, but {quoted(heading)} seems to be for a "
                'whole dwelling. If it is not, put "per m2" in the heading.'
            )
        if meaning.assumed:
            note("amount-basis", f"{quoted(heading)} is taken as {meaning.assumed}.", table.name)
        meanings[heading] = meaning
    types: dict[str, dict[str, Any]] = {}
    for index, row in enumerate(table.frame.to_dicts()):
        place, keys = f"{table.name}, {table.place(index)}", types.setdefault(row["type"], {})
        for heading, (key, kind, factor, _) in meanings.items():
            if (value := row[heading]) is not None:
                keys[LocatedText.at(key, place)] = value if kind == "text" else value * factor
    table.reread = None  # It would keep the cache that keeps the table, and so every file.
    return table, types
