"""Pydantic's findings, put as plain messages that name the file, line and key."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from pydantic import (
    BaseModel,
    ValidationError,
)

from hstock_jax._errors import InputError, printable, quoted, sentence, suggestion


@dataclass(frozen=True)
class Fault:
    keys: tuple[str, ...]
    place: str
    before: str
    after: str

    def message(self, default_place: str) -> str:
        key = quoted(".".join(self.keys)) if self.keys else ""
        text = f"{self.before}{key}{self.after}".lstrip(": ")
        place = self.place or default_place
        return f"{place}: {text}" if place else text


class FaultsError(ValueError):
    def __init__(self, faults: list[Fault]) -> None:
        super().__init__("invalid spec")
        self.faults = faults


_EXPECTED = {
    "model_type": 'must hold lines of the form "key: value"',
    "model_attributes_type": 'must hold lines of the form "key: value"',
    "dict_type": 'must hold lines of the form "key: value"',
    "tuple_type": "must be a list: in [ ], or with a dash before each item",
    "list_type": "must be a list: in [ ], or with a dash before each item",
    "string_type": "must be text",
    "bool_parsing": "must be true or false",
    "bool_type": "must be true or false",
}


def faults_in(error: ValidationError, data: Any, spec: type[BaseModel]) -> list[Fault]:
    faults: list[Fault] = []
    for found in error.errors(include_url=False):
        keys, place, value = _follow(found["loc"], data)
        context = found.get("ctx", {})
        cause = context.get("error")
        if isinstance(cause, FaultsError):
            faults += [
                replace(fault, keys=keys + fault.keys, place=fault.place or place)
                if fault.after
                else fault
                for fault in cause.faults
            ]
        elif isinstance(cause, InputError) and cause.key:
            faults.append(Fault((*keys, cause.key), place, "", f": {cause.cause}"))
        elif isinstance(cause, InputError):
            faults.append(Fault((), "", str(cause), ""))
        elif found["type"] in ("extra_forbidden", "invalid_key"):
            key, mistaken = str(found["loc"][-1]), getattr(spec, "mistaken_keys", {})
            meant = difflib.get_close_matches(key.lower()[:200], mistaken, n=1, cutoff=0.75)
            hint = mistaken[meant[0]] if meant else suggestion(key, spec.model_fields)
            faults.append(Fault(keys, place, "unknown key ", f"; {hint}"))
        elif found["type"] == "too_short" and value:
            continue  # Its items' own faults are listed.
        elif found["type"] == "missing":
            faults.append(Fault((*keys, str(found["loc"][-1])), place, "", " is needed."))
        elif found["type"] == "union_tag_not_found":
            faults.append(Fault((*keys, "kind"), place, "", " is needed."))
        elif found["type"] == "union_tag_invalid":
            kinds = [kind.strip("' ") for kind in context["expected_tags"].split(",")]
            after = f": unknown kind {quoted(context['tag'])}; {suggestion(context['tag'], kinds)}"
            faults.append(Fault(keys, place, "", after))
        else:
            text = str(cause or _EXPECTED.get(found["type"], found["msg"]))
            text = printable(text.replace("Input should", "must").replace("Tuple should", "must"))
            shown = f"{quoted(value)} " if isinstance(value, str | int | float) else ""
            after = f" has no value; it {text}" if value is None else f": {shown}{text}"
            faults.append(Fault(keys, place, "", sentence(after)))
    return faults


def _follow(location: tuple[int | str, ...], data: Any) -> tuple[tuple[str, ...], str, Any]:
    """The keys of an error's location that the user wrote, with the place and value there."""
    keys: list[str] = []
    place = ""
    for step in location:
        if isinstance(data, Mapping) and step in data:
            place = getattr(next(key for key in data if key == step), "place", "") or place
        elif not (isinstance(data, list | tuple) and isinstance(step, int) and step < len(data)):
            continue
        keys.append(str(step))
        data = data[step]
        place = getattr(data, "place", "") or place
    return tuple(keys), place, data
