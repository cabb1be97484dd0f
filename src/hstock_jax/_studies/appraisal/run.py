"""An appraisal's tables, and what its user should know about them."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
import polars as pl

from hstock_jax._dwelling.traced import in_float64, quick_jit
from hstock_jax._errors import listed, note, quoted
from hstock_jax._ledger.ledger import Ledger
from hstock_jax._stock.arrays import StockArrays
from hstock_jax._stock.assumptions import note_assumptions, note_unstated_life
from hstock_jax._stock.frames import Breakdown
from hstock_jax._stock.names import unknown_measures
from hstock_jax._stock.notes import Diagnostics, note_surprises
from hstock_jax._stock.present_values import compared, present_values
from hstock_jax._stock.scenario_runs import scenario_runs
from hstock_jax._stock.simulation import each_place, run_jitted
from hstock_jax._studies.appraisal.findings import UNLIKE_STOCKS
from hstock_jax._studies.appraisal.spec import Appraisal

_OF_EMISSIONS = (
    "emissions_avoided",
    "emissions_to_date",
    "emissions_payback_year",
    "cost_per_tonne",
)
_NOT_BY_SELLING = ("payback_year", "emissions_payback_year", "emissions_avoided", "cost_per_tonne")


@in_float64
def appraised(study: Appraisal) -> dict[str, Any]:
    """Every table. Those by place are made only when they are asked for."""
    breakdown = Breakdown.of(study, study.by, axes=())
    note_assumptions(study, in_money=True)
    _note_unused(study)
    runs, scenarios, signs = scenario_runs(study), [], {}
    for name, parts in runs.items():
        found = [run_jitted(_computed, run.arrays) for run in parts]
        order = np.argsort(np.concatenate([run.places for run in parts]))
        joined = jax.tree.map(lambda *each: np.concatenate(each), *(one for one, _ in found))
        scenarios.append(jax.tree.map(lambda amounts, order=order: amounts[order], joined))
        if name in study.options():
            signs[name] = parts[0], found[0][1]
    note_surprises(study, signs, in_money=study.has_money())
    ledger = Ledger.along("scenario", [one.stacked("place") for one in scenarios])
    rows, years = _tables(study, ledger, Breakdown())
    totals = ledger.by("scenario")
    stocks = pl.DataFrame(
        {"scenario": list(runs)} | {k: totals[k] for k in ("dwelling_years", "sale") if k in totals}
    ).with_columns(has_rent=study.has_rent())
    _note_residual(study, rows.filter(~_sells_off(ledger.by("scenario", "year"))))
    _note_unlike_stocks(study, stocks)
    return {
        "scenarios": rows,
        "to_date": years,
        "stocks": stocks,
        "place": lambda: _tables(study, ledger, Breakdown.of(study, ["place"]))[0],
        "breakdown": lambda: _tables(study, ledger, breakdown)[0],
    }


def _computed(arrays: StockArrays) -> tuple[Ledger, Diagnostics]:
    return each_place(arrays, lambda results: (present_values(results), Diagnostics.of(results)))


@quick_jit
def _each_compared(groups: Ledger, first_year: int, tonnes: float) -> Any:
    def one(amounts: Mapping[str, Any]) -> Any:
        return compared(Ledger(amounts, ("scenario", "year")), first_year, tonnes)

    return jax.vmap(one, 1, 1)(groups.amounts)


@in_float64
def _tables(study: Appraisal, ledger: Ledger, breakdown: Breakdown) -> list[pl.DataFrame]:
    """A row for each scenario and group of places, and a row for each of their years."""
    group, labels = breakdown.groups(study)
    order = np.argsort(group, kind="stable")
    starts = np.flatnonzero(np.diff(group[order], prepend=-1))
    groups = jax.tree.map(lambda amounts: np.add.reduceat(amounts[:, order], starts, 1), ledger)
    results = jax.device_get(_each_compared(groups, study.years[0], study.tonnes()))
    _blank_for_sellers(results[0], groups)
    tables = []
    for columns, axes in zip(results, [(), ("year",)], strict=True):
        rows = Ledger(columns, ("scenario", "place", *axes)).frame().fill_nan(None)
        keys = [pl.Series("scenario", study.scenario_names()).gather(rows["scenario"])]
        keys += [rows[axis] + study.years[0] for axis in axes]
        keys += labels[rows["place"]].get_columns() if breakdown.splits_places else []
        tables.append(pl.DataFrame([*keys, *(_as_shown(study, rows[name]) for name in columns)]))
    return tables


def _sells_off(ledger: Ledger) -> np.ndarray:
    """Whether each scenario, in each group of places, houses fewer than the first by selling."""
    lived = np.sum(ledger["dwelling_years"], axis=-1)
    sold = np.sum(ledger["sale"], axis=-1) if "sale" in ledger else 0 * lived
    return (sold > sold[0]) & (lived < (1 - UNLIKE_STOCKS) * lived[0])


def _blank_for_sellers(columns: dict[str, np.ndarray], groups: Ledger) -> None:
    """What is sold still costs and emits, and its price only turns the owner's asset into cash."""
    sells = _sells_off(groups)
    blank = dict.fromkeys(_NOT_BY_SELLING, sells)
    if "owner_gain" in columns:
        blank["owner_payback_year"] = sells & (columns["owner_gain"] < 0)
    for name, where in blank.items():
        columns[name] = np.where(where, np.nan, columns[name])


def _as_shown(study: Appraisal, values: pl.Series) -> pl.Series:
    """What the study gives no figures for is unknown, and is not 0."""
    name = values.name
    unknown = unknown_measures(study)
    is_of_emissions = name in _OF_EMISSIONS
    is_of_money = name == "cost_per_tonne" or not (is_of_emissions or name in study.measures())
    is_unknown = (
        name in unknown
        or (is_of_emissions and "emissions" in unknown)
        or (is_of_money and "total_cost" in unknown)
    )
    values = values.cast(int) if name.endswith("payback_year") else values
    return values.clear(len(values)) if is_unknown else values


def _note_unused(study: Appraisal) -> None:
    for key in ("inflation", "money"):
        if getattr(study, key):
            sentence = "is for a budget, from `hstock project`; it never moves a present value."
            note("no-effect", f'"{key}" {sentence}')
    for one in study.options().values():
        counted = {*one.emissions, *one.end_of_life, *one.recycling_credit}
        if uncounted := [name for name in one.quantities() if name not in counted]:
            note(
                "quantity-without-factor",
                f'"emissions" has no factor for {listed(uncounted)}, so those "intensities" count '
                "for nothing here.",
            )
        if not one.recycling_credit and any(m.intensities.recycled for m in one.models().values()):
            note("no-effect", '"intensities.recycled" has no effect without a "recycling_credit".')


def _note_residual(study: Appraisal, rows: pl.DataFrame) -> None:
    by_cost, by_spending = (
        rows.sort(key, maintain_order=True)["scenario"].to_list()
        for key in ("present_cost", "present_spending")
    )
    if by_cost != by_spending:
        note(
            "residual-decides",
            f"The residual value decides the ranking. With it, the order from the cheapest is "
            f"{listed(by_cost, 20)}; on spending alone, {listed(by_spending, 20)}.",
        )
    if rows["residual_value"].max():
        note_unstated_life(study)


def _note_unlike_stocks(study: Appraisal, stocks: pl.DataFrame) -> None:
    baseline, *others = stocks.to_dicts()
    for row in others:
        change = row["dwelling_years"] / (baseline["dwelling_years"] or np.nan) - 1
        if abs(change) > UNLIKE_STOCKS:
            better = "owner_npv" if study.has_rent() else "cost_per_sye"
            note(
                "unlike-stocks",
                f"{quoted(row['scenario'])} has {100 * abs(change):.0f}% "
                f"{'more' if change > 0 else 'fewer'} dwellings than "
                f'{quoted(baseline["scenario"])} over the years, so compare "{better}" too.',
            )
    sellers = [row["scenario"] for row in stocks.to_dicts() if row.get("sale")]
    if sellers and study.has_emissions():
        note(
            "sold-not-avoided",
            f"The emissions of dwellings that are sold under {listed(sellers)} leave this account, "
            "but are not avoided.",
        )
