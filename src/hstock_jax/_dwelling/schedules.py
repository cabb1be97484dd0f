"""Specs of the schedule families. Each `kind` is a function of that name in the model."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import Field, WrapValidator

from hstock_jax import _limits
from hstock_jax._dwelling.lifetimes import DURATION, SHAPE, Lifetime, read_fit_file, use_fit
from hstock_jax._errors import InputError, note
from hstock_jax._lazy import pl
from hstock_jax._specs.fields import AGE, SHARE, File, Number, Share
from hstock_jax._specs.overrides import TABLE_KEYS, ChangedTable, is_frame
from hstock_jax._specs.spec import Spec
from hstock_jax._tables.columns import InputColumn
from hstock_jax._tables.reader import Reader, Table
from hstock_jax._tables.source import Source

Duration = Annotated[float, DURATION]
_AGE = InputColumn("age", AGE, "ageyears?|x|years?", across=True)
_LOSS = InputColumn("loss_probability", SHARE, "qx?|mortality|probability(ofloss)?", optional=True)
_SURVIVAL = InputColumn("survival", Number(low=0, percent=True), "sx?|lx|survivors", optional=True)


class _Mortality(Spec):
    growth_effect: bool = False
    """Raise mortality with the stock's growth, as was found in New Zealand."""


class NewZealand(_Mortality):
    """The papers' mortality: a normal curve of losses around 130 years."""

    kind: Literal["new_zealand"]
    growth_effect: bool = True


class NoLosses(Spec):
    """Every dwelling stands until its span or its structural life ends."""

    kind: Literal["none"]


class _Parametric(_Mortality, Source):
    """A family whose parameters are stated, or are read from one row of a table."""

    never_lost: Share | None = None
    """The share of dwellings that the curve spares at every age."""

    def _missing_parameters(self) -> list[str]:
        needed = (name for name in self.bounds() if name != "never_lost")
        return [name for name in needed if getattr(self, name) is None]

    def check(self) -> None:
        self.check_options()
        missing = self._missing_parameters()
        if self.has_table and not missing:
            raise ValueError('its parameters are all stated, so its "file" would not be read')
        if missing and not self.has_table:
            raise ValueError(f"needs {' and '.join(missing)}, or a file that has them")

    def resolved(self, reader: Reader) -> Spec:
        if not self.has_table:
            return self.without_table()
        columns = [InputColumn(name, self.bounds()[name]) for name in self._missing_parameters()]
        table = reader.table(self, *columns)
        rows = table.checked().unique()
        if rows.height > 1:
            raise InputError(
                f'{table.name}: {rows.height} rows give different lifetimes; choose under "where".'
            )
        return self.without_table(**rows.row(0, named=True))


class Weibull(_Parametric):
    """Survival exp(-(age / scale) ^ shape)."""

    kind: Literal["weibull"]
    shape: Annotated[float, SHAPE] | None = None
    """Above 1, the risk of loss rises with age."""
    scale: Duration | None = None
    """The age in years by which 63% are lost."""


class NormalOrLognormal(_Parametric):
    """Lifetimes that are normal (given that they are positive) or lognormal."""

    kind: Literal["normal", "lognormal"]
    mean: Duration | None = None
    """The mean of the distribution of lifetimes, in years."""
    std: Duration | None = None
    """Its standard deviation, in years."""


class LogLogistic(_Parametric):
    """Survival 1 / (1 + (age / median) ^ shape)."""

    kind: Literal["loglogistic"]
    shape: Annotated[float, SHAPE] | None = None
    """Above 1, the risk of loss rises with age before it falls."""
    median: Duration | None = None
    """The age in years by which half are lost."""


_LIFETIMES: dict[str, type[Spec]] = {
    "weibull": Weibull,
    "normal": NormalOrLognormal,
    "lognormal": NormalOrLognormal,
    "loglogistic": LogLogistic,
}


class Fitted(_Mortality):
    """A schedule saved by `hstock fit`."""

    kind: Literal["fitted"]
    file: File
    family: Lifetime | None = None
    """Which of the fitted families to use. The default is the best."""
    type: str | None = None
    """Which dwelling type's fit to use, where the file holds several."""

    def of_type(self, name: str, reader: Reader) -> Fitted:
        """Choose the fit that is named after a dwelling type, unless `type` states another."""
        if self.type is None and len(read_fit_file(self.file, reader.files).types()) > 1:
            return self.model_copy(update={"type": name})
        return self

    def resolved(self, reader: Reader) -> Spec:
        fit = use_fit(self.file, self.family, self.type, reader.files)
        overrides = self.model_dump(include={"growth_effect"}, exclude_unset=True)
        return _LIFETIMES[fit.family].load({"kind": fit.family, **overrides, **fit.parameters})


def _sorted_by_age(table: Table) -> pl.DataFrame:
    """A table's rows in order of age, which must run from 0 without a gap."""
    table.refuse_repeats("age")
    ages = table.frame["age"]
    if not ages.has_nulls():

        def gap(row: dict[str, Any]) -> str:
            first = max((age + 1 for age in ages if age < row["age"]), default=0)
            return f"a gap in the ages: {first:g} is missing before {row['age']:g}"

        table.refuse((ages > 0) & ~(ages - 1).is_in(ages.implode()), gap)
    return table.checked().sort("age")


class MortalityTable(_Mortality, Source):
    """Columns `age` and `loss_probability` (or `survival`). The last rate holds from then on."""

    kind: Literal["table"]

    def read(self, reader: Reader) -> pl.DataFrame:
        table = reader.table(self, _AGE, _LOSS, _SURVIVAL, most_rows=_limits.AGES)
        if "loss_probability" in table.frame.columns:
            frame = _sorted_by_age(table).select("age", "loss_probability")
        elif "survival" in table.frame.columns:
            survival = pl.col("survival")
            table.refuse(survival.diff().over(order_by="age") > 0, "survival rises with age")
            lost = (1 - survival.shift(-1) / survival).fill_nan(1.0)
            frame = _sorted_by_age(table).select("age", loss_probability=lost).drop_nulls()
        else:
            raise InputError(f'{table.name}: no column "loss_probability" (or "q"), or "survival".')
        if frame.is_empty():
            raise InputError(f"{table.name}: survival is needed at two ages or more.")
        age, last = frame.row(-1)
        if last < 1 and self.file:
            note(
                "last-mortality-holds",
                f"its last loss probability, {last:.4g} at age {age:g}, holds from then on.",
                table.name,
            )
        return frame


class Logistic(Spec):
    """The 2004 paper's reversed S, falling from 1 toward a threshold."""

    kind: Literal["logistic"]
    threshold: Share = 0.5
    """The share of a new dwelling's services that an old one still gives."""
    halfway_age: Annotated[float, Number(low=1, high=_limits.AGES, unit="years")] = 70
    """The age at which half of the fall is over."""


class DiminishingValue(Spec):
    """Services (1 + rate) ^ -(age + 1)."""

    kind: Literal["diminishing_value"]
    rate: Share = 0.01
    """The yearly rate."""


class StraightLine(Spec):
    """Services 1 - rate (age + offset), never below 0."""

    kind: Literal["straight_line"]
    rate: Share = 0.008
    """The share of a new dwelling's services that is lost each year."""
    offset: Annotated[float, Number(low=0, high=1)] = 1
    """Years of depreciation already counted at age 0."""


class NoDepreciation(Spec):
    """Services as new at every age."""

    kind: Literal["none"]


class DepreciationTable(Source):
    """Columns `age` and `services` (1 when new). The last value holds from then on."""

    kind: Literal["table"]

    def read(self, reader: Reader) -> pl.DataFrame:
        aliases = "d|dx|depreciation|service|servicelevel|value|factor"
        services = InputColumn("services", Number(low=0, high=2, percent=True), aliases)
        table = reader.table(self, _AGE, services, most_rows=_limits.AGES)
        table.refuse(
            (table.frame["age"] == 0) & (table.frame["services"] < 0.5),
            "give the share of services that remains (1 when new), not the share lost",
        )
        return _sorted_by_age(table)


class Constant(Spec):
    """The same maintenance at every age."""

    kind: Literal["constant"]


class Exponential(Spec):
    """Maintenance that moves exponentially with age."""

    kind: Literal["exponential"]
    factor: Annotated[float, Number(low=0.1, high=10)] = 2
    """Maintenance at `age` over that of a new dwelling."""
    age: Annotated[float, Number(low=30, high=_limits.AGES, unit="years")] = 130
    """The age at which the factor is reached."""


class MaintenanceTable(Source):
    """Columns `age` and `maintenance` (1 when new). The last value holds from then on."""

    kind: Literal["table"]

    def read(self, reader: Reader) -> pl.DataFrame:
        relative = InputColumn("maintenance", Number(low=0, high=1000, percent=True), "m|mx|factor")
        table = reader.table(self, _AGE, relative, most_rows=_limits.AGES)
        table.refuse(
            (table.frame["age"] == 0) & (table.frame["maintenance"] > 10),
            'give a multiple of "costs.maintenance" (1 when new), not money',
        )
        return _sorted_by_age(table)


def with_kind(default: Callable[[Mapping[str, Any]], str]) -> WrapValidator:
    """Lets a family be given by its name or its file alone, or by parameters without a kind."""

    def complete(value: Any) -> Any:
        if isinstance(value, str) and "." not in value:
            value = {"kind": value}
        if isinstance(value, Mapping) and isinstance(kind := value.get("kind"), str):
            return {**value, "kind": re.sub("[ -]", "_", kind.lower())}
        if not isinstance(value, Spec):
            value = Source.expand(value if is_frame(value) else value or {})
        if isinstance(value, Mapping) and "kind" not in value:
            kind = default(value) if TABLE_KEYS.isdisjoint(value) else _file_kind(value)
            return {"kind": kind, **value}
        return value

    def validate(value: Any, handler: Callable[[Any], Any]) -> Any:
        try:
            return handler(complete(value))
        except ValueError:
            if isinstance(value, ChangedTable):  # The changes may be a family that needs no table.
                with suppress(ValueError):
                    return handler(complete(value.changes()))
            raise

    return WrapValidator(validate)


def _file_kind(document: Mapping[str, Any]) -> str:
    file = document.get("file")
    is_fit = isinstance(file, str | os.PathLike) and str(file).lower().endswith(".json")
    return "fitted" if is_fit else "table"


def _mortality_kind(document: Mapping[str, Any]) -> str:
    if "mean" in document or "std" in document:
        raise ValueError('needs a "kind": normal or lognormal')
    if "median" in document:
        return "loglogistic"
    return "weibull" if "shape" in document or "scale" in document else "new_zealand"


Mortality = Annotated[
    NewZealand | NoLosses | Weibull | NormalOrLognormal | LogLogistic | MortalityTable | Fitted,
    Field(discriminator="kind"),
    with_kind(_mortality_kind),
]
_AnyDepreciation = Annotated[
    Logistic | DiminishingValue | StraightLine | NoDepreciation | DepreciationTable,
    Field(discriminator="kind"),
]
Depreciation = Annotated[_AnyDepreciation, with_kind(lambda _: "logistic")]
RehabilitationDepreciation = Annotated[_AnyDepreciation, with_kind(lambda _: "diminishing_value")]
Maintenance = Annotated[
    Constant | Exponential | MaintenanceTable,
    Field(discriminator="kind"),
    with_kind(lambda parameters: "exponential" if parameters else "constant"),
]
