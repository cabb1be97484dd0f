"""A stock's accounts in discounted money, and scenarios set against the first."""

from collections import OrderedDict
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from hstock_jax._model.accounts import discounted, payback
from hstock_jax._model.arrays import ratio_or
from hstock_jax._stock.columns import COSTS, EMISSIONS, OWNERS_GAINS, UNLIKE_STOCKS
from hstock_jax._stock.ledger import Ledger
from hstock_jax._stock.simulate import PlaceResults

_EMPTY_FOR_SELLERS = (
    "payback_year",
    "emissions_payback_year",
    "emissions_avoided",
    "cost_per_tonne",
)
_EMISSION_TOTALS = ("embodied_emissions", "operating_emissions", "emissions")


def present_values(results: PlaceResults) -> Ledger:
    """One place's amounts by year. Those named `present_` are discounted.

    What belongs to no one year, such as the residual value, stands in the last.
    """
    years, rate = results.ledger.by("year"), results.series["discount_rate"]
    zeros = jnp.zeros_like(rate)
    is_last = zeros.at[-1].set(1)

    def amount(name: str | None) -> Array:
        return years.amounts.get(name or "", zeros)

    def present(columns: tuple) -> dict[str, Array]:
        return {
            f"present_{column.name}": discounted(amount(column.name), amount(column.at_start), rate)
            for column in columns
        }

    costs, gains = present(COSTS), present(OWNERS_GAINS)
    spending = sum(costs.values(), zeros)
    residual = discounted(results.projected.closing_value.sum() * is_last, 0, rate)
    annuity = discounted(jnp.ones_like(rate), 0, rate).sum()
    emitted = (column.name for column in EMISSIONS)
    amounts = {
        **costs,
        **{name: amount(name) for name in emitted if name in years or name in _EMISSION_TOTALS},
        "spending": years["total_cost"],
        "dwelling_years": years["dwelling_years"],
        "present_spending": spending,
        "residual_value": residual,
        "present_cost": spending - residual,
        "annual_cost": (spending - residual) / annuity,
        "present_services": discounted(years["services"], 0, rate),
    }
    if "rent" in years:
        owners = sum(gains.values(), zeros) - spending
        amounts |= gains | {
            "sale": amount("sale"),
            "owner_spending": years["total_cost"] - years["tenants_cost"],
            "present_owner_income": owners,
            "owner_npv": owners + residual,
        }
    return Ledger(amounts, ("year",))


def compare_scenarios(
    ledger: Ledger, first_year: int, tonnes: float
) -> tuple[OrderedDict, OrderedDict]:
    """From `present_values` by [scenario, year]: each scenario's row, and its years.

    The first scenario is the baseline. What does not exist is NaN.
    """
    totals = ledger.by("scenario")

    def to_date(name: str) -> Array:
        return jnp.cumsum(ledger[name], axis=1)

    def payback_year(running: Array) -> Array:
        return first_year + jax.vmap(payback, (0, None))(running, running[0])

    def taken(*names: str) -> dict[str, Array]:
        return {name: totals[name] for name in names if name in totals}

    saving = totals["present_cost"][0] - totals["present_cost"]
    avoided = totals["emissions"][0] - totals["emissions"]
    avoids = avoided > 1e-9 * jnp.abs(totals["emissions"][0])
    row = OrderedDict(
        **taken("present_spending", "residual_value", "present_cost", "annual_cost"),
        cost_per_sye=ratio_or(totals["present_cost"], totals["present_services"], jnp.nan),
        **taken(*_EMISSION_TOTALS),
        saving=saving,
        payback_year=payback_year(to_date("present_spending")),
        emissions_payback_year=payback_year(to_date("emissions")),
        emissions_avoided=avoided,
        cost_per_tonne=ratio_or(-saving, avoided * tonnes * avoids, jnp.nan),
        **taken(*(f"present_{cost.name}" for cost in COSTS)),
        **taken("end_of_life_emissions", "whole_life_emissions", "recycling_credit"),
    )
    years = OrderedDict(
        present_spending=ledger["present_spending"],
        spending_to_date=to_date("present_spending"),
        emissions=ledger["emissions"],
        emissions_to_date=to_date("emissions"),
        spending=ledger["spending"],
    )
    # What is sold still costs and emits, and its price only turns the owner's asset into cash.
    sells = sells_off(totals)
    row |= {name: jnp.where(sells, jnp.nan, row[name]) for name in _EMPTY_FOR_SELLERS}
    if "owner_npv" in ledger:
        row |= taken(*(f"present_{gain.name}" for gain in OWNERS_GAINS), "owner_npv")
        row["owner_gain"] = totals["owner_npv"] - totals["owner_npv"][0]
        paid_back = payback_year(-to_date("present_owner_income"))
        row["owner_payback_year"] = jnp.where(sells & (row["owner_gain"] < 0), jnp.nan, paid_back)
        years["owner_spending"] = ledger["owner_spending"]
    return row, years


def sells_off(totals: Ledger) -> Any:
    """Whether each scenario houses fewer than the first, by selling more."""
    lived = totals["dwelling_years"]
    sold = totals.amounts.get("sale", 0 * lived)
    return (sold > sold[0]) & (lived < (1 - UNLIKE_STOCKS) * lived[0])
