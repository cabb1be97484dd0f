"""From a place's dwellings and flows to its accounts, and those accounts through time."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from hstock_jax._model.arrays import ByYear, Scalar
from hstock_jax._model.stock import Amounts, PlaceModel


def accounts(
    place: PlaceModel,
    counts: Amounts,
    series: Mapping[str, ByYear],
    recycled: Mapping[str, Array],
    tenants_pay: Collection[str] | None,
) -> Amounts:
    """The yearly amounts by [year, type, cohort], with costs in real money and no total of them.

    Args:
        place: The place, for its types' prices and contents.
        counts: What its projection counted.
        series: Prices and emission factors, by keys such as "prices.gas".
        recycled: For each quantity, the share of each type's outflow that is recycled.
        tenants_pay: The uses that the owner does not pay for, or None if nobody asks.
    """
    zeros = jnp.zeros_like(counts["stock"])

    def valued(section: str, flows: Amounts) -> Amounts:
        """Each flow times that year's price or factor, which is 0 if the study has none."""
        keys = {name: f"{section}.{name}" for name in flows}
        return {
            name: flows[name] * series[key][:, None, None] if key in series else zeros
            for name, key in keys.items()
        }

    def total(amounts: Iterable[Array]) -> Array:
        return sum(amounts, zeros)

    def has_series(section: str) -> bool:
        return any(key.startswith(f"{section}.") for key in series)

    amounts = {"rehabilitation": zeros, "rehabilitation_cost": zeros}
    amounts |= {name: amount for name, amount in counts.items() if "/" not in name}
    gained = total(amounts.get(name, zeros) for name in ("new_build", "replacement", "retrofit"))
    lost = total(amounts.get(name, zeros) for name in ("demolition", "retrofit_out", "sale"))
    amounts["closing_stock"] = amounts["stock"] + gained - lost
    for work in ("new_build", "replacement", "demolition"):
        amounts[f"{work}_cost"] = amounts[work] * getattr(place.types.prices, work)[None, :, None]

    use = {name: counts[f"{name}/use"] for name in place.contents.use}
    bills = valued("prices", use)
    for name in use:
        amounts |= {f"{name}_use": use[name], f"{name}_use_cost": bills[name]}
    if use:
        amounts["use_cost"] = total(bills.values())
    if tenants_pay is not None:
        amounts["tenants_cost"] = total(bills[name] for name in tenants_pay if name in bills)

    flows = _quantity_flows(place, counts, amounts["rehabilitation"], recycled)
    for flow in ("stock", "inflow", "outflow", "recycled", "renewed"):
        amounts |= {f"{name}_{flow}": amount for name, amount in flows[flow].items()}

    if has_series("emissions"):
        amounts["embodied_emissions"] = total(valued("emissions", flows["inflow"]).values())
        amounts["renewal_emissions"] = total(valued("emissions", flows["taken_in"]).values())
        amounts["operating_emissions"] = total(valued("emissions", use).values())
        amounts["emissions"] = amounts["embodied_emissions"] + amounts["operating_emissions"]
    if (price := series.get("prices.emissions")) is not None:
        amounts["emissions_cost"] = amounts["emissions"] * price[:, None, None]
        amounts["renewal_emissions_cost"] = amounts["renewal_emissions"] * price[:, None, None]
    if has_series("end_of_life"):
        at_end_of_life = total(valued("end_of_life", flows["outflow"]).values())
        amounts["end_of_life_emissions"] = at_end_of_life
        amounts["whole_life_emissions"] = amounts.get("emissions", 0) + at_end_of_life
    if has_series("recycling_credit"):
        amounts["recycling_credit"] = total(valued("recycling_credit", flows["recycled"]).values())
    return amounts


def _quantity_flows(
    place: PlaceModel, counts: Amounts, rehabilitated: Array, recycled: Mapping[str, Array]
) -> dict[str, Amounts]:
    """Amounts by flow, then by quantity. `taken_in` is the inflow to standing dwellings."""
    flows: dict[str, Amounts] = defaultdict(dict)
    in_components = place.types.components.contents.sum(axis=2)
    for i, name in enumerate(place.contents.quantities):
        # A rehabilitation renews every component.
        renewed = counts[f"{name}/renewed"] + rehabilitated * in_components[None, :, i, None]
        taken_in = renewed + counts.get(f"{name}/retrofit_in", 0)
        outflow = renewed + counts.get(f"{name}/retrofit_out", 0) + counts[f"{name}/demolished"]
        flows["stock"][name] = counts[f"{name}/stock"]
        flows["inflow"][name] = counts[f"{name}/built"] + taken_in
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
