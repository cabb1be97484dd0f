"""The sweep file: a design, and what it varies."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import Field, SerializeAsAny, ValidationInfo, field_validator

from hstock_jax import _limits
from hstock_jax._dwelling.fit_file import FamilyFit, use_fit
from hstock_jax._dwelling.lifetimes import Lifetime
from hstock_jax._dwelling.spec import Model
from hstock_jax._errors import InputError, quoted
from hstock_jax._specs.fields import File, Number, locate
from hstock_jax._specs.spec import Spec
from hstock_jax._studies.appraisal.spec import Appraisal
from hstock_jax._studies.appraisal.swept import timing_keys
from hstock_jax._studies.projection.spec import Projection
from hstock_jax._studies.sweep.analyses import ANALYSES, Analysis
from hstock_jax._tables.source import Source

Answer = Literal["quantiles", "losses", "bands", "indices", "tornado", "map", "options", "timing"]
Device = Literal["auto", "cpu", "gpu", "tpu"]
Precision = Literal["float64", "float32"]
_Value = Annotated[float, Number(percent=True)]
SCENARIOS = Number(low=1, high=_limits.SCENARIOS, whole=True)
SHARDS = Number(low=1, high=_limits.SHARDS, whole=True)
_FORMS = {
    "uniform": ({"low", "high"}, {"steps"}),
    "triangular": ({"low", "mode", "high"}, set()),
    "normal": ({"mean", "std"}, {"low", "high"}),
    "lognormal": ({"mean", "std"}, {"low", "high"}),
}


def shard_name(index: int, shards: int) -> str:
    return f"part-{index:05d}-of-{shards:05d}.parquet"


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
    def _file_or_fit(cls, given: Any, handler: Any) -> Any:
        return (
            FamilyFit.model_validate(given)
            if isinstance(given, Mapping | FamilyFit)
            else locate(given)
        )

    def check(self) -> None:
        stated = {name for name, value in self if value is not None} - {"distribution"}
        needed, allowed = _FORMS[self.distribution]
        if self.distribution == "uniform" and stated & {"values", "fit"}:
            needed, allowed = (
                ({"fit"}, {"family", "type"}) if "fit" in stated else ({"values"}, set())
            )
        if lacked := needed - stated:
            raise ValueError(
                f"a {self.distribution} distribution needs {' and '.join(sorted(lacked))}"
            )
        if extra := stated - needed - allowed:
            raise ValueError(
                f"{' and '.join(sorted(extra))} cannot go with {' and '.join(sorted(needed))}"
            )
        ordered = [value for value in (self.low, self.mode, self.high) if value is not None]
        if ordered != sorted(ordered):
            raise ValueError(
                f"{', '.join(f'{value:g}' for value in ordered)} must run from low to high"
            )
        if self.distribution == "lognormal" and (self.mean or 0) <= 0:
            raise ValueError("a lognormal distribution needs a mean above 0")

    def inlined(self) -> "Varied":
        if self.fit is None or isinstance(self.fit, FamilyFit):
            return self
        fit = use_fit(self.fit, self.family, self.type)
        if fit.log_covariance is None:
            raise InputError(
                f"{self.fit}: the data did not pin this fit down, so there is nothing to draw from."
            )
        return Varied(fit=fit)


class ScenarioTable(Source):
    """A row for each scenario, a column for each dotted key, and perhaps a `name`."""

    def inlined(self) -> Spec:
        # It may be huge, so a sweep records its digest instead.
        return self


class SweepFile(Spec):
    """Many scenarios of one model or projection."""

    in_own_file = True

    analysis: Literal[tuple(ANALYSES)] = "refurbishment"  # type: ignore[valid-type]
    """What to compute for each scenario. With a `study`, it is the projection; or the appraisal,
    if that has `scenarios` or a `discount_rate`."""
    model: SerializeAsAny[Model] = Field(default_factory=dict, validate_default=True)
    """The model that the scenarios change: a file, or its contents."""
    study: Projection | None = None
    """Or the projection study that they change."""
    design: Literal["sobol", "grid", "table"] = "sobol"
    samples: Annotated[int, SCENARIOS] = 4096
    """How many Sobol points. A power of 2 is the most even."""
    seed: Annotated[int, Number(low=0, high=2**32 - 1, whole=True)] = 0
    vary: dict[str, Varied] = Field(default_factory=dict)
    """What varies, by dotted key."""
    table: ScenarioTable | None = None
    """The scenarios of a table design."""
    keep: Literal["rows", "summary"] = "rows"
    """Store a row for each scenario, or only what `hstock summarise` needs."""
    curves: bool = False
    """Also store each scenario's whole curve."""
    precision: Precision = "float64"
    shards: Annotated[int, SHARDS] | None = None
    """How many Parquet files to write. In the workflow each is a job."""

    @field_validator("model", mode="before")
    @classmethod
    def _with_own_defaults(cls, given: Any, info: ValidationInfo) -> Any:
        model = ANALYSES[info.data.get("analysis", "refurbishment")].model
        return given if model in (None, Model) else model.model_validate(given)

    @field_validator("study", mode="before")
    @classmethod
    def _as_an_appraisal(cls, given: Any, info: ValidationInfo) -> Any:
        appraised = given and info.data.get("analysis") == "appraisal"
        return Appraisal.model_validate(given) if appraised else given

    @classmethod
    def expand(cls, given: Any) -> Any:
        given = super().expand(given)
        if not isinstance(given, Mapping):
            return given
        implied = {"analysis": _analysis_of(given["study"])} if given.get("study") else {}
        implied |= {"design": "table"} if given.get("table") is not None else {}
        given = {**implied, **given}
        if isinstance(given.get("vary"), Mapping):
            in_grid = given.get("design") == "grid"
            given["vary"] = {key: _in_full(how, in_grid) for key, how in _flattened(given["vary"])}
        return given

    def check(self) -> None:
        if (self.declared.model is None) != (self.study is not None):
            needs = 'needs a "study"' if self.study is None else 'takes a "model", not a "study"'
            raise ValueError(f'"analysis: {self.analysis}" {needs}')
        if self.study and self.study.scenarios and self.analysis != "appraisal":
            raise ValueError('a study with "scenarios" is swept by "analysis: appraisal"')
        if self.curves and self.keep == "summary":
            raise ValueError('"curves" are stored in the rows, so cannot go with "keep: summary"')
        if self.study and "model" in self.model_fields_set:
            raise ValueError('give "model" or "study", not both')
        if self.design == "table" and (self.table is None or self.vary):
            raise ValueError('a table design takes its scenarios from "table", and has no "vary"')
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
                    f"a grid of {size} scenarios is past the limit of {_limits.SCENARIOS:,}"
                )

    def count(self) -> int:
        """How many scenarios a grid or a Sobol design has."""
        sizes = (how.steps or len(how.values or ()) for how in self.vary.values())
        return math.prod(sizes) if self.design == "grid" else self.samples

    def answers(self) -> list[Answer]:
        """The summaries that this sweep allows."""
        impossible = {"losses": not self.declared.optimum, "indices": self.design == "table"}
        impossible["options"] = self.analysis != "appraisal"
        impossible["timing"] = impossible["options"] or not timing_keys(self.vary)
        return [answer for answer in get_args(Answer) if not impossible.get(answer)]

    @property
    def declared(self) -> Analysis:
        return ANALYSES[self.analysis]

    @property
    def base(self) -> Model | Projection:
        return self.study or self.model

    def inlined(self) -> Spec:
        vary = {key: how.inlined() for key, how in self.vary.items()}
        fitted = {
            key: {"kind": how.fit.family, **how.fit.parameters}
            for key, how in vary.items()
            if isinstance(how.fit, FamilyFit)
        }
        base = type(self.base).ready(self.base.inlined(), fitted)
        return self.model_copy(update={"vary": vary, "study" if self.study else "model": base})


def _analysis_of(study: Any) -> str:
    study = Projection.expand(study)
    has_options = isinstance(study, Mapping) and study.keys() & {"scenarios", "discount_rate"}
    return "appraisal" if has_options else "projection"


def _flattened(vary: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, how in vary.items():
        nested = isinstance(how, Mapping) and any(
            isinstance(value, list | tuple | Mapping) and inner not in ("values", "fit")
            for inner, value in how.items()
        )
        if nested:
            yield from _flattened(how, f"{prefix}{key}.")
        else:
            yield (prefix + key if prefix else key), how


def _in_full(how: Any, in_grid: bool) -> Any:
    if hasattr(how, "tolist") or isinstance(how, range):
        how = list(how)
    if not isinstance(how, list | tuple):
        return how
    return {"values": how} if in_grid or len(how) != 2 else {"low": how[0], "high": how[1]}
