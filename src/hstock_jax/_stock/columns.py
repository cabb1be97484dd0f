"""Every column of a stock's results, each declared once, and the units in which they are shown.

The tables, the budget, the appraisal, the plan, the sweep and the figures all read these. To add a
cost, work it out in `_model/accounts.py` and declare it under COSTS here.

The unit "cost" is in cu unless money is asked for, "money" is always money, and an "amount" is in
the unit of its own use or quantity.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial

from hstock_jax._output.columns import Column, Columns, by_name, key_label

_cost = partial(Column, unit="cost", part_of="total_cost")
_emissions = partial(Column, unit="emissions", needs=("emissions",))

COSTS = (
    _cost("new_build_cost", "New build", group="Building"),
    _cost("replacement_cost", "Replacement", group="Building"),
    _cost("demolition_cost", "Demolition", group="Building"),
    _cost("maintenance_cost", "Maintenance"),
    _cost("refurbishment_cost", "Refurbishment", at_start="refurbishment_cost", group="Renewals"),
    _cost(
        "rehabilitation_cost", "Rehabilitation", at_start="rehabilitation_cost", group="Retrofit"
    ),
    _cost("retrofit_cost", "Retrofit", at_start="retrofit_cost"),
    _cost("spending_cost", "One-off spending", at_start="spending_cost"),
    _cost("use_cost", "Use"),
    _cost("emissions_cost", "Price of emissions", at_start="renewal_emissions_cost"),
)
"""These add up to `total_cost`, which is everybody's."""
EMISSIONS = (
    _emissions("embodied_emissions", part_of="emissions", needs=("factors of quantities",)),
    _emissions("renewal_emissions", part_of="embodied_emissions", needs=("factors of quantities",)),
    _emissions("operating_emissions", part_of="emissions", needs=("factors of uses",)),
    _emissions("emissions", part_of="whole_life_emissions"),
    _emissions(
        "end_of_life_emissions",
        "End-of-life emissions",
        part_of="whole_life_emissions",
        needs=("end_of_life",),
    ),
    _emissions("whole_life_emissions", "Whole-life emissions", needs=("end_of_life",)),
    _emissions("recycling_credit", needs=("recycling_credit",)),
)
_TABLE_ORDER = {
    "new_build_cost": -3,
    "maintenance_cost": -2,
    "refurbishment_cost": -2,
    "demolition_cost": -1,
}
"""These costs come first among a table's columns. The others follow in the order of COSTS."""
_YEARLY = (
    Column("stock", unit="dwellings", is_level=True),
    Column("new_build", unit="dwellings"),
    Column("replacement", unit="dwellings"),
    Column("demolition", unit="dwellings"),
    Column("closing_stock", unit="dwellings", is_level=True),
    Column("event_demolition", unit="dwellings", part_of="demolition"),
    Column("surplus_demolition", unit="dwellings", part_of="demolition"),
    Column("structural_demolition", "Lost at the structural life", "dwellings", is_shown=False),
    Column("vacant", unit="dwellings", is_level=True, part_of="stock"),
    Column("rehabilitation", unit="dwellings"),
    Column("retrofit", unit="dwellings"),
    Column("retrofit_out", "Retrofitted out", "dwellings"),
    Column("sale", "Sold", "dwellings"),
    Column("dwelling_years", unit="years"),
    Column("age_years", "Ages over the years lived", "years", is_shown=False),
    Column("mean_age", unit="years", ratio=("age_years", "dwelling_years")),
    Column("services", unit="sye"),
    *sorted(COSTS, key=lambda cost: _TABLE_ORDER.get(cost.name, 0)),
    Column("renewal_emissions_cost", "Price of renewal emissions", "cost", is_shown=False),
    Column("total_cost", unit="cost", part_of="yearly_cost"),
    Column("bcr", "BCR", "sye/cu", ratio=("services", "total_cost")),
    Column("yearly_cost", unit="money"),
    Column("net_value", unit="money", is_level=True),
    Column("worksheet_value", unit="money", is_level=True),
    Column("remaining_value", unit="money", is_level=True),
    Column("skipped_cost", "Skipped renewals", "cost"),
    Column("backlog_cost", "Overdue renewals", "cost", part_of="refurbishment_cost"),
    Column("rent", unit="money", whose="owner"),
    Column(
        "sale_receipts", "Receipts from sales", "money", whose="owner", at_start="sale_receipts"
    ),
    Column("tenants_cost", "Paid by tenants", "cost", whose="owner", part_of="use_cost"),
    *EMISSIONS,
)
OWNERS_GAINS = tuple(column for column in _YEARLY if column.whose == "owner")
"""The owner receives these, or is spared them. The rest of `total_cost` is the owner's to pay."""
FLOWS = {
    "inflow": "Inflow",
    "outflow": "Outflow",
    "recycled": "Recycled",
    "renewed": "In and out with components",
}
"""The yearly flows of each quantity that dwellings hold."""
MAIN_COLUMNS = ("stock", "new_build", "demolition", "total_cost")
"""The yearly columns whose bands a sweep draws, unless the user names others."""


def yearly_columns(uses: Iterable[str] = (), quantities: Iterable[str] = ()) -> dict[str, Column]:
    """Every yearly column that a study with these uses and quantities can have, in order."""
    columns = list(_YEARLY)
    for name in uses:
        columns.append(Column(f"{name}_use", f"Use of {name}", "amount"))
        columns.append(Column(f"{name}_use_cost", f"Cost of {name}", "cost", part_of="use_cost"))
    for name in quantities:
        columns.append(Column(f"{name}_stock", f"Stock of {name}", "amount", is_level=True))
        columns += [
            Column(f"{name}_{flow}", f"{label}: {name}", "amount") for flow, label in FLOWS.items()
        ]
    return by_name(*columns)


_money = partial(Column, unit="money", places=0)
APPRAISAL_COLUMNS = by_name(
    _money("present_spending"),
    _money("residual_value"),
    _money("present_cost", "Everybody's present cost"),
    _money("annual_cost", unit="money a year"),
    _money("cost_per_sye", "Cost of a year's services"),
    _money("saving", "Everybody's saving"),
    _money("cost_per_tonne", "Cost per tonne avoided", needs=("money", "emissions")),
    *(_money(f"present_{column.name}", column.label) for column in (*COSTS, *OWNERS_GAINS)),
    _money("spending", "Everybody's spending"),
    _money("spending_to_date"),
    _money("owner_spending", "Owner's spending"),
    _money("owner_npv", "Owner's net present value"),
    _money("owner_gain", "Owner's gain"),
    Column("payback_year", "Pays back in", needs=("money",)),
    Column("owner_payback_year", "Pays the owner back in", needs=("money",)),
    Column("emissions_payback_year", "Emissions pay back in", needs=("emissions",)),
    _emissions("emissions_avoided"),
    _emissions("emissions_to_date"),
)
"""The further columns of an appraisal, a plan and their sweeps."""
PROGRAMME = "programme"
"""The name of the scenario that a programme adds."""
UNLIKE_STOCKS = 0.02
"""Options whose dwelling-years differ by more than this share do not house the same people."""
_TONNES = {"kg": 1e-3, "t": 1.0, "tonne": 1.0, "tonnes": 1.0}
_SYMBOLS = {"GBP": "£", "EUR": "€", "USD": "$", "£": "£", "€": "€", "$": "$"}
_PLACES = {"dwellings": 0, "years": 1, "sye/cu": 2}


def tonnes_in(unit: str) -> float:
    """The tonnes in a unit of emissions, such as "kg CO2e". An unknown unit has none."""
    return _TONNES.get(re.split(r"\s|co", unit.lower())[0], 0)


def roughly(amount: float) -> str:
    """An amount to three significant digits."""
    rounded = float(f"{amount:.3g}")
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if abs(rounded) >= size:
            return f"{rounded / size:,.10g} {word}"
    return f"{rounded:,.10g}"


@dataclass(frozen=True)
class DisplayUnits:
    """The units in which a study's results are shown."""

    currency: str | None
    costs_in_money: bool
    of_flows: Mapping[str, str]
    """The unit of each use, and of "emissions"."""

    @property
    def money(self) -> str:
        return self.currency or "money"

    @property
    def cost(self) -> str:
        return self.money if self.costs_in_money else "cu"

    @property
    def emissions(self) -> str:
        return self.of_flows.get("emissions", "kg CO2e")

    @property
    def tonnes(self) -> float:
        """The tonnes in one unit of emissions."""
        return tonnes_in(self.emissions)

    def in_money(self, amount: float) -> str:
        amount, label = round(amount, 2 if abs(amount) < 10 else 0), self.currency or ""
        if label in _SYMBOLS:
            return ("-" if amount < 0 else "") + _SYMBOLS[label] + roughly(abs(amount))
        return f"{roughly(amount)} {label}".strip()

    def in_tonnes(self, emissions: float) -> str:
        return f"{roughly(emissions * self.tonnes)} tonnes"

    def columns(self, *extra: Column) -> Columns:
        """A stock's columns and some others, in these units. Emissions are shown in tonnes."""
        units = self.of_flows.items()
        uses = (Column(f"{name}_use", key_label(name), unit) for name, unit in units)
        return by_name(*map(self._shown, _YEARLY + extra), *uses)

    def _shown(self, column: Column) -> Column:
        if column.unit == "emissions":
            return replace(column, unit="tonnes", factor=self.tonnes)
        if column.unit == "cost":  # A cost's own label is the short one, for a chart of costs.
            return replace(column, label=key_label(column.name), unit=self.cost)
        places = _PLACES.get(column.unit, column.places)
        return replace(column, unit=column.unit.replace("money", self.money), places=places)


TOTAL_ROW = "Total"


def budget_name(column: Column) -> str:
    """What a budget calls a cost or an owner's gain, such as "maintenance"."""
    return "paid_by_tenants" if column.name == "tenants_cost" else column.name.removesuffix("_cost")
