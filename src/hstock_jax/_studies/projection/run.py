"""A projection's tables."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax.numpy as jnp
import polars as pl

from hstock_jax import _limits
from hstock_jax._dwelling.traced import in_float64
from hstock_jax._errors import InputError, note
from hstock_jax._stock.arrays import StockArrays, scenario_runs
from hstock_jax._stock.columns import COSTS, OWNERS_GAINS, TOTAL_ROW, budget_name
from hstock_jax._stock.inputs import Inputs
from hstock_jax._stock.ledger import Ledger
from hstock_jax._stock.notes import note_assumptions
from hstock_jax._stock.results import Breakdown, StockResults
from hstock_jax._stock.run import Diagnostics, run_scenarios
from hstock_jax._stock.simulate import PlaceResults, each_place, price_index, run_jitted

_BY_COMPONENT = ("refurbishment_cost", "skipped_cost", "backlog_cost")


def tables(inputs: Inputs) -> dict[str, Any]:
    """Every table. Each is made only when it is asked for."""
    projected = ProjectedScenarios(inputs)
    quantities = [(name, inputs.quantity_units.get(name)) for name in inputs.quantities]
    names = "year", "budget", "type", "cohort", "component", "place", "place_budget"
    breakdowns = {name: name.split("_") for name in names} | {"breakdown": list(inputs.by)}
    return {name: partial(projected.table, by) for name, by in breakdowns.items()} | {
        "ages": projected.ages,
        "quantities": pl.DataFrame(quantities, {"quantity": str, "unit": str}, orient="row"),
    }


def _simulated(arrays: StockArrays) -> tuple[dict[str, Any], Diagnostics]:
    def select(results: PlaceResults) -> tuple[dict[str, Ledger], Diagnostics]:
        projected = results.projected
        by_component = zip(_BY_COMPONENT, projected.by_component, strict=True)
        work = {name: amount for name, amount in by_component if name in results.ledger}
        ends = jnp.stack([projected.first_stock, projected.last_stock])
        ledgers = {
            "years": results.ledger.stacked("place"),
            "components": Ledger(work, ("place", "year", "type", "component")),
            "stock_at_ends": Ledger({"stock": ends}, ("place", "year", "type", "cohort")),
        }
        return ledgers, Diagnostics.of(results)

    ledgers, diagnostics = each_place(arrays, select)
    return ledgers | {"price_index": price_index(arrays)}, diagnostics


def _by_cohort(arrays: StockArrays) -> Ledger:
    return each_place(arrays, lambda results: results.ledger, by_cohort=True).stacked("place")


class ProjectedScenarios:
    """A study's scenarios, each run once, from which any table is summed."""

    @in_float64
    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._runs = inputs, scenario_runs(inputs)
        if "cohort" in Breakdown.of(inputs.places, inputs.by).axes:
            self._check_cohort_cells()
        in_money = inputs.display.costs_in_money
        note_assumptions(inputs, in_money)
        if "discount_rate" in inputs.base.series:
            sentence = 'A projection is not discounted: "discount_rate" is for `hstock appraise`.'
            note("no-effect", sentence)
        if "inflation" in inputs.base.series and not in_money:
            sentence = "has no effect on costs in cu; `--money` gives them in cash terms."
            note("no-effect", f'"inflation" {sentence}')
        self._outputs = run_scenarios(inputs, self._runs, _simulated, in_money)
        self._price_index = self._outputs[inputs.scenario_names[0]][0]["price_index"]

    def table(self, by: Sequence[str]) -> pl.DataFrame:
        breakdown, index = Breakdown.of(self._inputs.places, by), self._price_index
        years, components = self._results("years"), self._results("components")
        if "budget" in breakdown.axes:
            return budget(
                years.table(breakdown._replace(axes=()), index),
                components.table(breakdown._replace(axes=("component",)), index),
                breakdown.headings,
            )
        if "component" in breakdown.axes:
            return components.table(breakdown.with_types(), index)
        if "cohort" not in breakdown.axes:
            return years.table(breakdown, index)
        cohorts = self._cohorts().table(breakdown.with_types(), index)
        moved = [cohorts[name] for name in ("retrofit", "retrofit_out") if name in cohorts.columns]
        held = pl.max_horizontal("stock", "closing_stock", pl.col("total_cost").abs(), *moved)
        return cohorts.filter(held > 1e-15 * pl.lit(years.table(Breakdown())["stock"].max()))

    def ages(self) -> pl.DataFrame:
        """The stock by type and year built, at the start of the first and the last year."""
        by_cohort = Breakdown(("type", "cohort"))
        ends = self._results("stock_at_ends").table(by_cohort, years=self._inputs.years)
        # A study of one year has the same stock at both ends.
        return ends.filter(pl.col("stock") > 0).unique(maintain_order=True)

    def _results(self, part: str) -> StockResults:
        ledgers = {name: [run[part] for run in runs] for name, runs in self._outputs.items()}
        return StockResults(self._inputs, self._runs, ledgers)

    @in_float64
    def _cohorts(self) -> StockResults:
        self._check_cohort_cells()
        ledgers = {
            name: [run_jitted(_by_cohort, run.arrays) for run in runs]
            for name, runs in self._runs.items()
        }
        return StockResults(self._inputs, self._runs, ledgers)

    def _check_cohort_cells(self) -> None:
        cells = 0
        for arrays in (run.arrays for runs in self._runs.values() for run in runs):
            columns = 25 + 5 * len(arrays.static.quantities) + 2 * len(arrays.static.uses)
            cells += arrays.places.opening.size * arrays.static.years * columns
        if cells > _limits.COHORT_CELLS:
            raise InputError(
                f"a table by cohort would have {cells:,} cells, past the limit of "
                f"{_limits.COHORT_CELLS:,}. Project fewer years, places, types or quantities.",
                key="years",
            )


def budget(years: pl.DataFrame, components: pl.DataFrame, places: Sequence[str]) -> pl.DataFrame:
    """A row for each year and then their total, with a column for each component and other cost.

    `places` are the headings by which both tables are split, beside their scenarios.
    """
    groups = [name for name in ("scenario", *places) if name in years.columns]
    gains = [gain for gain in OWNERS_GAINS if gain.name in years.columns]
    taken = {*groups, "scenario", "year", "total", *map(budget_name, (*COSTS, *gains))}
    keys, columns = years.select(*groups, "year"), {}
    for (name,), rows in components.group_by("component", maintain_order=True):
        work = keys.join(rows, on=keys.columns, how="left", maintain_order="left")
        heading = f"{name} (component)" if name in taken else name
        columns[heading] = work["refurbishment_cost"].fill_null(0)
    for cost in (cost for cost in COSTS if cost.name in years.columns):
        if cost.name != "refurbishment_cost" and years[cost.name].abs().sum():
            columns[budget_name(cost)] = years[cost.name]
    columns["total"] = years["total_cost"]
    for gain in sorted(gains, key=lambda gain: not gain.part_of):  # Shares of the total go first.
        columns[budget_name(gain)] = years[gain.name]
    # A component's name could pass for a pattern, so the columns go by their positions.
    amounts = [values.alias(str(i)) for i, values in enumerate(columns.values())]
    rows = keys.hstack(amounts).with_columns(pl.col("year").cast(str), everything=0)
    rows = rows.with_row_index("group").with_columns(pl.min("group").over("everything", *groups))
    sums = (
        pl.when(pl.col(column.name).count() > 0).then(pl.sum(column.name)) for column in amounts
    )
    totals = rows.group_by("group", *groups).agg(sums).with_columns(year=pl.lit(TOTAL_ROW))
    table = pl.concat([rows, totals], how="diagonal").sort("group", maintain_order=True)
    table = table.drop("group", "everything")
    table.columns = [*keys.columns, *columns]
    return table
