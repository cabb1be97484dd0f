"""The part of a sweep file that is the same for any kind: the design, and what varies."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from hstock_jax import _limits
from hstock_jax._dwelling.lifetimes import FamilyFit, Lifetime, use_fit
from hstock_jax._errors import InputError, quoted
from hstock_jax._specs.fields import File, Number, OneOrMore, Several, Share, resolve_path
from hstock_jax._specs.spec import Spec
from hstock_jax._sweep.sweepable import Sweepable
from hstock_jax._tables.reader import Reader
from hstock_jax._tables.source import Source

COMMON_ANSWERS = ("quantiles", "losses", "bands", "indices", "tornado", "map", "draws")
LEVELS = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
Device = Literal["auto", "cpu", "gpu", "tpu"]
Precision = Literal["float64", "float32"]
_Value = Annotated[float, Number(percent=True)]
DRAWS = Number(low=1, high=_limits.SCENARIOS, whole=True)
_KEYS_BY_DISTRIBUTION = {
    "uniform": ({"low", "high"}, {"steps"}),
    "triangular": ({"low", "mode", "high"}, set()),
    "normal": ({"mean", "std"}, {"low", "high"}),
    "lognormal": ({"mean", "std"}, {"low", "high"}),
}
"""The keys that each distribution needs, and the others that it allows."""


class Varied(Spec):
    """How one parameter varies. A bare list is `[low, high]`, or in a grid its `values`."""

    distribution: Literal["uniform", "normal", "lognormal", "triangular"] = "uniform"
    low: _Value | None = None
    high: _Value | None = None
    mode: _Value | None = None
    mean: _Value | None = None
    std: Annotated[float, Number(positive=True, percent=True)] | None = None
    steps: Annotated[int, Number(low=2, high=1_000_000, whole=True)] | None = None
    """So many evenly spaced values from `low` to `high`."""
    values: Annotated[tuple[_Value, ...], Field(min_length=1)] | None = None
    """Just these values."""
    fit: File | FamilyFit | None = None
    """For a `mortality`: a file saved by `hstock fit`, whose uncertainty is drawn from."""
    family: Lifetime | None = None
    """Which of its families to draw from. The default is the best."""
    type: str | None = None
    """Which dwelling type's fit to draw from, where the file holds several."""

    @field_validator("fit", mode="wrap")
    @classmethod
    def _file_or_fit(cls, value: Any, handler: Any) -> Any:
        is_fit = isinstance(value, Mapping | FamilyFit)
        return FamilyFit.model_validate(value) if is_fit else resolve_path(value)

    def check(self) -> None:
        keys = {name for name, value in self if value is not None} - {"distribution"}
        needed, allowed = _KEYS_BY_DISTRIBUTION[self.distribution]
        if self.distribution == "uniform" and "fit" in keys:
            needed, allowed = {"fit"}, {"family", "type"}
        elif self.distribution == "uniform" and "values" in keys:
            needed, allowed = {"values"}, set()
        if missing := needed - keys:
            raise ValueError(f"a {self.distribution} distribution needs {_and(missing)}")
        if extra := keys - needed - allowed:
            raise ValueError(f"{_and(extra)} cannot go with {_and(needed)}")
        ordered = [value for value in (self.low, self.mode, self.high) if value is not None]
        if ordered != sorted(ordered):
            numbers = ", ".join(f"{value:g}" for value in ordered)
            raise ValueError(f"{numbers} must run from low to high")
        if self.distribution == "lognormal" and (self.mean or 0) <= 0:
            raise ValueError("a lognormal distribution needs a mean above 0")

    def resolved(self, reader: Reader) -> "Varied":
        if self.fit is None or isinstance(self.fit, FamilyFit):
            return self
        fit = use_fit(self.fit, self.family, self.type, reader.files)
        if fit.log_covariance is None:
            raise InputError(
                f"{self.fit}: the data did not pin this fit down, so there is nothing to draw from."
            )
        return Varied(fit=fit)


class Bands(Spec):
    """Which bands of the curves to give."""

    outputs: OneOrMore = ()
    """The curves, or any of a study's yearly columns. The default is the main curves."""
    by: OneOrMore = ()
    """Give them for each "type", "place" or grouping of places. Scenarios are always apart."""
    quantiles: Several[Share] = ()
    """The default is 5%, 25%, the median, 75% and 95%."""
    difference: bool = False
    """Give each scenario less the first, draw by draw."""
    draws: bool = False
    """Also give the draws themselves, as a table."""

    @property
    def are_default(self) -> bool:
        """Whether these are bands of the sweep's own main curves."""
        return not (self.outputs or self.by or self.difference)

    def levels(self) -> dict[str, float]:
        """The quantiles by the names of their columns, such as "q05", "median" and "q97.5"."""
        return {
            "median" if level == 0.5 else f"q{'0' * (level < 0.1)}{100 * level:.10g}": level
            for level in sorted(self.quantiles)
        } or LEVELS


class DrawTable(Source):
    """A row for each draw, a column for each dotted key, and perhaps a `name`."""


class SweepSpec(Spec):
    """A design of draws. A subclass adds the base case that they change."""

    in_own_file = True

    design: Literal["sobol", "grid", "table"] = "sobol"
    samples: Annotated[int, DRAWS] = 4096
    """How many Sobol points. A power of 2 is the most even."""
    seed: Annotated[int, Number(low=0, high=2**32 - 1, whole=True)] = 0
    vary: dict[str, Varied] = Field(default_factory=dict)
    """What varies, by dotted key."""
    table: DrawTable | None = None
    """The draws of a table design."""
    keep: Literal["rows", "summary"] = "rows"
    """Store a row for each draw, or only what `hstock summarise` needs."""
    curves: bool = False
    """Also store each draw's whole curve."""
    precision: Precision = "float64"
    shards: Annotated[int, Number(low=1, high=_limits.SHARDS, whole=True)] | None = None
    """How many Parquet files to write. In the workflow each is a job."""

    @property
    def sweepable(self) -> Sweepable:
        raise NotImplementedError

    @property
    def base(self) -> Any:
        """The model or study that the draws change."""
        return getattr(self, self.sweepable.base_key)

    @classmethod
    def expand(cls, document: Any) -> Any:
        document = super().expand(document)
        if not isinstance(document, Mapping):
            return document
        implied = {"design": "table"} if document.get("table") is not None else {}
        document = {**implied, **document}
        if isinstance(vary := document.get("vary"), Mapping):
            in_grid = document.get("design") == "grid"
            document["vary"] = {key: _as_mapping(how, in_grid) for key, how in _flattened(vary)}
        return document

    def check(self) -> None:
        if self.curves and self.keep == "summary":
            raise ValueError('"curves" are stored in the rows, so cannot go with "keep: summary"')
        if self.design == "table" and (self.table is None or self.vary):
            raise ValueError('a table design takes its draws from "table", and has no "vary"')
        if self.design != "table" and (self.table is not None or not self.vary):
            raise ValueError(f'a {self.design} design needs "vary", and has no "table"')
        if len(self.vary) > _limits.VARIED_KEYS:
            raise ValueError(f"more varied keys than the limit of {_limits.VARIED_KEYS}")
        if self.design == "grid":
            for key, how in self.vary.items():
                if not (how.values or how.steps):
                    raise ValueError(f'in a grid, {quoted(key)} needs a list of values, or "steps"')
            if (count := self.count()) > _limits.SCENARIOS:
                size = f"{count:,}" if count < 1e30 else f"over 10^{len(str(count)) - 1}"
                raise ValueError(
                    f"a grid of {size} draws is past the limit of {_limits.SCENARIOS:,}"
                )

    def count(self) -> int:
        """How many draws a grid or a Sobol design has."""
        sizes = (how.steps or len(how.values or ()) for how in self.vary.values())
        return math.prod(sizes) if self.design == "grid" else self.samples

    def has_answer(self, answer: str) -> bool:
        """Whether `summarise` can give this answer for this sweep."""
        if kind_answer := self.sweepable.answers.get(answer):
            return bool(kind_answer.when(self))
        special = {"losses": bool(self.sweepable.optimum), "indices": self.design != "table"}
        return special.get(answer, answer in COMMON_ANSWERS)


def _and(keys: set[str]) -> str:
    return " and ".join(sorted(keys))


def _flattened(vary: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, how in vary.items():
        is_nested = isinstance(how, Mapping) and any(
            isinstance(value, list | tuple | Mapping) and inner not in ("values", "fit")
            for inner, value in how.items()
        )
        if is_nested:
            yield from _flattened(how, f"{prefix}{key}.")
        else:
            yield (prefix + key if prefix else key), how


def _as_mapping(how: Any, in_grid: bool) -> Any:
    if hasattr(how, "tolist") or isinstance(how, range):
        how = list(how)
    if not isinstance(how, list | tuple):
        return how
    return {"values": how} if in_grid or len(how) != 2 else {"low": how[0], "high": how[1]}
