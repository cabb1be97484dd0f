"""From a place's dwellings and flows to its accounts, and those accounts through time."""

from collections.abc import Collection, Iterable, Mapping

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from hstock_jax._model.arrays import ByYear, Scalar
from hstock_jax._model.stock import Amounts, PlaceModel


def accounts(
    place: PlaceModel,
    counted: Amounts,
    series: Mapping[str, ByYear],
    recycled: Mapping[str, Array],
    tenants_pay: Collection[str] | None,
) -> Amounts:
    """Every yearly amount, by [year, type, cohort]. Costs are in real money.

    Args:
        place: The place, for its types' prices and contents.
        counted: What its projection counted.
        series: Prices and emission factors, by keys such as "prices.gas".
        recycled: For each quantity, the share of each type's outflow that is recycled.
        tenants_pay: The uses that the owner does not pay for, or None if nobody asks.
    """
    nothing = jnp.zeros_like(counted["stock"])

    def valued(section: str, flows: Amounts) -> Amounts:
        """Each flow times that year's price or factor, which is 0 if the study has none."""
        keys = {name: f"{section}.{name}" for name in flows}
        return {
            name: flows[name] * series[key][:, None, None] if key in series else nothing
            for name, key in keys.items()
        }

    def total(amounts: Iterable[Array]) -> Array:
        return sum(amounts, nothing)

    def has(section: str) -> bool:
        return any(key.startswith(f"{section}.") for key in series)

    amounts = {"rehabilitation": nothing, "rehabilitation_cost": nothing}
    amounts |= {name: amount for name, amount in counted.items() if "/" not in name}
    gained = total(amounts.get(name, nothing) for name in ("new_build", "replacement", "retrofit"))
    gone = total(amounts.get(name, nothing) for name in ("demolition", "retrofit_out", "sale"))
    amounts["closing_stock"] = amounts["stock"] + gained - gone
    for work in ("new_build", "replacement", "demolition"):
        amounts[f"{work}_cost"] = amounts[work] * getattr(place.types.prices, work)[None, :, None]

    use = {name: counted[f"{name}/use"] for name in place.contents.use}
    bills = valued("prices", use)
    for name in use:
        amounts |= {f"{name}_use": use[name], f"{name}_use_cost": bills[name]}
    if use:
        amounts["use_cost"] = total(bills.values())
    if tenants_pay is not None:
        amounts["tenants_cost"] = total(bills[name] for name in tenants_pay if name in bills)

    flows = _quantity_flows(place, counted, amounts["rehabilitation"], recycled)
    for flow in ("stock", "inflow", "outflow", "recycled", "renewed"):
        amounts |= {f"{name}_{flow}": amount for name, amount in flows[flow].items()}

    if has("emissions"):
        amounts["embodied_emissions"] = total(valued("emissions", flows["inflow"]).values())
        amounts["renewal_emissions"] = total(valued("emissions", flows["taken_in"]).values())
        amounts["operating_emissions"] = total(valued("emissions", use).values())
        amounts["emissions"] = amounts["embodied_emissions"] + amounts["operating_emissions"]
    if (price := series.get("prices.emissions")) is not None:
        amounts["emissions_cost"] = amounts["emissions"] * price[:, None, None]
        amounts["renewal_emissions_cost"] = amounts["renewal_emissions"] * price[:, None, None]
    if has("end_of_life"):
        amounts["end_of_life_emissions"] = total(valued("end_of_life", flows["outflow"]).values())
        amounts["whole_life_emissions"] = (
            amounts.get("emissions", 0) + amounts["end_of_life_emissions"]
        )
    if has("recycling_credit"):
        amounts["recycling_credit"] = total(valued("recycling_credit", flows["recycled"]).values())
    return amounts


def _quantity_flows(
    place: PlaceModel, counted: Amounts, rehabilitated: Array, recycled: Mapping[str, Array]
) -> dict[str, Amounts]:
    """Each flow of each quantity. `taken_in` is the inflow to dwellings that already stand."""
    kinds = "stock", "inflow", "outflow", "recycled", "renewed", "taken_in"
    flows: dict[str, Amounts] = {kind: {} for kind in kinds}
    in_components = place.types.components.contents.sum(axis=2)
    for i, name in enumerate(place.contents.quantities):
        # A rehabilitation renews every component.
        renewed = counted[f"{name}/renewed"] + rehabilitated * in_components[None, :, i, None]
        taken_in = renewed + counted.get(f"{name}/retrofit_in", 0)
        outflow = renewed + counted.get(f"{name}/retrofit_out", 0) + counted[f"{name}/demolished"]
        flows["stock"][name] = counted[f"{name}/stock"]
        flows["inflow"][name] = counted[f"{name}/built"] + taken_in
        flows["outflow"][name] = outflow
        flows["recycled"][name] = outflow * recycled[name][None, :, None]
        flows["renewed"][name] = renewed
        flows["taken_in"][name] = taken_in
    return flows


def compounded(rate: ByYear) -> Float[Array, " year_and_one"]:
    """What 1 has grown to at the start of each year, and at the end of the last."""
    return jnp.append(1, jnp.cumprod(1 + rate))


def discounted(amounts: ByYear, at_start: ByYear | float, rate: ByYear) -> ByYear:
    """Each year's amount as at the start of the first year.

    The part `at_start` is discounted from its year's start, and the rest from its year's end.
    """
    factors = 1 / compounded(rate)
    return at_start * factors[:-1] + (amounts - at_start) * factors[1:]


def payback(to_date: ByYear, baseline: ByYear) -> Scalar:
    """The first year, from 0, from which a running total stays at or below the baseline's.

    Nothing pays back before it differs from the baseline. The year is NaN if there is none.
    """
    rounding = 64 * jnp.finfo(to_date.dtype).eps * jnp.abs(baseline)
    above, differs = to_date > baseline + rounding, jnp.abs(to_date - baseline) > rounding
    year = jnp.maximum(jnp.max(above * jnp.arange(1, len(above) + 1)), jnp.argmax(differs))
    return jnp.where(above[-1] | ~differs.any(), jnp.nan, year)
