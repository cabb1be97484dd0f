"""Counts of standing and lost, by age or period of construction."""

import polars as pl

from hstock_jax._errors import note
from hstock_jax._specs.fields import AMOUNT
from hstock_jax._studies.fit.data.base import LOST, add_ages, stated_window, without_unknown_periods
from hstock_jax._studies.fit.data.exposure import Exposure
from hstock_jax._studies.fit.data.types import ByType, add_type, by_type, type_columns
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._tables.cohorts import DWELLINGS
from hstock_jax._tables.columns import Column


def read_counts(study: FitStudy) -> ByType:
    table = study.cohort_table(
        Column("standing", AMOUNT, f"atrisk|exposed|{DWELLINGS}", amount=True),
        Column("lost", AMOUNT, LOST, amount=True),
        *type_columns(study, unasked=True),
        unknown=True,
    )
    table.refuse(pl.col("lost") > pl.col("standing"), "more are lost than stood at the start")
    by_age = "age" in table.frame.columns and "year_built" not in table.frame.columns
    first, last = (
        (0, 0)
        if by_age and not study.window
        else stated_window(study, table, "the years in which the losses were counted")
    )
    without_unknown_periods(table, "standing")
    add_ages(study, table, first, *add_type(study, table))

    def exposure(rows: pl.DataFrame) -> Exposure:
        groups = rows.filter(pl.col("youngest") >= 0, pl.col("standing") > 0)
        if left_out := rows.height - groups.height:
            note(
                f"{table.name}: {left_out} rows are left out, being empty or still under "
                "construction at the start."
            )
        groups = groups.with_columns(offset=0.0 if by_age else 0.5, years=last - first + 1.0)
        description = f"counts of standing and lost, in {groups.height} cohorts"
        return Exposure(description, groups.sort("youngest")).checked(table.name)

    return by_type(study, table, exposure)
