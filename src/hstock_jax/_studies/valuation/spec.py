"""The rows of the valuation worksheet."""

from __future__ import annotations

from typing import Annotated, Any

from hstock_jax import _limits
from hstock_jax._errors import InputError
from hstock_jax._lazy import pl
from hstock_jax._specs.fields import AMOUNT, GROWTH, Amount, Growth, Number
from hstock_jax._tables.columns import InputColumn
from hstock_jax._tables.reader import Reader
from hstock_jax._tables.source import Source

SERVICE_LIFE = Number(low=1, high=_limits.AGES, unit="years")
_LAND_RATIO = Number(low=0, high=20, percent=True)
DECLINING_BALANCE = 1.6
"""As commonly quoted for the user cost method. The worksheet itself gives no rates."""
DecliningBalance = Annotated[float, Number(low=0.1, high=5)]
_RUNNING_COSTS = (
    InputColumn("upkeep", AMOUNT, "maintenance(andrepairs?)?|repairs", optional=True),
    InputColumn("insurance", AMOUNT, "netinsurance", optional=True),
    InputColumn("taxes", AMOUNT, "(property)?tax(es)?", optional=True),
)
RUNNING_COSTS = [column.name for column in _RUNNING_COSTS]
RATES = ("declining_balance", "rate_of_return")
LABELS = ("country", "region", "name")
_COLUMNS = (
    InputColumn("country", optional=True, gaps=True),
    InputColumn("region", optional=True, gaps=True),
    InputColumn(
        "name", "text", "area|economy|state|province|place|label", optional=True, gaps=True
    ),
    InputColumn(
        "K1", AMOUNT, "k1[a-z]+|(numberof|census)?dwellings(at(thelast)?census)?", amount=True
    ),
    InputColumn("K2", Number(percent=True), "k2[a-z]+|growthfactor", optional=True, gaps=True),
    InputColumn("census_date", "date", "census(year)?", optional=True, gaps=True),
    InputColumn(
        "current_date", "date", "current(year)?|(valuation)?(date|year)", optional=True, gaps=True
    ),
    InputColumn("K4", AMOUNT, "k4[a-z]+|(new)?(dwelling)?price(ofa?newdwelling)?", optional=True),
    InputColumn("K7", _LAND_RATIO, "k7[a-z]+|land(value)?ratio", optional=True),
    InputColumn("service_life", SERVICE_LIFE, "l|(average)?(service)?life(years)?", optional=True),
    InputColumn("growth_rate", GROWTH, "r|(annual|population)?growth(rate)?", optional=True),
)


class Worksheet(Source):
    """A row for each country or region. A value stated here replaces that column in every row."""

    K4: Amount | None = None
    """The price of a new dwelling, without land."""
    K7: Annotated[float, _LAND_RATIO] | None = None
    """Land value over net dwelling value."""
    service_life: Annotated[float, SERVICE_LIFE] | None = None
    """The average service life in years."""
    growth_rate: Growth | None = None
    """The stock's annual compound growth."""
    user_cost: bool = False
    """Also give capital consumption, net operating surplus and imputed rent."""
    declining_balance: DecliningBalance = DECLINING_BALANCE
    """For user cost: capital is consumed at this number over the service life, each year."""
    rate_of_return: Annotated[float, Number(low=0, high=0.2, percent=True)] = 0.025
    """For user cost: the real yearly return on the dwellings and their land."""

    def resolved(self, reader: Reader) -> Worksheet:
        return self.without_table(frame=self.read(reader))

    def read(self, reader: Reader) -> pl.DataFrame:
        constants = {
            name: float(value) for name, (value, _) in self.numbers().items() if name not in RATES
        }
        columns = _COLUMNS + _RUNNING_COSTS if self.user_cost else _COLUMNS
        table = reader.table(self, *(column for column in columns if column.name not in constants))
        present = {*table.frame.columns, *constants}
        lacked = [
            name for name in ("K4", "K7", "service_life", "growth_rate") if name not in present
        ]
        if "K2" not in present and not {"census_date", "current_date"} <= present:
            lacked.append("K2 (or census_date and current_date)")
        if lacked:
            raise InputError(f"{table.name}: no column {', '.join(lacked)}.")
        if labels := [label for label in LABELS if label in present]:
            table.refuse_repeats(*labels, "current_date")
        absent = {"K2", "census_date", "current_date"} - present
        table.frame = table.frame.with_columns(
            *(pl.lit(None, pl.Float64).alias(name) for name in absent), **constants
        )
        years = pl.col("current_date") - pl.col("census_date")
        table.refuse(pl.col("K2") < 0.5, _rate_for_factor)
        table.refuse(pl.col("K2") > 5, "K2 is above 5, but it is a factor: 1.06 for growth of 6%")
        table.refuse(years < 0, "the current date is before the census")
        table.refuse(years > 100, "the census is over 100 years old")
        table.checked()
        table.refuse(
            pl.col("K2").is_null() & years.is_null(), "K2 has no value, nor have both dates"
        )
        factor = pl.col("K2").fill_null((1 + pl.col("growth_rate")) ** years)
        running = [name for name in RUNNING_COSTS if name in present]
        return table.checked().select(
            *labels, "K1", factor, "K4", "K7", "service_life", "growth_rate", *running
        )


def _rate_for_factor(row: dict[str, Any]) -> str:
    return (
        f"K2 {row['K2']:g} looks like a growth rate, but K2 is a factor: for growth of "
        f"{100 * row['K2']:g}% since the census, write {1 + row['K2']:g}"
    )
