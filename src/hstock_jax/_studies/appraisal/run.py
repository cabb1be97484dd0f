"""An appraisal's tables, and what its user should know about them."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
import polars as pl

from hstock_jax._dwelling.traced import in_float64, quick_jit
from hstock_jax._errors import listed, note, quoted
from hstock_jax._stock.arrays import StockArrays, scenario_runs
from hstock_jax._stock.columns import UNLIKE_STOCKS
from hstock_jax._stock.inputs import Inputs
from hstock_jax._stock.ledger import Ledger
from hstock_jax._stock.notes import note_assumptions, note_unstated_life
from hstock_jax._stock.present_values import compare_scenarios, present_values, sells_off
from hstock_jax._stock.results import Breakdown, StockResults, labelled_table
from hstock_jax._stock.run import Diagnostics, run_scenarios
from hstock_jax._stock.simulate import each_place


@in_float64
def tables(inputs: Inputs) -> dict[str, Any]:
    """Every table. Those by place are made only when they are asked for."""
    breakdown = Breakdown.of(inputs.places, inputs.by, axes=())
    note_assumptions(inputs, in_money=True)
    _note_unused(inputs)
    runs = scenario_runs(inputs)
    results = StockResults(inputs, runs, run_scenarios(inputs, runs, _simulated, inputs.has_money))
    rows, years = _compared(results, Breakdown())
    totals = Ledger.along("scenario", results.grouped(Breakdown())[0]).by("scenario")
    housed = {name: totals[name] for name in ("dwelling_years", "sale") if name in totals}
    stocks = pl.DataFrame({"scenario": list(runs)} | housed).with_columns(has_rent=inputs.has_rent)
    _note_residual(inputs, rows.filter(~sells_off(totals)))
    _note_unlike_stocks(inputs, stocks)
    return {
        "scenarios": rows,
        "to_date": years,
        "stocks": stocks,
        "place": lambda: _compared(results, Breakdown.of(inputs.places, ["place"]))[0],
        "breakdown": lambda: _compared(results, breakdown)[0],
    }


def _simulated(arrays: StockArrays) -> tuple[Ledger, Diagnostics]:
    return each_place(
        arrays, lambda results: (present_values(results).stacked("place"), Diagnostics.of(results))
    )


@quick_jit
def _compare_groups(groups: Ledger, first_year: int, tonnes: float) -> Any:
    def of_group(amounts: Mapping[str, Any]) -> Any:
        return compare_scenarios(Ledger(amounts, ("scenario", "year")), first_year, tonnes)

    return jax.vmap(of_group, 1, 1)(groups.amounts)


@in_float64
def _compared(results: StockResults, breakdown: Breakdown) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A row for each scenario and group of places, and a row for each of their years."""
    inputs, (sums, labels) = results.inputs, results.grouped(breakdown)
    ledger = Ledger.along("scenario", sums)
    compared = _compare_groups(ledger, inputs.years[0], inputs.display.tonnes)
    totals, by_year = jax.device_get(compared)
    rows = labelled_table(inputs, totals, labels).cast(
        {pl.selectors.ends_with("payback_year"): int}
    )
    return rows, labelled_table(inputs, by_year, labels, inputs.period)


def _note_unused(inputs: Inputs) -> None:
    sentence = "is for a budget, from `hstock project`; it never moves a present value."
    if "inflation" in inputs.base.series:
        note("no-effect", f'"inflation" {sentence}')
    if inputs.display.costs_in_money:
        note("no-effect", f'"money" {sentence}')
    for scenario in inputs.scenarios.values():
        credited = scenario.names_under("recycling_credit")
        counted = scenario.names_under("emissions") + scenario.names_under("end_of_life") + credited
        if uncounted := [name for name in scenario.quantities if name not in counted]:
            note(
                "quantity-without-factor",
                f'"emissions" has no factor for {listed(uncounted)}, so those "intensities" count '
                "for nothing here.",
            )
        if not credited and any(model.intensities.recycled for model in scenario.models.values()):
            note("no-effect", '"intensities.recycled" has no effect without a "recycling_credit".')


def _note_residual(inputs: Inputs, rows: pl.DataFrame) -> None:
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
        note_unstated_life(inputs)


def _note_unlike_stocks(inputs: Inputs, stocks: pl.DataFrame) -> None:
    baseline, *options = stocks.to_dicts()
    for row in options:
        change = row["dwelling_years"] / (baseline["dwelling_years"] or np.nan) - 1
        if abs(change) > UNLIKE_STOCKS:
            better = "owner_npv" if inputs.has_rent else "cost_per_sye"
            note(
                "unlike-stocks",
                f"{quoted(row['scenario'])} has {100 * abs(change):.0f}% "
                f"{'more' if change > 0 else 'fewer'} dwellings than "
                f'{quoted(baseline["scenario"])} over the years, so compare "{better}" too.',
            )
    sellers = [row["scenario"] for row in stocks.to_dicts() if row.get("sale")]
    if sellers and inputs.has_emissions:
        note(
            "sold-not-avoided",
            f"The emissions of dwellings that are sold under {listed(sellers)} leave this account, "
            "but are not avoided.",
        )
