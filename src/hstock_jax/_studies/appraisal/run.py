"""An appraisal's tables, and what its user should know about them."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
import polars as pl
from jax import Array

from hstock_jax._dwelling.traced import in_float64
from hstock_jax._errors import listed, note, quoted
from hstock_jax._specs.spec import Given
from hstock_jax._studies.appraisal.simulation import Appraised, compared, discounted
from hstock_jax._studies.appraisal.spec import Appraisal
from hstock_jax._studies.projection.accounts import accounts, totalled
from hstock_jax._studies.projection.assumptions import note_assumptions, note_unstated_life
from hstock_jax._studies.projection.notes import Signs, note_surprises, signs
from hstock_jax._studies.projection.once import once
from hstock_jax._studies.projection.run import frame
from hstock_jax._studies.projection.simulation import TracedStudy

_OF_EMISSIONS = "^.*emissions.*$|^cost_per_tonne$"
# Options whose dwelling-years differ by more than this do not house the same people.
_LIKE_STOCKS = 0.02


def appraise(study: Given, *, overrides: Mapping[str, Any] | None = None) -> pl.DataFrame:
    """A row for each scenario: its present cost and emissions, and what it saves on the first.

    Args:
        study: A projection's study file or its contents, with a `discount_rate`.
        overrides: Changes to the study by dotted key, such as `{"prices.gas": 0.1}`.
    """
    return appraised(Appraisal.ready(study, overrides))["scenarios"]


@in_float64
def appraised(study: Appraisal) -> dict[str, pl.DataFrame]:
    note_assumptions(study, in_money=True)
    _note_unused(study)
    options, each, runs = study.options(), [], {}
    for name, one in options.items():
        traced = TracedStudy.of(one)
        found, found_signs = once(_computed, traced)
        each.append(found)
        runs[name] = traced, found_signs
    note_surprises(study, runs)
    totals, by_year = jax.device_get(_compared(each, study.years[0], study.tonnes()))
    years = np.arange(study.years[0], study.years[1] + 1)
    tables = {
        "scenarios": frame(totals, scenario=list(options))
        .fill_nan(None)
        .with_columns(pl.col("payback_year", "emissions_payback_year").cast(int)),
        "to_date": frame(by_year, scenario=list(options), year=years),
    }
    if not any(one.emissions for one in options.values()):
        # With no factors, emissions are unknown rather than none.
        unknown = pl.when(False).then(pl.col(_OF_EMISSIONS)).name.keep()
        tables = {name: table.with_columns(unknown) for name, table in tables.items()}
    _note_residual(study, tables["scenarios"])
    _note_unlike_stocks({name: run[1].by_year["stock"].sum() for name, run in runs.items()})
    return tables


def _computed(study: TracedStudy) -> tuple[Appraised, Signs]:
    year, closing_value = study.years_and_closing_value()
    by_year: Mapping[str, Array] = totalled(accounts(study, year), (1, 2))
    return discounted(study, by_year, closing_value), signs(study, year, by_year)


_compared = jax.jit(compared)


def _note_unused(study: Appraisal) -> None:
    for key in ("inflation", "money"):
        if getattr(study, key):
            note(f'"{key}" is for a budget, from `hstock project`; it never moves a present value.')
    for one in study.options().values():
        if uncounted := [name for name in one.quantities() if name not in one.emissions]:
            note(
                f'"emissions" has no factor for {listed(uncounted)}, so those "intensities" count '
                "for nothing here."
            )
        if any(model.intensities.recycled for model in one.models().values()):
            note('"intensities.recycled" has no effect here: recycling earns no credit.')


def _note_residual(study: Appraisal, rows: pl.DataFrame) -> None:
    by_cost, by_spending = (
        rows.sort(key, maintain_order=True)["scenario"].to_list()
        for key in ("present_cost", "present_spending")
    )
    if by_cost != by_spending:
        note(
            f"The residual value decides the ranking. With it, the order from the cheapest is "
            f"{listed(by_cost, 20)}; on spending alone, {listed(by_spending, 20)}."
        )
    if rows["residual_value"].max():
        note_unstated_life(study)


def _note_unlike_stocks(lived: Mapping[str, float]) -> None:
    (baseline, standard), *others = lived.items()
    for name, years in others:
        if standard and abs(change := years / standard - 1) > _LIKE_STOCKS:
            note(
                f"{quoted(name)} has {100 * abs(change):.0f}% {'more' if change > 0 else 'fewer'} "
                f'dwellings than {quoted(baseline)} over the years, so compare "cost_per_sye" too.'
            )
