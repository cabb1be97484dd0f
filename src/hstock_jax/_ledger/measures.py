"""Every column of a stock's yearly accounts, each declared once.

The tables, the budget, the appraisal, the sweep and the figures all read this list. To add a cost,
work it out in `_model/accounts.py` and declare it under COSTS here.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Unit = Literal["dwellings", "cost", "money", "emissions", "sye", "years", "sye/cu", "amount"]
"""A "cost" is given in cu unless money is asked for. "money" is always money."""


@dataclass(frozen=True)
class Measure:
    name: str
    label: str
    unit: Unit
    at_start: str | None = None
    """The measure to discount from the year's start: this one, or a part of it. Whatever is left
    is discounted from the year's end."""
    group: str | None = None
    """The label under which an appraisal's chart adds this cost to others, if any."""
    is_level: bool = False
    """Whether it is a stock at one moment, which does not add up over the years."""
    ratio: tuple[str, str] | None = None
    """Its numerator and denominator, if it must be worked out again from their sums."""
    is_shown: bool = True

    @property
    def kind(self) -> str:
        """A cost's name in a budget, such as "maintenance"."""
        return self.name.removesuffix("_cost")


COSTS = (
    Measure("new_build_cost", "New build", "cost", group="Building"),
    Measure("replacement_cost", "Replacement", "cost", group="Building"),
    Measure("demolition_cost", "Demolition", "cost", group="Building"),
    Measure("maintenance_cost", "Maintenance", "cost"),
    Measure("refurbishment_cost", "Refurbishment", "cost", "refurbishment_cost", "Renewals"),
    Measure("rehabilitation_cost", "Rehabilitation", "cost", "rehabilitation_cost", "Retrofit"),
    Measure("retrofit_cost", "Retrofit", "cost", "retrofit_cost"),
    Measure("spending_cost", "One-off spending", "cost", "spending_cost"),
    Measure("use_cost", "Use", "cost"),
    Measure("emissions_cost", "Price of emissions", "cost", "renewal_emissions_cost"),
)
"""These add up to `total_cost`, which is everybody's."""
OWNERS_GAINS = (
    Measure("rent", "Rent", "money"),
    Measure("sale_receipts", "Receipts from sales", "money", "sale_receipts"),
    Measure("tenants_cost", "Paid by tenants", "cost"),
)
"""The owner receives these, or is spared them. The rest of `total_cost` is the owner's to pay."""
EMISSIONS = (
    Measure("embodied_emissions", "Embodied emissions", "emissions"),
    Measure("renewal_emissions", "Renewal emissions", "emissions"),
    Measure("operating_emissions", "Operating emissions", "emissions"),
    Measure("emissions", "Emissions", "emissions"),
    Measure("end_of_life_emissions", "End-of-life emissions", "emissions"),
    Measure("whole_life_emissions", "Whole-life emissions", "emissions"),
    Measure("recycling_credit", "Recycling credit", "emissions"),
)
_PLACE_IN_A_TABLE = {"new_build": -3, "maintenance": -2, "refurbishment": -2, "demolition": -1}
"""These costs come first among a table's columns. The others follow in the order of COSTS."""
_OF_EVERY_STOCK = (
    Measure("stock", "Stock", "dwellings", is_level=True),
    Measure("new_build", "New build", "dwellings"),
    Measure("replacement", "Replacement", "dwellings"),
    Measure("demolition", "Demolition", "dwellings"),
    Measure("closing_stock", "Closing stock", "dwellings", is_level=True),
    Measure("event_demolition", "Event demolition", "dwellings"),
    Measure("surplus_demolition", "Surplus demolition", "dwellings"),
    Measure("structural_demolition", "Lost at the structural life", "dwellings", is_shown=False),
    Measure("vacant", "Vacant", "dwellings", is_level=True),
    Measure("rehabilitation", "Rehabilitation", "dwellings"),
    Measure("retrofit", "Retrofit", "dwellings"),
    Measure("retrofit_out", "Retrofitted out", "dwellings"),
    Measure("sale", "Sold", "dwellings"),
    Measure("dwelling_years", "Dwelling years", "years"),
    Measure("age_years", "Ages over the years lived", "years", is_shown=False),
    Measure("mean_age", "Mean age", "years", ratio=("age_years", "dwelling_years")),
    Measure("services", "Services", "sye"),
    *sorted(COSTS, key=lambda cost: _PLACE_IN_A_TABLE.get(cost.kind, 0)),
    Measure("renewal_emissions_cost", "Price of renewal emissions", "cost", is_shown=False),
    Measure("total_cost", "Total cost", "cost"),
    Measure("bcr", "BCR", "sye/cu", ratio=("services", "total_cost")),
    Measure("yearly_cost", "Yearly cost", "money"),
    Measure("net_value", "Net value", "money", is_level=True),
    Measure("worksheet_value", "Worksheet value", "money", is_level=True),
    Measure("remaining_value", "Remaining value", "money", is_level=True),
    Measure("skipped_cost", "Skipped renewals", "cost"),
    Measure("backlog_cost", "Overdue renewals", "cost"),
    *OWNERS_GAINS,
    *EMISSIONS,
)
FLOWS = {
    "inflow": "Inflow",
    "outflow": "Outflow",
    "recycled": "Recycled",
    "renewed": "In and out with components",
}
"""The yearly flows of each quantity that dwellings hold."""


def measures(uses: Iterable[str] = (), quantities: Iterable[str] = ()) -> dict[str, Measure]:
    """Every measure that a study with these uses and quantities can have, in a table's order."""
    found = list(_OF_EVERY_STOCK)
    for name in uses:
        found.append(Measure(f"{name}_use", f"Use of {name}", "amount"))
        found.append(Measure(f"{name}_use_cost", f"Cost of {name}", "cost"))
    for name in quantities:
        found.append(Measure(f"{name}_stock", f"Stock of {name}", "amount", is_level=True))
        found += [
            Measure(f"{name}_{k}", f"{label}: {name}", "amount") for k, label in FLOWS.items()
        ]
    return {measure.name: measure for measure in found}
