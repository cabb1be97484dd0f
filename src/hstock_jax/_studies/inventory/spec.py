"""The study file of a perpetual inventory."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from hstock_jax import _limits
from hstock_jax._dwelling.schedules import Fitted, Mortality, with_kind
from hstock_jax._errors import InputError, listed, quoted, suggestion
from hstock_jax._lazy import pl
from hstock_jax._specs.fields import AMOUNT, Amount, ClosedPeriod, Number, Year
from hstock_jax._specs.numbers import Numbers
from hstock_jax._specs.overrides import options_set, overridden
from hstock_jax._specs.spec import Spec
from hstock_jax._studies.valuation.spec import DECLINING_BALANCE, DecliningBalance
from hstock_jax._tables.columns import YEAR_COLUMN, InputColumn
from hstock_jax._tables.reader import Reader
from hstock_jax._tables.source import Source

MOST_YEARS = 500
_COLUMNS = (
    YEAR_COLUMN,
    InputColumn("type", "text", "asset(type)?|typeofasset", optional=True),
    InputColumn("investment", Number(), "gfcf|grossfixedcapitalformation", amount=True, gaps=True),
    InputColumn("other_losses", AMOUNT, "disasterlosses", optional=True, amount=True, gaps=True),
    InputColumn("price", Number(positive=True), "priceindex|deflator", optional=True, gaps=True),
)
_CURRENT_PRICES = re.compile("(?i)(?<![a-z])(current|nominal)(?![a-z])")
_Rate = Annotated[float, Number(low=0, high=0.5, percent=True)]


class Investment(Source):
    """Columns `year` and `investment`, and perhaps `type`, `other_losses` and a `price` index."""

    def read(self, reader: Reader) -> pl.DataFrame:
        table = reader.table(self, *_COLUMNS)
        for name in ("investment", "other_losses"):
            for position in table.layout.positions.get(name, ()):
                if _CURRENT_PRICES.search(heading := str(table.layout.headings[position])):
                    raise InputError(
                        f"{table.name}: {quoted(heading)} is at current prices, but an inventory "
                        "adds up amounts at constant prices. Divide it by a price index first."
                    )
        if "type" in table.frame.columns:
            table.unify_spelling("type")
        table.refuse_repeats("type", "year")
        if not table.checked()["investment"].count():
            raise InputError(f"{table.name}: no year has any investment.")
        return table.checked()


class GeometricDecline(Spec):
    """An asset loses the same share of its value each year."""

    kind: Literal["geometric"]
    rate: Annotated[float, Number(positive=True, high=0.99, percent=True)] | None = None
    """That share. The default is `declining_balance` over the mean life of the `mortality`."""
    declining_balance: DecliningBalance = DECLINING_BALANCE


class StraightLineDecline(Spec):
    """An asset loses the same amount of value in each year of its life."""

    kind: Literal["straight_line"]
    discount_rate: _Rate = 0.04
    """The real rate of return, which only the productive stock depends on."""


class HyperbolicDecline(Spec):
    """An asset loses efficiency slowly at first, and is worth the services that it has left."""

    kind: Literal["hyperbolic"]
    curvature: Annotated[float, Number(low=0, high=0.99)] = 0.75
    """At 0 efficiency falls in a straight line, and near 1 it holds until the end."""
    discount_rate: _Rate = 0.04
    """The real rate at which those services are discounted."""


Decline = Annotated[
    GeometricDecline | StraightLineDecline | HyperbolicDecline,
    Field(discriminator="kind"),
    with_kind(lambda _: "geometric"),
]
_Opening = Annotated[
    Annotated[Amount, Tag("amount")] | Annotated[Literal["steady_state", "none"], Tag("word")],
    Discriminator(
        lambda value: "word" if str(value).replace("_", "").replace(" ", "").isalpha() else "amount"
    ),
]


class Asset(Spec):
    """How one type of asset wears out, and how much of it there was to begin with."""

    depreciation: Decline | None = None
    """How an asset loses value: "geometric", "straight_line" or "hyperbolic"."""
    mortality: Mortality | None = None
    """How assets are retired with age. Geometric depreciation at a stated rate needs none."""
    opening_stock: _Opening = "none"
    """The net stock when the first year begins: an amount, "steady_state" or "none"."""
    opening_growth: Annotated[float, Number(low=0, high=0.2, percent=True)] = 0.02
    """The yearly growth of investment before the first year. It sets the opening stock's ages, and
    the size of a steady state."""

    @classmethod
    def expand(cls, document: Any) -> Any:
        """The mortality may also be stated inside the depreciation."""
        document = super().expand(document)
        inner = document.get("depreciation") if isinstance(document, Mapping) else None
        if not isinstance(inner, Mapping) or "mortality" not in inner:
            return document
        rest = {key: value for key, value in inner.items() if key != "mortality"}
        lifted = {**document, "depreciation": rest, "mortality": inner["mortality"]}
        return overridden(lifted, options_set({"mortality": document.get("mortality")}))

    def numbers(self) -> Numbers:
        numbers = super().numbers()
        if isinstance(self.opening_stock, str):
            del numbers["opening_stock"]
        return numbers


class Inventory(Asset):
    """An investment series, and how its assets wear out."""

    in_own_file = True

    investment: Investment
    """At constant prices, as are other losses and the opening stock."""
    years: ClosedPeriod | None = None
    """The first and last year. The default is all those with investment."""
    types: dict[str, Asset] = Field(default_factory=dict)
    """What differs for each `type` of the investment table."""
    base_year: Year | None = None
    """The year of the constant prices. The default is the one whose price index is 100, or 1."""

    def numbers(self) -> Numbers:
        numbers = super().numbers()
        numbers.pop("base_year", None)
        for name, asset in self.types.items():
            for key, number in asset.numbers().items():
                if key.partition(".")[0] in asset.model_fields_set:
                    numbers[f"types.{name}.{key}"] = number
        return numbers

    def prefix(self, name: str, field: str) -> str:
        """What comes before a field's key for one type: its own name, if it states that field."""
        is_own = name in self.types and field in self.types[name].model_fields_set
        return f"types.{name}." if is_own else ""

    def asset(self, name: str) -> Asset:
        """One type, with whatever it does not state taken from the study."""
        shared = {field: getattr(self, field) for field in Asset.model_fields}
        asset = self.types.get(name, Asset())
        changes = {field: getattr(asset, field) for field in asset.model_fields_set}
        return Asset.model_construct(**shared | changes)

    def idle_keys(self) -> set[str]:
        """The numbers that can have no effect on any type, once resolved."""
        used = set()
        for name in self.series():
            asset = self.asset(name)
            keys = set(asset.numbers())
            if asset.opening_stock == "none":
                keys.discard("opening_growth")
            if "depreciation.rate" in keys:
                keys.discard("depreciation.declining_balance")
            used |= {self.prefix(name, key.partition(".")[0]) + key for key in keys}
        return self.numbers().keys() - used

    def series(self) -> dict[str, pl.DataFrame]:
        """Each type's rows, in all its years, once resolved. A lone type with no name is ""."""
        rows = pl.DataFrame(self.investment.rows, infer_schema_length=None)
        rows = rows.sort("year", maintain_order=True)
        if "type" not in rows.columns:
            return {"": rows}
        return {part["type"][0]: part for part in rows.partition_by("type")}

    def period(self) -> range:
        invested = [rows.drop_nulls("investment")["year"] for rows in self.series().values()]
        years = pl.concat(invested).to_list()
        first, last = self.years or (min(years), max(years))
        return range(first, last + 1)

    def resolved(self, reader: Reader) -> Inventory:
        with reader.under("investment") as inner:
            study = self.model_copy(update={"investment": self.investment.resolved(inner)})
        place = self.investment.file or '"investment"'
        series, years = study.series(), study.period()
        if len(years) > MOST_YEARS or len(series) > _limits.TYPES:
            raise InputError(
                f"{place}: the limits are {MOST_YEARS} years and {_limits.TYPES} types."
            )
        for name in self.types.keys() - series.keys():
            hint = suggestion(name, filter(None, series))
            raise InputError(f"the investment has no type {quoted(name)}; {hint}", key="types")
        if len(series) > 1 and not isinstance(self.opening_stock, str):
            raise InputError(
                f'give one for each of {listed(series)}, under "types".', key="opening_stock"
            )
        for name, rows in series.items():
            of = f" of {quoted(name)}" if name else ""
            _check_wear(study.asset(name), f" for {quoted(name)}" if name else "")
            if gaps := sorted({*years} - {*rows.drop_nulls("investment")["year"]}):
                raise InputError(
                    f"{place}: a gap in the years, with no investment{of} for {listed(gaps, 6)}. "
                    'Fill it in, even with 0, or choose other "years".'
                )
        wear = study._with_own_fits(list(series), reader).model_copy(update={"investment": None})
        return Spec.resolved(wear, reader).model_copy(update={"investment": study.investment})

    def _with_own_fits(self, names: list[str], reader: Reader) -> Inventory:
        """Where a saved fit holds several types, each type of asset takes the one of its name."""
        types = dict(self.types)
        for name in filter(None, names):
            fit = self.asset(name).mortality
            if isinstance(fit, Fitted) and (type_fit := fit.of_type(name, reader)) is not fit:
                types[name] = types.get(name, Asset()).model_copy(update={"mortality": type_fit})
        is_shared = any(name not in types or not types[name].mortality for name in names)
        changes = {"types": types} if types else {}
        return self.model_copy(update=changes if is_shared else changes | {"mortality": None})


def _check_wear(asset: Asset, for_type: str) -> None:
    if asset.depreciation is None:
        raise InputError(
            f"it is needed{for_type}: geometric, straight_line or hyperbolic.",
            key="depreciation",
        )
    if not (asset.mortality or getattr(asset.depreciation, "rate", None)):
        rate = ', or the depreciation\'s "rate"' if asset.depreciation.kind == "geometric" else ""
        raise InputError(f"it is needed{for_type}{rate}.", key="mortality")
    if asset.mortality and asset.mortality.kind == "none":
        raise InputError(f"it must retire assets at some age{for_type}.", key="mortality")
