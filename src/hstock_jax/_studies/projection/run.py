"""A projection's tables."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import jax.numpy as jnp
import polars as pl

from hstock_jax import _limits
from hstock_jax._dwelling.traced import in_float64
from hstock_jax._errors import InputError, note
from hstock_jax._ledger.ledger import Ledger
from hstock_jax._model.accounts import compounded
from hstock_jax._model.valuation import net_value_factor
from hstock_jax._stock.arrays import StockArrays
from hstock_jax._stock.assumptions import note_assumptions
from hstock_jax._stock.frames import Breakdown, as_shown, summed
from hstock_jax._stock.notes import Diagnostics, note_surprises
from hstock_jax._stock.scenario_runs import Run, scenario_runs
from hstock_jax._stock.simulation import PlaceResults, each_place, run_jitted
from hstock_jax._stock.spec import Projection
from hstock_jax._studies.projection.budget import budget

_WORK = ("refurbishment_cost", "skipped_cost", "backlog_cost")


def tables(study: Projection) -> dict[str, Any]:
    """Every table. Each is made only when it is asked for."""
    found, units = Projections(study, study.by), study.quantity_units()
    names = dict.fromkeys(name for one in study.options().values() for name in one.quantities())
    quantities = [(name, units.get(name)) for name in names]
    breakdowns = {
        name: [name] for name in ("year", "budget", "type", "cohort", "component", "place")
    }
    breakdowns |= {"place_budget": ["place", "budget"], "breakdown": list(study.by)}
    return {name: partial(found.table, by) for name, by in breakdowns.items()} | {
        "ages": found.ages,
        "quantities": pl.DataFrame(quantities, {"quantity": str, "unit": str}, orient="row"),
    }


class _Computed(NamedTuple):
    """Of one run. Each array has a leading axis of places."""

    years: Ledger
    components: Ledger
    stock_at_ends: Ledger
    service_life: Any
    construction: Any
    price_index: Any
    diagnostics: Diagnostics


def _computed(arrays: StockArrays) -> _Computed:
    def wanted(results: PlaceResults) -> _Computed:
        projected, types, inflation = (
            results.projected,
            results.model.types,
            results.paths.get("inflation"),
        )
        work = {
            k: v for k, v in zip(_WORK, projected.by_component, strict=True) if k in results.ledger
        }
        ends = jnp.stack([projected.first_stock, projected.last_stock])
        return _Computed(
            Ledger(results.ledger.amounts, ("place", "year", "type")),
            Ledger(work, ("place", "year", "type", "component")),
            Ledger({"stock": ends}, ("place", "year", "type", "cohort")),
            types.service_life,
            types.prices.construction,
            None if inflation is None else compounded(inflation)[:-1],
            Diagnostics.of(results),
        )

    return each_place(arrays, wanted)


def _by_cohort(arrays: StockArrays) -> Ledger:
    return each_place(arrays, lambda results: results.ledger, by_cohort=True).stacked("place")


class Projections:
    """A study's scenarios, each run once, from which any table is summed."""

    @in_float64
    def __init__(self, study: Projection, by: Sequence[str]) -> None:
        """`by` is the table that will be wanted, so that it is refused before the work."""
        self._study, self._runs = study, scenario_runs(study)
        if Breakdown.of(study, by).has("cohort"):
            self._check_cohort_cells()
        note_assumptions(study, study.money)
        if study.discount_rate:
            note(
                "no-effect",
                'A projection is not discounted: "discount_rate" is for `hstock appraise`.',
            )
        if study.inflation and not study.money:
            note(
                "no-effect",
                '"inflation" has no effect on costs in cu; `--money` gives them in cash terms.',
            )
        self._found = [
            (scenario, run, run_jitted(_computed, run.arrays))
            for scenario, runs in enumerate(self._runs.values())
            for run in runs
        ]
        stated = zip(study.options(), self._found, strict=False)
        note_surprises(
            study, {name: (run, found.diagnostics) for name, (_, run, found) in stated}, study.money
        )

    def table(self, by: Sequence[str]) -> pl.DataFrame:
        breakdown = Breakdown.of(self._study, by)
        if breakdown.has("budget"):
            years = self._shown(self._years, breakdown.places_only())
            return budget(
                years,
                self._shown(self._components, breakdown.places_only("component")),
                breakdown.headings(),
            )
        if breakdown.has("component"):
            return self._shown(self._components, breakdown.with_axis("type"))
        if not breakdown.has("cohort"):
            return self._shown(self._years, breakdown)
        cohorts = self._shown(self._cohorts(breakdown), breakdown.with_axis("type"))
        moved = [cohorts[name] for name in ("retrofit", "retrofit_out") if name in cohorts.columns]
        held = pl.max_horizontal("stock", "closing_stock", pl.col("total_cost").abs(), *moved)
        largest = self._years.group_by("scenario", "year").agg(pl.sum("stock"))["stock"].max()
        return cohorts.filter(held > 1e-15 * pl.lit(largest))

    def ages(self) -> pl.DataFrame:
        """The stock by type and year built, at the start of the first and the last year."""
        last = self._study.years[1] - self._study.years[0]
        frames = [
            _frame(scenario, run, found.stock_at_ends).filter(pl.col("year") <= last)
            for scenario, run, found in self._found
        ]
        rows = pl.concat(frames).with_columns(pl.col("year") * last).filter(pl.col("stock") > 0)
        return as_shown(
            self._study, summed(rows, ["year", "type", "cohort"]), Breakdown(("type", "cohort"))
        )

    def _shown(self, rows: pl.DataFrame, breakdown: Breakdown) -> pl.DataFrame:
        index = self._found[0][2].price_index if self._study.money else None
        rows = breakdown.summed(self._study, rows, "year")
        return as_shown(self._study, rows, breakdown, None if index is None else index[0])

    @cached_property
    def _years(self) -> pl.DataFrame:
        """By scenario, place, year and type, with the worksheet's estimate of each one's value."""
        frames = []
        for scenario, run, found in self._found:
            of_types = Ledger(
                {"life": found.service_life, "price": found.construction}, ("place", "type")
            )
            keys = ["scenario", "place", "type"]
            rows = summed(_frame(scenario, run, found.years), ["place", "year", "type"])
            rows = rows.join(
                _frame(scenario, run, of_types).unique(keys), on=keys, maintain_order="left"
            )
            added = rows["new_build"] + rows["replacement"] - rows["demolition"]
            growth = (added / rows["stock"]).fill_nan(0).clip(-0.5, 1)
            factor = net_value_factor(rows["life"].clip(1).to_numpy(), growth.to_numpy())
            value = rows["stock"] * rows["price"] * pl.Series(factor)
            frames.append(rows.drop("life", "price").with_columns(worksheet_value=value))
        return pl.concat(frames, how="diagonal").fill_null(0)

    @cached_property
    def _components(self) -> pl.DataFrame:
        frames = []
        for scenario, run, found in self._found:
            has = run.arrays.types.components["present"][run.arrays.places.row]
            rows = _frame(
                scenario, run, found.components, has=(has, ["place", "type", "component"])
            )
            frames.append(rows.filter("has").drop("has"))
        return pl.concat(frames, how="diagonal").fill_null(0)

    @in_float64
    def _cohorts(self, breakdown: Breakdown) -> pl.DataFrame:
        self._check_cohort_cells()
        axes = ["place"] * breakdown.splits_places + ["year", "type", "cohort"]
        frames = [
            summed(_frame(scenario, run, run_jitted(_by_cohort, run.arrays)), axes)
            for scenario, run, _ in self._found
        ]
        return pl.concat(frames, how="diagonal").fill_null(0)

    def _check_cohort_cells(self) -> None:
        cells = sum(
            run.arrays.places.opening.size
            * form.years
            * (25 + 5 * len(form.quantities) + 2 * len(form.uses))
            for runs in self._runs.values()
            for run in runs
            for form in [run.arrays.form]
        )
        if cells > _limits.COHORT_CELLS:
            raise InputError(
                f"a table by cohort would have {cells:,} cells, past the limit of "
                f"{_limits.COHORT_CELLS:,}. Project fewer years, places, types or quantities.",
                key="years",
            )


def _frame(scenario: int, run: Run, ledger: Ledger, **more: Any) -> pl.DataFrame:
    """A run's ledger as a long table, by the whole study's positions of places and types."""
    places = run.arrays.places
    labels = {
        "place": (run.places, ["place"]),
        "type": (run.type_positions[places.type], ["place", "type"]),
        "cohort": (-places.built, ["place", "cohort"]),
        "component": (run.component_positions, ["component"]),
    }
    own = {axis: label for axis, label in labels.items() if axis in ledger.axes}
    rows = ledger.frame(**own, **more, is_real=(places.origin >= 0, ["place", "type"]))
    return rows.filter("is_real").drop("is_real").with_columns(scenario=scenario)
