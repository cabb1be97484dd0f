"""The base of every typed spec, and its faults as messages that name the file, line and key."""

import difflib
import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, model_validator

from hstock_jax import _limits
from hstock_jax._errors import (
    InputError,
    collected_notes,
    dotted,
    printable,
    quoted,
    sentence,
    suggestion,
)
from hstock_jax._specs.documents import read_yaml
from hstock_jax._specs.fields import is_yaml, resolve_path
from hstock_jax._specs.numbers import Bounds, Numbers
from hstock_jax._specs.overrides import is_frame, nested, overridden
from hstock_jax._specs.text import FileCache, decode, read_bytes

SpecSource = str | os.PathLike[str] | Mapping[str, Any]
"""A spec as a caller gives it: the path of a YAML file, or its contents."""


class Spec(BaseModel):
    """A frozen, checked description of something to compute."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        defer_build=True,
        coerce_numbers_to_str=True,
    )
    in_own_file: ClassVar[bool] = False
    """Whether a YAML file's path, or `{file: path, ...changes}`, may stand for this spec."""

    has_own_keys: ClassVar[bool] = False
    """Whether its keys may also be years, or names of the user's own."""

    mistaken_keys: ClassVar[Mapping[str, str]] = {}
    """What to say of an unknown key whose nearest spelling would mean something else."""

    @classmethod
    def load(
        cls, source: Any, *overrides: Mapping[str, Any] | None, files: FileCache | None = None
    ) -> Self:
        """Check a file or a mapping, with overrides by dotted key, or raise an InputError."""
        if isinstance(source, cls) and not any(overrides):
            return source
        is_path = isinstance(source, str | os.PathLike)
        document = source.document() if isinstance(source, Spec) else source
        if is_path and (cls.in_own_file or is_yaml(source)):
            document = read_yaml(Path(str(source)))
        elif is_frame(source):
            document = {"frame": source}
        elif is_path:
            document = {"file": source}
        document = reduce(overridden, overrides, {} if document is None else document)
        try:
            return cls.model_validate(document, context=files or FileCache())
        except ValidationError as error:
            path = str(source) if is_path else ""
            messages = [fault.message(path) for fault in _faults_in(error, {}, cls)]
            raise InputError("\n".join(dict.fromkeys(messages))) from None

    @classmethod
    def expand(cls, document: Any) -> Any:
        """Turn a short way of writing this spec into the full mapping."""
        if cls.in_own_file and isinstance(document, str | os.PathLike):
            document = {"file": document}
        if cls.in_own_file and isinstance(document, Mapping):
            return _with_included(document, ())
        return {} if document is None else document

    @classmethod
    def with_tables_expanded(cls, document: Any, files: FileCache) -> Any:
        """Read any table that stands for keys of this spec, and write those keys out."""
        return document

    def check(self) -> None:
        """Raise a ValueError if the fields, each valid alone, do not fit together."""

    @model_validator(mode="wrap")
    @classmethod
    def _validate(cls, value: Any, handler: Callable[[Any], Self], info: ValidationInfo) -> Self:
        if isinstance(value, cls):
            return value
        data = cls.with_tables_expanded(nested(cls.expand(value)), info.context or FileCache())
        try:
            spec = handler(data)
        except ValidationError as error:
            raise FaultsError(list(_faults_in(error, data, cls))) from None
        try:
            spec.check()
        except ValueError as error:
            place = getattr(next(iter(data), None), "place", "")
            raise FaultsError([Fault((), place, f": {error}.")]) from None
        return spec

    def document(self) -> dict[str, Any]:
        """The keys that were stated, as plain data that loads back to an equal spec."""
        return self.model_dump(mode="json", exclude_unset=True)

    def for_display(self) -> dict[str, Any]:
        """The keys that were stated, for display, with a mention in place of any data frame."""
        return self.model_dump(mode="json", exclude_unset=True, fallback=lambda _: "a data frame")

    def files(self) -> list[Path]:
        """Every data file that this spec reads."""
        return sorted(_paths_in(self))

    def resolved(self, reader: Any) -> Any:
        """This spec's inputs: an equal spec in which each table is checked and written out.

        A spec that needs more than its own keys to read a table leaves that to the one above it.
        """
        parts = {name: _resolved(part, name, reader) for name, part in self}
        changes = {name: part for name, part in parts.items() if part is not getattr(self, name)}
        return self.model_copy(update=changes) if changes else self

    @classmethod
    def bounds(cls) -> dict[str, Bounds]:
        """The valid range of each of this spec's own numeric fields."""
        bounds = {}
        for name, field in cls.model_fields.items():
            in_union = (mark for option in get_args(field.annotation) for mark in get_args(option))
            for mark in (*field.metadata, *in_union):
                if isinstance(mark, Bounds) and name != "multiply":
                    bounds[name] = mark
        return bounds

    def numbers(self) -> Numbers:
        """Each numeric parameter by its dotted key, with its value and bounds."""
        numbers: Numbers = {}
        bounds = self.bounds()
        for name, value in self:
            if name in bounds and not isinstance(value, dict | None):
                numbers[name] = value, bounds[name]
            elif isinstance(value, Spec):
                numbers |= {f"{name}.{key}": item for key, item in value.numbers().items()}
        return numbers


@contextmanager
def located(source: Any, *overrides: Mapping[str, Any] | None) -> Iterator[None]:
    """Give each error that carries a key the file and the line where that key was stated."""
    try:
        yield
    except InputError as error:
        if error.key is None or error.place:
            raise
        place = ""
        with suppress(InputError), collected_notes():
            place = _place_of(error.key, reduce(overridden, overrides, _as_mapping(source)))
        if isinstance(source, str | os.PathLike) and str(source) not in error.cause:
            place = place or str(source)
        raise InputError(error.cause, key=error.key, place=place) from None


def _as_mapping(value: Any) -> Any:
    """A part of a document as a mapping, with any YAML file that it names read in."""
    value = {"file": value} if is_yaml(value) else value
    if isinstance(value, list):
        return {str(position): item for position, item in enumerate(value)}
    if not isinstance(value, Mapping):
        return {}
    return overridden({}, _with_included(value, ()) if is_yaml(value.get("file")) else value)


def _place_of(key: str, document: Mapping[str, Any]) -> str:
    """The file and line of a dotted key in a document, or else of the nearest key above it."""
    for name, value in document.items():
        if f"{key}.".startswith(f"{name}."):
            inner = _place_of(key[len(name) + 1 :], _as_mapping(value))
            return inner or getattr(value, "place", "") or getattr(name, "place", "")
    return ""


def _with_included(document: Mapping[str, Any], chain: tuple[Path, ...]) -> Any:
    """Lay a document over the YAML file that it names, which may in turn name another."""
    if "file" not in document:
        return document
    path = resolve_path(document["file"])
    if path.resolve() in chain or len(chain) > _limits.YAML_DEPTH:
        raise InputError(f'{path}: its "file" leads back to itself, or through too many others.')
    included = _with_included(read_yaml(path), (*chain, path.resolve()))
    return overridden(included, {key: value for key, value in document.items() if key != "file"})


def _resolved(part: Any, key: object, reader: Any) -> Any:
    if isinstance(part, Spec):
        with reader.under(key) as inner:
            return part.resolved(inner)
    if isinstance(part, dict) and part:
        return {name: _resolved(item, dotted(key, name), reader) for name, item in part.items()}
    if isinstance(part, tuple) and part:
        return tuple(_resolved(item, dotted(key, i), reader) for i, item in enumerate(part))
    return part


def _paths_in(value: Any) -> set[Path]:
    if isinstance(value, Spec | dict):
        value = tuple(dict(value).values())
    if isinstance(value, tuple):
        return set().union(*map(_paths_in, value))
    return {value} if isinstance(value, Path) else set()


S = TypeVar("S", bound=Spec)


def read_versioned(path: Path, spec: type[S], limit: int) -> S:
    """Read a JSON file that hstock wrote, checking its format and its version."""
    kind, version = (spec.model_fields[name].default for name in ("format", "format_version"))
    text = decode(read_bytes(path, limit), path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != kind:
        raise InputError(f"{path}: not an {kind} file, or damaged.")
    if document.get("format_version") not in range(1, version + 1):
        raise InputError(
            f"{path}: its format version is {document.get('format_version')!r}, and this hstock "
            f"opens up to {version}. Upgrade hstock."
        )
    try:
        return spec.load(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


@dataclass(frozen=True)
class Fault:
    """One mistake in a document, as the words that go `before` and `after` its dotted key."""

    keys: tuple[str, ...]
    place: str
    after: str
    before: str = ""

    def message(self, default_place: str) -> str:
        key = quoted(".".join(self.keys)) if self.keys else ""
        text = f"{self.before}{key}{self.after}".lstrip(": ")
        place = self.place or default_place
        return f"{place}: {text}" if place else text


class FaultsError(ValueError):
    def __init__(self, faults: list[Fault]) -> None:
        super().__init__("invalid spec")
        self.faults = faults


_MESSAGES = {
    "model_type": 'must hold lines of the form "key: value"',
    "model_attributes_type": 'must hold lines of the form "key: value"',
    "dict_type": 'must hold lines of the form "key: value"',
    "tuple_type": "must be a list: in [ ], or with a dash before each item",
    "list_type": "must be a list: in [ ], or with a dash before each item",
    "string_type": "must be text",
    "bool_parsing": "must be true or false",
    "bool_type": "must be true or false",
}


def _faults_in(error: ValidationError, data: Any, spec: type[Spec]) -> Iterator[Fault]:
    for details in error.errors(include_url=False):
        keys, place, value = _follow_location(details["loc"], data)
        error_type, context = details["type"], details.get("ctx", {})
        cause = context.get("error")
        if isinstance(cause, FaultsError):
            for fault in cause.faults:
                nested_fault = replace(fault, keys=keys + fault.keys, place=fault.place or place)
                yield nested_fault if fault.after else fault
        elif isinstance(cause, InputError) and cause.key:
            yield Fault((*keys, cause.key), cause.place or place, f": {cause.cause}")
        elif isinstance(cause, InputError):
            yield Fault((), "", "", before=str(cause))
        elif error_type in ("extra_forbidden", "invalid_key"):
            key, mistaken = str(details["loc"][-1]), spec.mistaken_keys
            meant = difflib.get_close_matches(key.lower()[:200], mistaken, n=1, cutoff=0.75)
            hint = mistaken[meant[0]] if meant else suggestion(key, spec.model_fields)
            yield Fault(keys, place, f"; {hint}", before="unknown key ")
        elif error_type == "too_short" and value:
            continue  # Its items' own faults are listed.
        elif error_type == "missing":
            yield Fault((*keys, str(details["loc"][-1])), place, " is needed.")
        elif error_type == "union_tag_not_found":
            yield Fault((*keys, "kind"), place, " is needed.")
        elif error_type == "union_tag_invalid":
            kinds = [kind.strip("' ") for kind in context["expected_tags"].split(",")]
            hint = suggestion(context["tag"], kinds)
            yield Fault(keys, place, f": unknown kind {quoted(context['tag'])}; {hint}")
        else:
            text = str(cause or _MESSAGES.get(error_type, details["msg"]))
            text = printable(text.replace("Input should", "must").replace("Tuple should", "must"))
            shown = f"{quoted(value)} " if isinstance(value, str | int | float) else ""
            after = f" has no value; it {text}" if value is None else f": {shown}{text}"
            yield Fault(keys, place, sentence(after))


def _follow_location(location: tuple[Any, ...], data: Any) -> tuple[tuple[str, ...], str, Any]:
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
