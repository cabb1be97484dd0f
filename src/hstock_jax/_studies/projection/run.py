"""A projection's tables, and what its user should know about them."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Literal, get_args

import jax
import numpy as np
import polars as pl

from hstock_jax import _limits
from hstock_jax._dwelling.spec import note_unused
from hstock_jax._dwelling.traced import in_float64
from hstock_jax._errors import InputError, choice, note
from hstock_jax._model.valuation import net_value_factor
from hstock_jax._specs.spec import Given
from hstock_jax._studies.projection.accounts import accounts, totalled
from hstock_jax._studies.projection.events import Demolition
from hstock_jax._studies.projection.simulation import TracedStudy
from hstock_jax._studies.projection.spec import Projection

Breakdown = Literal["year", "type", "cohort", "component"]


def project(
    study: Given, *, by: Breakdown = "year", overrides: Mapping[str, Any] | None = None
) -> pl.DataFrame:
    """A stock year by year: its building work, services, costs, value and materials.

    Args:
        study: A study file or its contents.
        by: A row for each "year"; or for each year and "type", "cohort" or "component".
        overrides: Changes to the study by dotted key, such as `{"driver.growth_rate": 0}`.
    """
    choice("by", by, get_args(Breakdown))
    return projected(Projection.ready(study, overrides), with_cohorts=by == "cohort")[by]


@in_float64
def projected(study: Projection, with_cohorts: bool) -> dict[str, pl.DataFrame]:
    traced, types = TracedStudy.of(study), study.dwelling_types()
    cells = len(traced.mix) * len(types) * traced.ages * (25 + 5 * len(traced.quantities))
    if with_cohorts and cells > _limits.COHORT_CELLS:
        raise InputError(
            f'"years": a table by cohort would have {cells:,} cells, past the limit of '
            f"{_limits.COHORT_CELLS:,}. Project fewer years, types or quantities."
        )
    found = jax.device_get(_computed(traced, by_age=with_cohorts))
    years = np.arange(study.years[0], study.years[1] + 1)
    by_type = _frame(found["type"], year=years, type=list(types))
    by_type = _with_worksheet_value(by_type, study, found["service_lives"])
    by_year = _frame(found["year"], year=years)
    worksheet = by_type["worksheet_value"].to_numpy().reshape(len(years), -1).sum(axis=1)
    by_year.insert_column(
        by_year.columns.index("net_value") + 1, pl.Series("worksheet_value", worksheet)
    )
    _note_surprises(study, traced, by_year, found["loss_probabilities"])
    tables = {"year": by_year, "type": by_type}
    if with_cohorts:
        tables["cohort"] = (
            _frame(
                found["cohort"], year=years, type=list(types), year_built=np.arange(traced.ages + 1)
            )
            .with_columns(year_built=pl.col("year") - pl.col("year_built"))
            .filter(
                pl.max_horizontal("stock", "closing_stock")
                > 1e-15 * by_year["stock"].to_numpy().max()
            )
        )
    parts = [
        _frame(
            {"refurbishment_cost": found["components"][:, i, : len(names)]},
            year=years,
            component=names,
        ).insert_column(1, pl.lit(name).alias("type"))
        for i, (name, (_, model)) in enumerate(types.items())
        for names in [pl.Series(model.component_names(), dtype=pl.String)]
    ]
    tables["component"] = pl.concat(parts).sort("year", maintain_order=True)
    units = {
        name: unit for _, model in types.values() for name, unit in model.intensities.units.items()
    }
    rows = [(name, units.get(name)) for name in traced.quantities]
    return tables | {"quantities": pl.DataFrame(rows, {"quantity": str, "unit": str}, orient="row")}


@partial(jax.jit, static_argnames="by_age")
def _computed(study: TracedStudy, by_age: bool) -> dict[str, Any]:
    year = study.years(by_age)
    columns = accounts(study, year)
    return {
        "year": totalled(columns, (1, 2)),
        "type": totalled(columns, (2,)),
        "cohort": totalled(columns, ()) if by_age else None,
        "components": year.component_costs,
        "service_lives": study.service_lives(),
        "loss_probabilities": study.loss_probabilities(),
    }


def _frame(columns: Mapping[str, np.ndarray], **axes: Any) -> pl.DataFrame:
    """Arrays over the named axes as a long table."""
    first, *rest = (pl.DataFrame({name: labels}) for name, labels in axes.items())
    for labels in rest:
        first = first.join(labels, how="cross", maintain_order="left_right")
    return first.hstack([pl.Series(name, values.ravel()) for name, values in columns.items()])


def _with_worksheet_value(
    by_type: pl.DataFrame, study: Projection, lives: np.ndarray
) -> pl.DataFrame:
    """The worksheet's value of each type, from its service life and that year's growth."""
    prices = [model.costs.construction for _, model in study.dwelling_types().values()]
    count = by_type.height // len(prices)
    growth = (by_type["closing_stock"] / by_type["stock"] - 1).fill_nan(0).clip(-0.5, 1)
    factor = net_value_factor(np.tile(np.maximum(lives, 1), count), growth.to_numpy())
    values = pl.Series(
        "worksheet_value", by_type["stock"].to_numpy() * np.tile(prices, count) * factor
    )
    return by_type.insert_column(by_type.columns.index("net_value") + 1, values)


def _note_surprises(
    study: Projection, traced: TracedStudy, years: pl.DataFrame, q: np.ndarray
) -> None:
    for _, model in study.dwelling_types().values():
        note_unused(model, "projection")
    first = years.row(0, named=True)
    if traced.opening is not None:
        ended = np.cumsum(q == 1, axis=1)[:, : traced.opening.shape[1]] > 1
        if overdue := traced.opening[ended].sum():
            note(
                f"{overdue:,.6g} standing dwellings are past the end of their life table or "
                f"structural life, so are all lost in {first['year']}."
            )
    if first["stock"] and not 0.9 < first["closing_stock"] / first["stock"] < 1.1:
        note(
            f"The stock jumps from {first['stock']:,.7g} to {first['closing_stock']:,.7g} in the "
            "first year. Are the stock and the driver in the same units?"
        )
    for column, fate in (
        ("vacant", "stand empty"),
        ("surplus_demolition", "are demolished in a year"),
    ):
        if (surplus := years.filter(pl.col(column) > 0)).height:
            note(
                f"The stock is above its target, first in {surplus['year'][0]}: up to "
                f'{max(surplus[column]):,.7g} dwellings {fate} (column "{column}").'
            )
    asked = np.zeros(years.height)
    earliest = first["year"] - (traced.ages if traced.opening is None else traced.opening.shape[1])
    for index, event in enumerate(study.events):
        start, end = event.built
        if (start or 0) >= study.years_of(event)[-1] or (end is not None and end < earliest):
            note(f'"events.{index}" does nothing: no dwelling that it could touch is built then.')
        if isinstance(event, Demolition) and event.dwellings:
            asked += event.dwellings * years["year"].is_in(study.years_of(event)).to_numpy()
    if (short := years.filter(years["event_demolition"] < asked * (1 - 1e-9))).height:
        note(
            f"In {short['year'][0]}, fewer dwellings stand than an event would demolish; all of "
            "them go."
        )
