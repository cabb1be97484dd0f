"""A projection's yearly accounts as named columns."""

from collections import OrderedDict
from collections.abc import Iterable, Mapping

import jax.numpy as jnp
from jax import Array

from hstock_jax._errors import InputError, quoted
from hstock_jax._model.arrays import grand_total, ratio_or
from hstock_jax._model.projection import Year
from hstock_jax._studies.projection.simulation import TracedStudy

Columns = dict[str, Array]
"""Each adds up, and is by [year, type, cohort]. Cohort 0 is the year's own building.

If the years are not by age, it is the only cohort, and holds the standing dwellings too.
"""


def accounts(study: TracedStudy, year: Year) -> Columns:
    """Costs are in cu. A column for use, emissions or some event comes only with that."""
    dwellings = _dwellings(study, year)
    occupied = _standing(year.lived) * _occupancy(study, year)
    area = _per_type(model.numbers["floor_area"] for model in study.models)
    use = {
        name: occupied
        * area
        * study.by_year_built(f"use.{name}")
        * (1 - study.by_year_built(f"use_saved.{name}"))
        for name in study.uses
    }
    quantities = _quantities(study, year, dwellings, area)
    emissions = _emissions(study, use, quantities, dwellings)
    bills = {name: _times(study, f"prices.{name}", use[name]) / study.money for name in use}
    costs = _work_costs(study, year, dwellings)
    if use:
        costs["use_cost"] = _total(bills.values())
    if study.path("prices.emissions") is not None:
        costs["emissions_cost"] = (
            _times(study, "prices.emissions", emissions["emissions"]) / study.money
        )
    total, services = _total(costs.values()), _standing(year.services) * _occupancy(study, year)
    work = year.renewals.work
    columns = OrderedDict(
        **dwellings,
        dwelling_years=_standing(year.lived),
        mean_age=_standing(year.age),
        services=services,
        **costs,
        total_cost=total,
        bcr=services,
        yearly_cost=total * study.money,
        net_value=_standing(year.net_value) * study.money,
        remaining_value=_standing(year.remaining_value) * study.money,
        skipped_cost=_standing(work.skipped),
    )
    if study.known_dates is not None:
        columns["backlog_cost"] = _standing(work.backlog)
    columns |= emissions
    for name in use:
        columns |= {f"{name}_use": use[name], f"{name}_use_cost": bills[name]}
    for name, flows in quantities.items():
        if f"{name}_stock" in columns:
            raise InputError(f"intensities: {quoted(name)} cannot name a quantity; rename it.")
        columns |= {f"{name}_{flow}": flows[flow] for flow in flows if flow != "taken_in"}
    return columns


def totalled(columns: Mapping[str, Array], axes: tuple[int, ...]) -> Columns:
    """Accounts summed over some axes. `mean_age` and `bcr` hold numerators until now."""
    totals = OrderedDict(
        (name, grand_total(amounts) if len(axes) == amounts.ndim else amounts.sum(axis=axes))
        for name, amounts in columns.items()
    )
    totals["mean_age"] = ratio_or(totals["mean_age"], totals["dwelling_years"], 0)
    totals["bcr"] = ratio_or(totals["bcr"], totals["total_cost"], 0)
    return totals


def _dwellings(study: TracedStudy, year: Year) -> Columns:
    stock, losses = _standing(year.stock), _standing(year.losses)
    new_build, replacement = (
        jnp.pad(built[..., None], ((0, 0), (0, 0), (0, stock.shape[-1] - 1)))
        for built in (year.new_build, year.replacement)
    )
    closing, moves = stock + new_build + replacement - losses, {}
    if retrofits := _retrofits(study, year):
        out = _total(moved for _, moved in retrofits)
        into = _total(_into(study.events[i].to, moved) for i, moved in retrofits)
        closing, moves = closing + into - out, {"retrofit": into, "retrofit_out": out}
    return OrderedDict(
        stock=stock,
        new_build=new_build,
        replacement=replacement,
        demolition=losses,
        closing_stock=closing,
        event_demolition=_standing(year.event_losses),
        surplus_demolition=_standing(year.surplus_losses),
        vacant=stock * year.empty[:, None, None],
        rehabilitation=_standing(year.rehabilitated),
        **moves,
    )


def _occupancy(study: TracedStudy, year: Year) -> Array:
    """Dwellings stand empty if they are above the target, or within its rate of vacancy."""
    vacancy_rate = study.numbers.under("driver").get("vacancy_rate", 0)
    return (1 - year.empty[:, None, None]) * (1 - vacancy_rate)


def _work_costs(study: TracedStudy, year: Year, dwellings: Columns) -> Columns:
    cu, prices = study.relative_cu()[None, :, None], [one.costs for one in study.dwellings()]

    def priced(work: str) -> Array:
        return dwellings[work] * cu * _per_type(getattr(price, work) for price in prices)

    costs = OrderedDict(
        new_build_cost=priced("new_build"),
        maintenance_cost=_standing(year.maintenance_cost),
        refurbishment_cost=_standing(year.renewals.work.done),
        demolition_cost=priced("demolition"),
        replacement_cost=priced("replacement"),
        rehabilitation_cost=_standing(year.rehabilitation_cost),
    )
    if retrofits := _retrofits(study, year):
        costs["retrofit_cost"] = _total(
            _into(study.events[i].to, moved) * study.event(i).cost for i, moved in retrofits
        )
    if sums := [study.event(i) for i, one in enumerate(study.events) if one.action == "spend"]:
        stock, years = dwellings["stock"], jnp.arange(len(study.mix))
        spent = _total(one.cost * one.happens(years) for one in sums)
        # Each dwelling bears a like part. With none standing, the first type bears it all.
        standing = stock.sum(axis=(1, 2), keepdims=True)
        parts = ratio_or(stock, standing, 0).at[:, :1, :1].add(standing == 0)
        costs["spending_cost"] = spent[:, None, None] * parts
    return costs


def _quantities(
    study: TracedStudy, year: Year, dwellings: Columns, area: Array
) -> dict[str, Columns]:
    """The stock and flows of each. `taken_in` is the inflow to standing dwellings."""
    parts = study.parts()
    found: dict[str, Columns] = {}
    for q, name in enumerate(study.quantities):
        in_parts = parts.contents[:, q]
        in_all_parts = in_parts.sum(axis=1)[None, :, None]
        whole = study.by_year_built(f"intensities.per_m2.{name}") * area + in_all_parts
        # A rehabilitation renews every component.
        renewed = _standing(year.renewals.quantities[:, :, q])
        renewed += dwellings["rehabilitation"] * in_all_parts
        taken_in, outflow = renewed, dwellings["demolition"] * whole + renewed
        for i, moved in _retrofits(study, year):
            # What a retrofit renews goes out and comes in whole; of the rest, only the difference.
            to, renews = study.events[i].to, study.events[i].renews[None] & parts.present
            old, new = (
                (renews * held).sum(axis=1)[None, :, None]
                for held in (in_parts, in_parts[to, None])
            )
            gained = (whole[:, to, None] - new) - (whole - old)
            taken_in += _into(to, moved * (new + jnp.maximum(gained, 0)))
            outflow += moved * (old + jnp.maximum(-gained, 0))
        recycled = study.by_year_built(f"intensities.recycled.{name}")
        found[name] = OrderedDict(
            stock=dwellings["stock"] * whole,
            inflow=(dwellings["new_build"] + dwellings["replacement"]) * whole + taken_in,
            outflow=outflow,
            recycled=outflow * recycled,
            renewed=renewed,
            taken_in=taken_in,
        )
    return found


def _emissions(
    study: TracedStudy, use: Columns, quantities: Mapping[str, Columns], dwellings: Columns
) -> Columns:
    if not any(key.startswith("emissions.") for key, _ in study.paths):
        return {}

    def emitted(flows: Mapping[str, Array]) -> Array:
        each = (_times(study, f"emissions.{name}", flow) for name, flow in flows.items())
        return sum(each, jnp.zeros_like(dwellings["stock"]))

    embodied = emitted({name: flows["inflow"] for name, flows in quantities.items()})
    operating = emitted(use)
    return OrderedDict(
        embodied_emissions=embodied,
        renewal_emissions=emitted({name: flows["taken_in"] for name, flows in quantities.items()}),
        operating_emissions=operating,
        emissions=embodied + operating,
    )


def _retrofits(study: TracedStudy, year: Year) -> list[tuple[int, Array]]:
    """Each one's place among the events, and the dwellings that it moved out of each type."""
    places = (i for i, event in enumerate(study.events) if event.action == "retrofit")
    return list(zip(places, map(_standing, year.retrofitted), strict=True))


def _into(to: int, moved: Array) -> Array:
    return jnp.zeros_like(moved).at[:, to].set(moved.sum(axis=1))


def _times(study: TracedStudy, key: str, flow: Array) -> Array:
    """A flow times each year's price or factor, which is 0 if the study has none."""
    path = study.path(key)
    return jnp.zeros_like(flow) if path is None else flow * path[:, None, None]


def _standing(amounts: Array) -> Array:
    return jnp.pad(amounts, ((0, 0), (0, 0), (int(amounts.shape[-1] > 1), 0)))


def _per_type(values: Iterable[Array]) -> Array:
    return jnp.stack(list(values))[None, :, None]


def _total(amounts: Iterable[Array]) -> Array:
    first, *rest = amounts
    return sum(rest, first)
