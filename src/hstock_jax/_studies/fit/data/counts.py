"""Counts of standing and lost, by age or period of construction."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from hstock_jax._errors import InputError, note
from hstock_jax._specs.fields import AMOUNT
from hstock_jax._studies.fit.data.base import (
    LOST,
    Alternative,
    ByType,
    Data,
    add_ages,
    add_type,
    by_type,
    other_open_periods,
    stated_window,
    type_columns,
    without_unknown_periods,
)
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._tables.cohorts import DWELLINGS
from hstock_jax._tables.columns import InputColumn
from hstock_jax._tables.reader import Reader


@dataclass(frozen=True)
class Exposure(Data):
    """Groups that stood and were watched. Counts, registers and two censuses all come to this."""

    groups: pl.DataFrame
    """A row's `standing` dwellings were of `youngest` to `oldest` years, plus `offset`, and `lost`
    of them went in the next `years`."""

    @property
    def is_enough(self) -> bool:
        return self.groups.height > 1 and self.groups["lost"].sum() > 0

    def checked(self, name: str) -> "Exposure":
        if not self.is_enough:
            raise InputError(f"{name}: a fit needs some losses, and two ages or more.")
        return self

    def alternatives(self) -> Iterator[Alternative]:
        for assumption, choice, groups in other_open_periods(self.groups):
            yield Alternative(assumption, choice, replace(self, groups=groups))


def read_counts(study: FitStudy, reader: Reader) -> ByType:
    table = study.cohort_table(
        reader,
        InputColumn("standing", AMOUNT, f"atrisk|exposed|{DWELLINGS}", amount=True),
        InputColumn("lost", AMOUNT, LOST, amount=True),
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
    add_ages(study, reader, table, first, *add_type(study, table))

    def exposure(rows: pl.DataFrame) -> Exposure:
        groups = rows.filter(pl.col("youngest") >= 0, pl.col("standing") > 0)
        if left_out := rows.height - groups.height:
            note(
                "cohorts-left-out",
                f"{left_out} rows are left out, being empty or still under "
                "construction at the start.",
                table.name,
            )
        groups = groups.with_columns(offset=0.0 if by_age else 0.5, years=last - first + 1.0)
        description = f"counts of standing and lost, in {groups.height} cohorts"
        return Exposure(description, groups.sort("youngest")).checked(table.name)

    return by_type(study, table, exposure)
