"""A register, with a row for each building."""

import numpy as np
import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, note
from hstock_jax._specs.fields import AGE, AMOUNT
from hstock_jax._studies.fit.data.exposure import Exposure, stated_window
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._tables.cohorts import BUILT
from hstock_jax._tables.columns import Column
from hstock_jax._tables.table import Table

_DEMOLISHED_ONLY = (
    "it has only demolished buildings, and nothing on those still standing. In a growing stock "
    "most buildings are young, so the demolished ones are young too, and their ages understate "
    "lifetimes badly"
)


def read_register(study: FitStudy) -> Exposure:
    table = study.table(
        Column("year_built", "year", BUILT),
        Column(
            "year_demolished", "year", "(year)?(of)?demol(ished|ition)(year)?|yearlost", gaps=True
        ),
        Column("count", AMOUNT, "buildings|weight", optional=True, amount=True),
    )
    built, demolished = pl.col("year_built"), pl.col("year_demolished")
    if (table.frame["year_demolished"] == 9999).any():
        note(f"{table.name}: a year of demolition of 9999 is taken to mean that it still stands.")
        table.frame = table.frame.with_columns(demolished.replace(9999, None))
    table.refuse(demolished < built, "demolished before it was built")
    if not table.checked()["year_demolished"].has_nulls():
        return _demolished_only(study, table, demolished - built)
    first, last = stated_window(study, table, "the years in which demolitions were recorded")
    table.refuse(built <= last - _limits.AGES, f"older than the limit of {_limits.AGES} years")
    watched = (built <= last) & (demolished >= first).fill_null(True)
    rows = table.checked().filter(watched)
    if unseen := table.frame.height - rows.height:
        note(f"{table.name}: {unseen:,} rows never stood from {first} to {last}, and are left out.")
    if later := rows.filter(demolished > last).height:
        note(f"{table.name}: {later:,} rows were demolished after {last}, and count as standing.")
    spells = rows.with_columns(
        entry=(first - built).clip(0),
        exit=pl.min_horizontal(demolished, last) - built,
        lost=(demolished <= last).fill_null(False),
    )
    description = f"a register of {rows.height:,} rows, watched from {first} to {last}"
    return Exposure(table.name, description, _by_year_of_age(spells), independent=True)


def read_ages_at_demolition(study: FitStudy) -> Exposure:
    table = study.table(
        Column("age_at_demolition", AGE, "demolitionage|agedemolished|life(time|span)?")
    )
    return _demolished_only(study, table, pl.col("age_at_demolition"))


def _demolished_only(study: FitStudy, table: Table, age: pl.Expr) -> Exposure:
    if not study.allow_demolished_only:
        raise InputError(
            f"{table.name}: {_DEMOLISHED_ONLY}. Add the standing buildings, with year_demolished "
            "empty. If every building of these cohorts is gone, pass --allow-demolished-only."
        )
    table.refuse(age >= _limits.AGES, f"older than the limit of {_limits.AGES} years")
    spells = table.checked().with_columns(entry=0, exit=age.cast(int), lost=True)
    description = f"the ages of {spells.height:,} demolished buildings"
    return Exposure(
        table.name,
        description,
        _by_year_of_age(spells),
        True,
        (f"{table.name}: {_DEMOLISHED_ONLY}.",),
    )


def _by_year_of_age(spells: pl.DataFrame) -> pl.DataFrame:
    """Count who is at risk at each age, which is what left truncation and censoring come to.

    Buildings are taken to be built at mid-year, so that year k of their life runs from age k - 0.5.
    """
    weight = spells["count"].to_numpy() if "count" in spells.columns else np.ones(spells.height)

    def counted(column: str, weights: np.ndarray) -> np.ndarray:
        return np.bincount(spells[column].to_numpy(), weights, minlength=_limits.AGES)

    leaving, age = counted("exit", weight), np.arange(_limits.AGES)
    groups = {
        "youngest": age,
        "oldest": age,
        "offset": np.where(age, -0.5, 0),
        "years": np.where(age, 1, 0.5),
        "standing": np.cumsum(counted("entry", weight) - leaving) + leaving,
        "lost": counted("exit", weight * spells["lost"].to_numpy()),
    }
    return pl.DataFrame(groups).filter(
        pl.col("standing") > 1e-9 * weight.mean() if len(weight) else False
    )
