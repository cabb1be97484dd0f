"""A study's `types` in their short forms: a table with a row for each, and `*` for all of them."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hstock_jax import _limits
from hstock_jax._dwelling.lifetimes import DURATION, SHAPE
from hstock_jax._dwelling.spec import Model
from hstock_jax._errors import InputError, note, quoted, suggestion
from hstock_jax._specs.documents import Typed
from hstock_jax._specs.fields import AMOUNT, POSITIVE, SHARE, YEARS, is_yaml
from hstock_jax._specs.numbers import Bounds
from hstock_jax._specs.overrides import EVERY, LATER, as_table, is_frame, overridden
from hstock_jax._stock.own_amounts import stated_amount
from hstock_jax._stock.scenarios import without_dropped
from hstock_jax._stock.stock import TYPE
from hstock_jax._tables.columns import Column, bare, squeezed
from hstock_jax._tables.source import Source

_A_YEAR = "(?:annual|yearly|(?:per|a)year|pa)?"
_COLUMNS = (
    Column("costs.construction", POSITIVE, "(construction|(re|new)?build(ing)?)(cost)?"),
    Column("costs.maintenance", AMOUNT, f"{_A_YEAR}(maintenance|repairs?)(costs?)?{_A_YEAR}"),
    Column("costs.demolition", AMOUNT, "demolition(cost)?"),
    Column("structural_life", YEARS, "structurallife(years)?"),
    Column("mortality.kind", "text", "mortality|lifetime(family|distribution)"),
    Column("mortality.shape", SHAPE, "(weibull|lifetime)?shape"),
    Column("mortality.scale", DURATION, "(weibull|lifetime)?scale"),
    Column("mortality.mean", DURATION, "meanlife(time)?"),
    Column("mortality.std", DURATION, "(lifetime)?(std|sd|standarddeviation)"),
    Column("mortality.median", DURATION, "medianlife(time)?"),
    *(Column(key, bounds) for key, bounds in Model.bounds().items() if key != "structural_life"),
    *map(Column, ("defaults", "currency", "renewal", "depreciation")),
)
_PER_M2 = r"(?:/|\bper )\s*(?:m2|m²|sq ?m)"
_ENERGY = r"\b(?:[km]wh|[mg]j|use|usage|consumption|demand)\b"
_MASS = r"\b(?:kg|t|tonnes?|m3)\b"
_MOST_PER_M2 = 1_000
"""A yearly use above this is taken for a whole dwelling's, unless its heading says per m2."""


class _Meaning(NamedTuple):
    """The model's key that a heading stands for, and what its figures are multiplied by."""

    key: str
    kind: Any
    factor: float = 1
    doubt: str = ""
    """What is assumed of its figures, if the heading does not say."""


def expanded_types(given: Any, flows: Sequence[str]) -> Any:
    """Each type's own mapping, by name. `flows` are the names that prices and factors use."""
    given = given if is_yaml(given) else as_table(given)
    if not isinstance(given, Mapping):
        return given
    types = {key: given[key] for key in given if key not in (EVERY, LATER)}
    changes = [{EVERY: given[EVERY]}, *given.get(LATER, ())] if EVERY in given else []
    if _is_table(types):
        of_table = {*Source.model_fields, *Model.model_fields}
        for change in changes:
            types = overridden(types, {key: change[key] for key in change if key in of_table})
        types = _from_table(types, flows)
        changes = [{key: one[key] for key in one if key not in of_table} for one in changes]
    for_all: list[Any] = []
    for change in changes:
        if EVERY in change:
            for_all.append(change[EVERY] or {})
            types = _changed(types, dict.fromkeys(types, for_all[-1]))
        before, types = types, _changed(types, {k: change[k] for k in change if k != EVERY})
        for one in for_all:  # A type that a scenario adds is one of all the types too.
            types = _changed(types, {name: one for name in types if name not in before})
    if changes and not types:
        raise ValueError(f'"types.{EVERY}" stands for each of the "types", and there are none')
    return types


def _is_table(given: Mapping[str, Any]) -> bool:
    """A type may itself be called "frame" or "rows", so the value must be a table too."""
    file = given.get("file")
    is_file = isinstance(file, str | os.PathLike) and not is_yaml(file)
    return is_file or isinstance(given.get("rows"), list) or is_frame(given.get("frame"))


def _changed(types: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Types with changes by name. An empty value drops its key."""
    return without_dropped(overridden({"types": types}, {"types": changes})["types"], types)


def _from_table(given: dict[str, Any], flows: Sequence[str]) -> dict[str, Any]:
    """Beside the table's own keys stand a model's keys, which all types share, and types' names."""
    source = Source.load({key: given.pop(key) for key in Source.model_fields if key in given})
    shared = {key: given.pop(key) for key in list(given) if key in Model.model_fields}

    def column(heading: str) -> Column | None:
        meaning = _meaning(heading, flows)
        return Column(heading, meaning.kind, gaps=True) if meaning else None

    named = filter(None, map(column, source.columns))
    table = source.table(TYPE, *named, others=column, most_rows=_limits.TYPES)
    table.refuse_repeats("type")
    meanings: dict[str, _Meaning] = {}
    for values in table.checked().drop("type"):
        heading, meaning = values.name, _meaning(values.name, flows)
        assert meaning
        if any(other.key == meaning.key for other in meanings.values()):
            raise InputError(f"{table.name}: two columns could each be {meaning.key}. Rename one.")
        if meaning.doubt and meaning.key.startswith("use.") and (values > _MOST_PER_M2).any():
            raise InputError(
                f"{table.name}: a type's use is per m2, but {quoted(heading)} seems to be for a "
                'whole dwelling. If it is not, put "per m2" in the heading.'
            )
        if meaning.doubt:
            note("amount-basis", f"{quoted(heading)} is taken as {meaning.doubt}.", table.name)
        meanings[heading] = meaning
    types = {}
    for index, row in enumerate(table.frame.to_dicts()):
        place = f"{table.name}, {table.place(index)}"
        own: dict[str, Any] = {
            Typed.at(key, place, Path()): value if kind == "text" else value * factor
            for heading, (key, kind, factor, _) in meanings.items()
            if (value := row[heading]) is not None
        }
        types[row["type"]] = overridden(shared, own)
    for name, change in given.items():
        if name not in types and not (isinstance(change, Mapping) or is_yaml(change)):
            hint = suggestion(name, [*types, *Model.model_fields, *Source.model_fields])
            raise InputError(f"unknown key {quoted(name)}; {hint}", key="types")
    return _changed(types, given)


def _meaning(heading: str, flows: Sequence[str]) -> _Meaning | None:
    if amount := stated_amount(heading, ()):
        if amount.basis not in (None, "per dwelling"):
            return None
        kind = POSITIVE if amount.key == "floor_area" else AMOUNT
        return _Meaning(amount.key, kind, amount.factor or 1, "" if amount.factor else "yearly")
    is_per_m2 = bool(re.search(_PER_M2, heading.casefold()))
    text = bare(re.sub(r"(?i)per (dwelling|home|unit)", "", heading))
    for column in () if is_per_m2 or re.search("(?i)week|month", heading) else _COLUMNS:
        if re.fullmatch(f"{squeezed(column.name)}|{column.aliases or '-'}", text):
            return _Meaning(column.name, column.kind)
    section, dot, rest = heading.partition(".")
    if dot and section in Model.model_fields:
        return _Meaning(heading, "text" if rest == "kind" else Bounds(percent=True))
    return _flow(heading.casefold(), is_per_m2, flows)


def _flow(heading: str, is_per_m2: bool, flows: Sequence[str]) -> _Meaning | None:
    """A heading such as "Gas (kWh/m2)", "Gas saved" or "Steel (kg per m2)"."""
    saved = r"\bsav(?:ed|ings?)\b"
    text = heading.replace("_", " ")
    fillers = rf"\(.*|\[.*|{_PER_M2}.*|{_ENERGY}|{_MASS}|{saved}|\b(?:annual|yearly)\b|[%.]"
    name = " ".join(re.sub(fillers, "", text).split())
    name = next((one for one in flows if squeezed(one) == squeezed(name)), name)
    if name and re.search(saved, text) and not re.search(r"wh\b|[mg]j\b", text):
        return _Meaning(f"use_saved.{name}", SHARE)
    if name and re.search(_ENERGY, text) and not re.search(saved, text):
        return _Meaning(f"use.{name}", AMOUNT, doubt="" if is_per_m2 else "per m2")
    if name and is_per_m2 and re.search(_MASS, text) and not re.search(r"year|\byr|annu", text):
        return _Meaning(f"intensities.per_m2.{name}", Bounds())
    return None
