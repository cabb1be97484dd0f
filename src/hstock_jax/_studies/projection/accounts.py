"""A projection's yearly accounts as named columns."""

from collections import OrderedDict
from collections.abc import Mapping

import jax.numpy as jnp
from jax import Array

from hstock_jax._errors import InputError, quoted
from hstock_jax._model.arrays import ratio_or
from hstock_jax._model.projection import Year
from hstock_jax._studies.projection.simulation import TracedStudy


def accounts(study: TracedStudy, year: Year) -> dict[str, Array]:
    """Columns that add up, by [year, type, cohort]. Cohort 0 is the year's own building."""

    def standing(amounts: Array) -> Array:
        return jnp.pad(amounts, ((0, 0), (0, 0), (1, 0)))

    def entering(amounts: Array) -> Array:
        return jnp.pad(amounts[..., None], ((0, 0), (0, 0), (0, year.stock.shape[-1])))

    def per_type(values: list[Array]) -> Array:
        return jnp.stack(values)[None, :, None]

    cu = study.relative_cu()[None, :, None]
    money = study.models[0].numbers["costs.construction"]
    prices = [dwelling.costs for dwelling in study.dwellings()]
    stock, losses, rehabilitated = map(standing, (year.stock, year.losses, year.rehabilitated))
    new_build, replacement = entering(year.new_build), entering(year.replacement)
    costs = OrderedDict(
        new_build_cost=new_build * cu * per_type([price.new_build for price in prices]),
        maintenance_cost=standing(year.maintenance_cost),
        refurbishment_cost=standing(year.refurbishment_cost),
        demolition_cost=losses * cu * per_type([price.demolition for price in prices]),
        replacement_cost=replacement * cu * per_type([price.replacement for price in prices]),
        rehabilitation_cost=standing(year.rehabilitation_cost),
    )
    total = sum(costs.values(), jnp.zeros(()))
    columns = OrderedDict(
        stock=stock,
        new_build=new_build,
        replacement=replacement,
        demolition=losses,
        closing_stock=stock + new_build + replacement - losses,
        event_demolition=standing(year.event_losses),
        surplus_demolition=standing(year.surplus_losses),
        vacant=standing(year.vacant),
        rehabilitation=rehabilitated,
        dwelling_years=standing(year.lived),
        mean_age=standing(year.age),
        services=standing(year.services),
        **costs,
        total_cost=total,
        bcr=standing(year.services),
        yearly_cost=total * money,
        net_value=standing(year.net_value) * money,
    )
    contents = [model.contents(study.quantities) for model in study.models]
    for i, name in enumerate(study.quantities):
        whole = per_type([one.whole[i] for one in contents])
        # A rehabilitation renews every component.
        renewed = standing(year.renewed_quantities[:, :, i])
        renewed += rehabilitated * per_type([one.components[i].sum() for one in contents])
        outflow = losses * whole + renewed
        flows = {
            "stock": stock * whole,
            "inflow": (new_build + replacement) * whole + renewed,
            "outflow": outflow,
            "recycled": outflow * per_type([one.recycled[i] for one in contents]),
            "renewed": renewed,
        }
        if f"{name}_stock" in columns:
            raise InputError(f"intensities: {quoted(name)} cannot name a quantity; rename it.")
        columns.update({f"{name}_{flow}": amounts for flow, amounts in flows.items()})
    return columns


def totalled(columns: Mapping[str, Array], axes: tuple[int, ...]) -> dict[str, Array]:
    """Accounts summed over some axes. `mean_age` and `bcr` hold numerators until now."""
    totals = OrderedDict((name, amounts.sum(axis=axes)) for name, amounts in columns.items())
    totals["mean_age"] = ratio_or(totals["mean_age"], totals["dwelling_years"], 0)
    totals["bcr"] = ratio_or(totals["bcr"], totals["total_cost"], 0)
    return totals
