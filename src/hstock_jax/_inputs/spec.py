"""The base of every typed spec, and pydantic's findings put as plain messages."""

import math
import numbers
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetCoreSchemaHandler,
    ValidationError,
    model_validator,
)
from pydantic_core import core_schema

from hstock_jax import _limits
from hstock_jax._errors import InputError, printable, quoted, suggestion
from hstock_jax._inputs.documents import overridden, read_yaml
from hstock_jax._inputs.numbers import Bounds, parse_number
from hstock_jax._inputs.years import parse_period

Given = str | os.PathLike[str] | Mapping[str, Any]
"""A spec as a caller gives it: the path of a YAML file, or its contents."""


@dataclass(frozen=True, kw_only=True)
class Number(Bounds):
    """Annotates a field as a number within bounds, however it is typed."""

    def read(self, given: Any) -> float:
        if isinstance(given, str):
            # In YAML a lone point is a decimal point.
            lone_point = given.count(".") == 1 and "," not in given
            value = parse_number(given, self, "." if lone_point else None)
        elif isinstance(given, numbers.Real) and not isinstance(given, bool):
            value = float(given)
        else:
            raise ValueError(f"must be {self.describe()}")
        if not (math.isfinite(value) and self.holds(value)):
            raise ValueError(self.fault(value))
        return int(value) if self.whole else value

    def argument(self, name: str, given: Any) -> float:
        """Check a number that was passed to a function or typed as an option."""
        try:
            return self.read(given)
        except ValueError as error:
            raise InputError(f"{name}: {quoted(given)} {error}.") from None

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return core_schema.no_info_before_validator_function(self.read, handler(source))

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        low = {"exclusiveMinimum": 0} if self.positive else {"minimum": self.low}
        kind = "integer" if self.whole else "number"
        return {"type": [kind, "string"], **low, "maximum": self.high}


def locate(given: Any) -> Path:
    """A path as written in a document, made relative to the working folder where it can be."""
    if not isinstance(given, str | os.PathLike) or "\0" in str(given) or not str(given).strip():
        raise ValueError("must be the path of a file")
    folder: Path = getattr(given, "folder", Path())
    path = folder / os.path.expanduser(given)  # noqa: PTH111 (pathlib's raises on "~nobody")
    if "\\" in str(given) and not os.path.lexists(path):
        path = folder / str(given).replace("\\", "/")
    if ".." in path.parts and path.resolve().is_relative_to(Path.cwd()):
        return path.resolve().relative_to(Path.cwd())
    return path


def is_yaml(given: Any) -> bool:
    return isinstance(given, str | os.PathLike) and str(given).lower().endswith((".yaml", ".yml"))


File = Annotated[Path, BeforeValidator(locate)]
AMOUNT = Number(low=0)
POSITIVE = Number(positive=True)
SHARE = Number(low=0, high=1, percent=True)
GROWTH = Number(low=-0.2, high=0.2, percent=True)
YEARS = Number(low=1, high=_limits.AGES, whole=True, unit="years")
AGE = Number(low=0, high=_limits.AGES - 1, whole=True, unit="years")
YEAR = Number(low=0, high=9999, whole=True)
Amount = Annotated[float, AMOUNT]
Positive = Annotated[float, POSITIVE]
Share = Annotated[float, SHARE]
Growth = Annotated[float, GROWTH]
Years = Annotated[int, YEARS]
Year = Annotated[int, YEAR]


def _period(given: Any) -> tuple[int | None, int | None]:
    if not isinstance(given, list | tuple):
        return parse_period(str(given))
    if len(given) not in (1, 2):
        raise ValueError("must be a year, or a first and a last: [2020, 2100]")
    first, last = (None if year is None else int(YEAR.read(year)) for year in (given[0], given[-1]))
    if first is not None and last is not None and first > last:
        raise ValueError("ends before it starts")
    return first, last


def _closed_period(given: Any) -> tuple[int | None, int | None]:
    if None in (period := _period(given)):
        raise ValueError("needs a first and a last year: [2020, 2100]")
    return period


_AS_TYPED = int | str | list[int | None]
Period = Annotated[tuple[int | None, int | None], BeforeValidator(_period, _AS_TYPED)]
ClosedPeriod = Annotated[tuple[int, int], BeforeValidator(_closed_period, _AS_TYPED)]


@dataclass(frozen=True)
class _Fault:
    keys: tuple[str, ...]
    place: str
    before: str
    after: str

    def message(self, default_place: str) -> str:
        key = quoted(".".join(self.keys)) if self.keys else ""
        text = f"{self.before}{key}{self.after}".lstrip(": ")
        place = self.place or default_place
        return f"{place}: {text}" if place else text


class _FaultsError(ValueError):
    def __init__(self, faults: list[_Fault]) -> None:
        super().__init__("invalid spec")
        self.faults = faults


class Spec(BaseModel):
    """A frozen, checked description of something to compute."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        defer_build=True,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )
    in_own_file: ClassVar[bool] = False
    """Whether a YAML file's path, or `{file: path, ...changes}`, may stand for this spec."""

    @classmethod
    def load(cls, given: Any, overrides: Mapping[str, Any] | None = None) -> Self:
        """Check a file or a mapping, with overrides by dotted key, or raise an InputError."""
        if isinstance(given, cls) and not overrides:
            return given
        is_path = isinstance(given, str | os.PathLike)
        document = given.document() if isinstance(given, Spec) else given
        if is_path and (cls.in_own_file or is_yaml(given)):
            document = read_yaml(Path(str(given)))
        elif hasattr(given, "collect_schema"):
            document = {"frame": given}
        elif is_path:
            document = {"file": given}
        try:
            return cls.model_validate(overridden({} if document is None else document, overrides))
        except ValidationError as error:
            messages = [f.message(str(given) if is_path else "") for f in _faults(error, {}, cls)]
            raise InputError("\n".join(dict.fromkeys(messages))) from None

    @classmethod
    def expand(cls, given: Any) -> Any:
        """Turn a short way of writing this spec into the full mapping."""
        if cls.in_own_file and isinstance(given, str | os.PathLike):
            given = {"file": given}
        if cls.in_own_file and isinstance(given, Mapping):
            return _with_included(given, ())
        return {} if given is None else given

    @classmethod
    def ready(cls, given: Any, overrides: Mapping[str, Any] | None = None) -> Self:
        """`load`, with every file that it names read and checked."""
        return cls.load(given, overrides).inlined()

    def check(self) -> None:
        """Raise a ValueError if the fields, each valid alone, do not fit together."""

    @model_validator(mode="wrap")
    @classmethod
    def _validate(cls, given: Any, handler: Callable[[Any], Self]) -> Self:
        if isinstance(given, cls):
            return given
        data = cls.expand(given)
        if isinstance(data, Mapping):
            dotted = {key: value for key, value in data.items() if "." in str(key)}
            data = overridden({k: v for k, v in data.items() if k not in dotted}, dotted)
        try:
            spec = handler(data)
        except ValidationError as error:
            raise _FaultsError(_faults(error, data, cls)) from None
        try:
            spec.check()
        except ValueError as error:
            places = [getattr(key, "place", "") for key in data]
            raise _FaultsError([_Fault((), next(iter(places), ""), "", f": {error}.")]) from None
        return spec

    def document(self) -> dict[str, Any]:
        """What was stated, as plain data that loads back to an equal spec."""
        return self.model_dump(mode="json", exclude_unset=True)

    def files(self) -> list[Path]:
        """Every data file that this spec reads."""
        return sorted({value for value in _leaves(self) if isinstance(value, Path)})

    def inlined(self) -> Any:
        """This spec with each file's checked contents in place of its path."""
        changed = {name: new for name, old in self if (new := _inlined(old)) is not old}
        return self.model_copy(update=changed) if changed else self

    @classmethod
    def bounds(cls) -> dict[str, Bounds]:
        """The valid range of each of this spec's own numeric fields."""
        return {
            name: mark
            for name, field in cls.model_fields.items()
            for mark in (
                *field.metadata,
                *(m for option in get_args(field.annotation) for m in get_args(option)),
            )
            if isinstance(mark, Bounds) and name != "multiply"
        }

    def numbers(self) -> dict[str, tuple[Any, Bounds]]:
        """Each numeric parameter by its dotted key, with its value and bounds."""
        found: dict[str, tuple[Any, Bounds]] = {}
        bounds = self.bounds()
        for name, value in self:
            if name in bounds and value is not None:
                found[name] = value, bounds[name]
            elif isinstance(value, Spec):
                found |= {f"{name}.{key}": item for key, item in value.numbers().items()}
        return found


def _with_included(given: Mapping[str, Any], chain: tuple[Path, ...]) -> Any:
    """A mapping laid over the file that it names, which may name another."""
    if "file" not in given:
        return given
    path = locate(given["file"])
    if path.resolve() in chain or len(chain) > _limits.YAML_DEPTH:
        raise InputError(f'{path}: its "file" leads back to itself, or through too many others.')
    included = _with_included(read_yaml(path), (*chain, path.resolve()))
    return overridden(included, {key: value for key, value in given.items() if key != "file"})


def _inlined(value: Any) -> Any:
    if isinstance(value, Spec):
        return value.inlined()
    if isinstance(value, dict) and value:
        return {key: _inlined(item) for key, item in value.items()}
    return tuple(map(_inlined, value)) if isinstance(value, tuple) and value else value


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, Spec | dict):
        value = tuple(dict(value).values())
    if isinstance(value, tuple):
        for item in value:
            yield from _leaves(item)
    else:
        yield value


_EXPECTED = {
    "model_type": 'must hold lines of the form "key: value"',
    "model_attributes_type": 'must hold lines of the form "key: value"',
    "dict_type": 'must hold lines of the form "key: value"',
    "tuple_type": "must be a list, such as [1, 2]",
    "list_type": "must be a list, such as [1, 2]",
    "string_type": "must be text",
    "bool_parsing": "must be true or false",
    "bool_type": "must be true or false",
}


def _faults(error: ValidationError, data: Any, spec: type[Spec]) -> list[_Fault]:
    faults: list[_Fault] = []
    for found in error.errors(include_url=False):
        keys, place, value = _follow(found["loc"], data)
        context = found.get("ctx", {})
        cause = context.get("error")
        if isinstance(cause, _FaultsError):
            faults += [
                replace(fault, keys=keys + fault.keys, place=fault.place or place)
                for fault in cause.faults
            ]
        elif isinstance(cause, InputError):
            faults.append(_Fault((), "", str(cause), ""))
        elif found["type"] in ("extra_forbidden", "invalid_key"):
            hint = suggestion(found["loc"][-1], spec.model_fields)
            faults.append(_Fault(keys, place, "unknown key ", f"; {hint}"))
        elif found["type"] == "missing":
            faults.append(_Fault((*keys, str(found["loc"][-1])), place, "", " is needed."))
        elif found["type"] == "union_tag_invalid":
            kinds = [kind.strip("' ") for kind in context["expected_tags"].split(",")]
            after = f": unknown kind {quoted(context['tag'])}; {suggestion(context['tag'], kinds)}"
            faults.append(_Fault(keys, place, "", after))
        else:
            text = str(cause or _EXPECTED.get(found["type"], found["msg"]))
            text = printable(text.replace("Input should", "must").replace("Tuple should", "must"))
            shown = f"{quoted(value)} " if isinstance(value, str | int | float) else ""
            after = f" has no value; it {text}" if value is None else f": {shown}{text}"
            faults.append(_Fault(keys, place, "", after if after[-1] in ".?" else f"{after}."))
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
