"""The kinds of value that a spec's fields hold: numbers within bounds, files and periods."""

import math
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, GetCoreSchemaHandler
from pydantic_core import core_schema

from hstock_jax import _limits
from hstock_jax._errors import InputError, quoted
from hstock_jax._specs.numbers import Bounds, parse_number
from hstock_jax._specs.years import parse_period


@dataclass(frozen=True, kw_only=True)
class Number(Bounds):
    """Annotates a field as a number within bounds, however it is typed."""

    def read(self, value: Any) -> float:
        if isinstance(value, str):
            # In YAML a lone point is a decimal point.
            lone_point = value.count(".") == 1 and "," not in value
            # Sums in pounds have one too, so there a comma is no decimal mark.
            number = parse_number(value, self, "." if lone_point or "£" in value else None)
        elif isinstance(value, numbers.Real) and not isinstance(value, bool):
            number = float(value)
        else:
            raise ValueError(f"must be {self.describe()}")
        if not (math.isfinite(number) and self.holds(number)):
            raise ValueError(self.fault(number))
        return int(number) if self.whole else number

    def argument(self, name: str, value: Any) -> float:
        """Check a number that was passed to a function or typed as an option."""
        try:
            return self.read(value)
        except ValueError as error:
            raise InputError(f"{name}: {quoted(value)} {error}.") from None

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return core_schema.no_info_before_validator_function(self.read, handler(source))

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        low = {"exclusiveMinimum": 0} if self.positive else {"minimum": self.low}
        kind = "integer" if self.whole else "number"
        return {"type": [kind, "string"], **low, "maximum": self.high}


def resolve_path(value: Any) -> Path:
    """A path as written in a document, made relative to the working folder where it can be."""
    if not isinstance(value, str | os.PathLike) or "\0" in str(value) or not str(value).strip():
        raise ValueError("must be the path of a file")
    folder: Path = getattr(value, "folder", Path())
    path = folder / os.path.expanduser(value)  # noqa: PTH111 (pathlib's raises on "~nobody")
    if "\\" in str(value) and not os.path.lexists(path):
        path = folder / str(value).replace("\\", "/")
    # Links are not followed, so that a path into results/ stays the name that its rule gives it.
    absolute = Path(os.path.normpath(path.absolute()))
    if absolute.is_relative_to(Path.cwd()) and os.path.realpath(absolute) == os.path.realpath(path):
        return absolute.relative_to(Path.cwd())
    return path


def is_yaml(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and str(value).lower().endswith((".yaml", ".yml"))


File = Annotated[Path, BeforeValidator(resolve_path)]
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


def _as_tuple(value: Any) -> tuple[Any, ...]:
    """One value, or several in any kind of list."""
    is_several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    return tuple(value) if is_several else (value,)


T = TypeVar("T")
Several = Annotated[tuple[T, ...], BeforeValidator(_as_tuple, str | float | list[Any])]
"""A list, whose brackets may be left out around a single item."""
OneOrMore = Several[str]


def _read_period(value: Any) -> tuple[int | None, int | None]:
    if not isinstance(value, list | tuple):
        return parse_period(str(value), split_years=False)
    if len(value) not in (1, 2):
        raise ValueError("must be a year, or a first and a last: [2020, 2100]")
    first, last = (None if year is None else int(YEAR.read(year)) for year in (value[0], value[-1]))
    if first is not None and last is not None and first > last:
        raise ValueError("ends before it starts")
    return first, last


def _read_closed_period(value: Any) -> tuple[int | None, int | None]:
    if None in (period := _read_period(value)):
        raise ValueError("needs a first and a last year: [2020, 2100]")
    return period


_PERIOD_FORMS = int | str | list[int | None]
Period = Annotated[tuple[int | None, int | None], BeforeValidator(_read_period, _PERIOD_FORMS)]
ClosedPeriod = Annotated[tuple[int, int], BeforeValidator(_read_closed_period, _PERIOD_FORMS)]


def check_shares(shares: Sequence[float]) -> None:
    # Thirds typed as 33.3% pass, and are then scaled to add up exactly.
    if abs(sum(shares) - 1) > 0.002:
        raise ValueError(f"the shares add up to {100 * sum(shares):g}%, not 100%")


def union(lists: Iterable[Iterable[T]]) -> list[T]:
    """Each item of some lists once, in the order in which they first appear."""
    return list(dict.fromkeys(item for items in lists for item in items))
