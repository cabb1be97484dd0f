"""What a dwelling holds and uses: named amounts, each one number or one by period of building."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, Discriminator, Field, Tag

from hstock_jax import _limits
from hstock_jax._dwelling.components import (
    ALTERNATIVE,
    COMPONENT,
    full_name,
    refuse_repeated_components,
)
from hstock_jax._errors import InputError, check_known, quoted
from hstock_jax._lazy import pl
from hstock_jax._specs.fields import SHARE, Number, Share, union
from hstock_jax._specs.numbers import Bounds, Numbers
from hstock_jax._specs.overrides import TABLE_KEYS
from hstock_jax._specs.spec import Spec
from hstock_jax._specs.years import Period, parse_period
from hstock_jax._tables.cohorts import ByPeriod
from hstock_jax._tables.columns import InputColumn
from hstock_jax._tables.reader import Reader, Table
from hstock_jax._tables.source import Source
from hstock_jax._tables.vocabulary import BUILT

_DEFAULT_PERIOD = "default"
"""Stands for every year of building that no period covers."""
N = TypeVar("N")


def _periods_of(labels: Any) -> dict[str, Period]:
    """The first and last year of each label but the default, earliest first."""
    periods = {}
    for label in labels:
        try:
            if label != _DEFAULT_PERIOD:
                periods[label] = parse_period(label, split_years=False)
        except ValueError as error:
            raise ValueError(f"{quoted(label)} {error}") from None
    return dict(sorted(periods.items(), key=lambda item: item[1][0] or 0))


def _checked_periods(amounts: dict[str, float]) -> dict[str, float]:
    if not amounts:
        raise ValueError("needs a number, or one for each period of building")
    periods = list(_periods_of(amounts).items())
    for (earlier, (_, end)), (later, (start, _)) in pairwise(periods):
        # Periods may share a boundary year, which goes to the later one.
        if end is None or start is None or start < end:
            raise ValueError(f"{quoted(earlier)} overlaps {quoted(later)}")
    return amounts


def covering_period(labels: Any, year: int) -> str | None:
    """The label that covers a year of building, if one does."""
    for label, (start, end) in reversed(_periods_of(labels).items()):
        if (start or 0) <= year and (end is None or year <= end):
            return label
    return _DEFAULT_PERIOD if _DEFAULT_PERIOD in labels else None


def nearest_period(labels: Any, year: int) -> str:
    """The label that covers a year, or else the last period before it, or else the first."""
    periods = _periods_of(labels)
    earlier = [label for label, (start, _) in periods.items() if (start or 0) <= year]
    return covering_period(labels, year) or (earlier or list(periods)[:1])[-1]


class AmountTable(ByPeriod):
    """A column for each name, and one row, or a row for each `year_built` or period."""

    def resolved(self, reader: Reader) -> Any:
        # The valid amounts depend on what they are of, so their spec calls `amounts`.
        return self

    def amounts(self, reader: Reader, bounds: Bounds) -> dict[str, Any]:
        aliases = f"{BUILT}|(building)?code"
        built = InputColumn("year_built", "text", aliases, optional=self.periods is None)
        table = reader.table(self, built, other_columns=bounds)
        if "year_built" not in table.frame.columns:
            if table.checked().height != 1:
                raise InputError(
                    f"{table.name}: amounts per m2 are one row, with a column for each name, but "
                    f'there are {table.frame.height} rows. Choose under "where", or name the '
                    'column of their "year_built".'
                )
            row = table.frame.row(0, named=True)
            return {name: amount for name, amount in row.items() if amount is not None}
        years = self._years_by_label(reader, table)
        table.frame = table.frame.with_columns(pl.col("year_built").replace(years))
        table.refuse_repeats("year_built", advice='choose under "where"')
        frame = table.checked()
        try:
            return {
                name: _checked_periods(dict(frame.select("year_built", name).drop_nulls().rows()))
                for name in frame.drop("year_built").columns
            }
        except ValueError as error:
            hint = ' List any named period under "periods".' if "not a year" in str(error) else ""
            raise InputError(f"{table.name}: {str(error).rstrip('.')}.{hint}") from None

    def _years_by_label(self, reader: Reader, table: Table) -> dict[str, str]:
        """The years of each name that `periods` lists. Any other label gives its own years."""
        labels = table.frame["year_built"].drop_nulls()
        years = {label: _DEFAULT_PERIOD for label in labels if label.lower() == _DEFAULT_PERIOD}
        for name, first, last in self.named_periods(reader).rows() if self.periods else ():
            years[name] = f"{first}-{last}" if first else f"up to {last}"
        return years


def _form_tag(value: Any) -> str:
    is_written_out = isinstance(value, Mapping) and TABLE_KEYS.isdisjoint(value)
    return "stated" if is_written_out else "tabled"


OneOrByPeriod = Annotated[
    Annotated[N, Tag("one")]
    | Annotated[dict[str, N], AfterValidator(_checked_periods), Tag("periods")],
    Discriminator(lambda value: "periods" if isinstance(value, Mapping) else "one"),
]
ByYearBuilt = Annotated[
    Annotated[dict[str, OneOrByPeriod[N]], Tag("stated")] | Annotated[AmountTable, Tag("tabled")],
    Discriminator(_form_tag),
]


def without_scales(amounts: Any, key: str, depth: int = 1) -> tuple[Any, dict[str, Any]]:
    """Named amounts with each `scale` taken out, and those scales by keys such as use/gas."""
    if not isinstance(amounts, Mapping):
        return amounts, {}
    rest = {name: value for name, value in amounts.items() if name != "scale"}
    scales = {key.replace(".", "/"): amounts["scale"]} if "scale" in amounts else {}
    for name in [name for name in rest if depth and name not in AmountTable.model_fields]:
        rest[name], inner_scales = without_scales(rest[name], f"{key}.{name}", depth - 1)
        if inner_scales and not rest[name]:
            del rest[name]
        scales |= inner_scales
    return rest["constant"] if scales and rest.keys() == {"constant"} else rest, scales


def by_dotted_key(key: str, amounts: Any, bounds: Bounds) -> Numbers:
    """One amount, or amounts nested by name and period, each under its dotted key."""
    if not isinstance(amounts, dict):
        return {key: (amounts, bounds)}
    numbers: Numbers = {}
    for name, amount in amounts.items():
        numbers |= by_dotted_key(f"{key}.{name}", amount, bounds)
    return numbers


def first_years(amount: Mapping[str, float]) -> set[int]:
    """The years of building from which an amount by period may change."""
    periods = _periods_of(amount).values()
    return {start for start, _ in periods if start} | {end + 1 for _, end in periods if end}


def key_for(key: str, amount: Any, year: int = 9999) -> str:
    """The key of an amount in a dwelling built in some year: by default, the newest."""
    return f"{key}.{nearest_period(amount, year)}" if isinstance(amount, Mapping) else key


# Carbon stored in timber makes an intensity negative.
INTENSITY = Number(low=-1e15)
Amounts = dict[str, Annotated[float, INTENSITY]]


class Intensities(Spec):
    """A dwelling holds `per_m2` times its floor area, plus what its components hold."""

    per_m2: ByYearBuilt[Annotated[float, INTENSITY]] = Field(default_factory=dict)
    """Amounts by quantity, each a number or one by period; or a table with a column for each."""
    per_component: Annotated[
        Annotated[dict[str, Amounts], Tag("stated")] | Annotated[Source, Tag("tabled")],
        Discriminator(_form_tag),
    ] = Field(default_factory=dict)
    """Amounts per dwelling by component and quantity, renewed with the component; or a table."""
    recycled: dict[str, Share] = Field(default_factory=dict)
    """The share of each quantity's outflow that is recycled."""
    units: dict[str, str] = Field(default_factory=dict)
    """Each quantity's unit, for the figures."""

    def resolved(self, reader: Reader) -> Spec:
        if not isinstance(self.per_m2, AmountTable):
            return self
        with reader.under("per_m2") as inner:
            return self.model_copy(update={"per_m2": self.per_m2.amounts(inner, INTENSITY)})

    def with_components_read(self, reader: Reader, components: Iterable[str]) -> Self:
        """Read any table by component. A model does so once it knows its components' names."""
        if not isinstance(self.per_component, Source):
            return self
        component = replace(COMPONENT, labels=tuple(components))
        table = reader.table(self.per_component, component, ALTERNATIVE, other_columns=INTENSITY)
        refuse_repeated_components(table)
        amounts = {
            full_name(row): {name: cell for name, cell in row.items() if isinstance(cell, float)}
            for row in table.checked().to_dicts()
        }
        return self.model_copy(update={"per_component": amounts})

    def amounts(self) -> tuple[dict[str, Any], dict[str, dict[str, float]]]:
        """The amounts per m2 and per component, once resolved."""
        assert isinstance(self.per_m2, dict) and isinstance(self.per_component, dict)
        return self.per_m2, self.per_component

    def quantities(self) -> list[str]:
        per_m2, per_component = self.amounts()
        return union([per_m2, *per_component.values()])

    def newest_keys(self) -> dict[str, str]:
        """For each quantity that differs by year built, the key of a new dwelling's amount."""
        per_m2 = self.amounts()[0]
        by_period = (name for name, amount in per_m2.items() if isinstance(amount, dict))
        return {name: key_for(f"intensities.per_m2.{name}", per_m2[name]) for name in by_period}

    def check_names(self, components: Iterable[str]) -> None:
        quantities = self.quantities()
        if len(quantities) > _limits.QUANTITIES:
            cause = f"more quantities than the limit of {_limits.QUANTITIES}."
            raise InputError(cause, key="intensities")
        check_known("intensities.per_component", "name", self.amounts()[1], list(components))
        check_known("intensities.recycled", "name", self.recycled, quantities)
        check_known("intensities.units", "name", self.units, quantities)

    def numbers(self) -> Numbers:
        per_m2, per_component = self.amounts()
        numbers: Numbers = {}
        for quantity in self.quantities():
            numbers |= by_dotted_key(f"per_m2.{quantity}", per_m2.get(quantity, 0.0), INTENSITY)
            numbers[f"recycled.{quantity}"] = self.recycled.get(quantity, 0.0), SHARE
        return numbers | by_dotted_key("per_component", per_component, INTENSITY)
