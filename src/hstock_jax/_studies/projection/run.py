"""A projection's tables."""

from collections.abc import Mapping
from typing import Any, Literal, get_args

import numpy as np
import polars as pl

from hstock_jax import _limits
from hstock_jax._dwelling.traced import in_float64
from hstock_jax._errors import InputError, choice, note
from hstock_jax._model.money import compounded
from hstock_jax._model.renewal import Work
from hstock_jax._model.valuation import net_value_factor
from hstock_jax._specs.spec import Given
from hstock_jax._studies.projection.accounts import accounts, totalled
from hstock_jax._studies.projection.assumptions import note_assumptions
from hstock_jax._studies.projection.budget import budget, in_cu, in_money
from hstock_jax._studies.projection.notes import Signs, note_surprises, signs
from hstock_jax._studies.projection.once import once
from hstock_jax._studies.projection.simulation import TracedStudy
from hstock_jax._studies.projection.spec import Projection

Breakdown = Literal["year", "type", "cohort", "component", "budget"]
Tables = dict[str, pl.DataFrame]


def project(
    study: Given,
    *,
    by: Breakdown = "year",
    money: bool = False,
    overrides: Mapping[str, Any] | None = None,
) -> pl.DataFrame:
    """A stock year by year: its building work, services, costs, value, use and emissions.

    Args:
        study: A study file or its contents. With `scenarios`, each table has a `scenario` column.
        by: A row for each "year"; or for each year and "type", "cohort" or "component"; or the
            "budget", in money, with a column for each component and kind of work, and totals.
        money: Give costs in money rather than cu, and in cash terms if there is `inflation`.
        overrides: Changes to the study by dotted key, such as `{"driver.growth_rate": 0}`.
    """
    choice("by", by, get_args(Breakdown))
    ready = Projection.ready(study, {"money": True} if money or by == "budget" else None, overrides)
    return projected(ready, with_cohorts=by == "cohort")[by]


def tables(study: Projection) -> dict[str, Any]:
    """The large table by cohort is made only if it is asked for."""
    by_cohort = {"cohort": lambda: projected(study, with_cohorts=True)["cohort"]}
    return {**projected(study, with_cohorts=False), **by_cohort}


@in_float64
def projected(study: Projection, with_cohorts: bool) -> Tables:
    """Every table, with the scenarios one below another."""
    note_assumptions(study, study.money)
    if study.discount_rate:
        note('A projection is not discounted: "discount_rate" is for `hstock appraise`.')
    if study.inflation and not study.money:
        note('"inflation" has no effect on costs in cu; `--money` gives them in cash terms.')
    each, runs = {}, {}
    for name, one in study.options().items():
        each[name], runs[name] = _tables(one, study, with_cohorts)
    note_surprises(study, runs)
    tables = {
        key: _together({name: own[key] for name, own in each.items()}, bool(study.scenarios))
        for key in next(iter(each.values()))
    }
    if study.money:  # The total is the last column, whichever scenario brought the others.
        tables["budget"] = tables["budget"].select(pl.exclude("total"), "total")
    units = study.quantity_units()
    names = dict.fromkeys(name for one in study.options().values() for name in one.quantities())
    rows = [(name, units.get(name)) for name in names]
    return tables | {"quantities": pl.DataFrame(rows, {"quantity": str, "unit": str}, orient="row")}


def _tables(
    study: Projection, whole: Projection, with_cohorts: bool
) -> tuple[Tables, tuple[TracedStudy, Signs]]:
    traced, types = TracedStudy.of(study), study.models()
    columns = 25 + 5 * len(traced.quantities) + 2 * len(traced.uses)
    cells = len(traced.mix) * len(types) * traced.ages * columns * len(whole.options())
    if (with_cohorts or any(traced.periods)) and cells > _limits.COHORT_CELLS:
        raise InputError(
            f'"years": a table by cohort would have {cells:,} cells, past the limit of '
            f"{_limits.COHORT_CELLS:,}. Project fewer years, types or quantities."
        )
    found, found_signs = once(_computed, traced, with_cohorts)
    years = np.arange(study.years[0], study.years[1] + 1)
    by_type = frame(found["type"], year=years, type=list(types))
    by_type = _with_worksheet_value(by_type, study, found["service_lives"])
    by_year = frame(found["year"], year=years)
    worksheet = by_type["worksheet_value"].to_numpy().reshape(len(years), -1).sum(axis=1)
    by_year.insert_column(
        by_year.columns.index("net_value") + 1, pl.Series("worksheet_value", worksheet)
    )
    tables = {"year": by_year, "type": by_type}
    if with_cohorts:
        cohorts = np.arange(traced.ages + 1)
        held = pl.max_horizontal(
            "stock", "closing_stock", "^retrofit$|^retrofit_out$", pl.col("total_cost").abs()
        )
        tables["cohort"] = (
            frame(found["cohort"], year=years, type=list(types), year_built=cohorts)
            .with_columns(year_built=pl.col("year") - pl.col("year_built"))
            .filter(held > 1e-15 * by_year["stock"].to_numpy().max())
        )
    tables["component"] = _by_component(study, traced, found["components"], years)
    # Scenarios share the first one's cu.
    common = next(iter(whole.options().values())).cu()
    tables = {key: in_cu(table, study.cu() / common) for key, table in tables.items()}
    if study.money:
        index = found["price_index"]
        tables = {key: in_money(table, common, years, index) for key, table in tables.items()}
        tables["budget"] = budget(tables["year"], tables["component"])
    return tables, (traced, found_signs)


def _computed(study: TracedStudy, by_age: bool) -> tuple[dict[str, Any], Signs]:
    year = study.years(by_age)
    columns, work = accounts(study, year), year.renewals.by_component
    by_year, inflation = totalled(columns, (1, 2)), study.path("inflation")
    found = {
        "year": by_year,
        "type": totalled(columns, (2,)),
        "cohort": totalled(columns, ()) if by_age else None,
        "components": work,
        "service_lives": study.service_lives(),
        "price_index": None if inflation is None else compounded(inflation)[:-1],
    }
    return found, signs(study, year, by_year)


def frame(columns: Mapping[str, Any], **axes: Any) -> pl.DataFrame:
    """Arrays over the named axes as a long table."""
    first, *rest = (pl.DataFrame({name: labels}) for name, labels in axes.items())
    for labels in rest:
        first = first.join(labels, how="cross", maintain_order="left_right")
    return first.hstack([pl.Series(name, values.ravel()) for name, values in columns.items()])


def _together(tables: Mapping[str, pl.DataFrame], named: bool) -> pl.DataFrame:
    """A column that only some scenarios have is 0 in the others."""
    order: list[str] = []
    for table in tables.values():
        for before, name in zip([None, *table.columns], table.columns, strict=False):
            if name not in order:
                order.insert(order.index(before) + 1 if before else 0, name)
    parts = (table.with_columns(scenario=pl.lit(name)) for name, table in tables.items())
    return pl.concat(parts, how="diagonal").select(*["scenario"] * named, *order).fill_null(0)


def _by_component(
    study: Projection, traced: TracedStudy, work: Work, years: np.ndarray
) -> pl.DataFrame:
    costs = {"refurbishment_cost": work.done, "skipped_cost": work.skipped}
    costs |= {} if traced.known_dates is None else {"backlog_cost": work.backlog}
    parts = []
    for i, (name, model) in enumerate(study.models().items()):
        names = pl.Series(model.component_names(), dtype=pl.String)
        places = np.argsort(traced.places[i])[traced.places.shape[1] - len(names) :]
        own = {key: values[:, i, places] for key, values in costs.items()}
        parts.append(frame(own, year=years, type=[name], component=names))
    return pl.concat(parts).sort("year", maintain_order=True)


def _with_worksheet_value(
    by_type: pl.DataFrame, study: Projection, lives: np.ndarray
) -> pl.DataFrame:
    """The worksheet's value of each type, from its service life and that year's growth."""
    prices = [model.costs.construction for model in study.models().values()]
    count = by_type.height // len(prices)
    added = by_type["new_build"] + by_type["replacement"] - by_type["demolition"]
    growth = (added / by_type["stock"]).fill_nan(0).clip(-0.5, 1)
    factor = net_value_factor(np.tile(np.maximum(lives, 1), count), growth.to_numpy())
    values = pl.Series(
        "worksheet_value", by_type["stock"].to_numpy() * np.tile(prices, count) * factor
    )
    return by_type.insert_column(by_type.columns.index("net_value") + 1, values)
