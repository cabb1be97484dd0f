"""A register, with a row for each building."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, note
from hstock_jax._specs.fields import AGE, AMOUNT
from hstock_jax._studies.fit.data.base import UNKNOWN_YEARS, Alternative, stated_window
from hstock_jax._studies.fit.data.exposure import Exposure
from hstock_jax._studies.fit.data.types import ByType, add_type, by_type, type_columns
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._tables.cohorts import BUILT
from hstock_jax._tables.columns import Column, ColumnsNotFoundError
from hstock_jax._tables.table import Table

_DEMOLISHED_ONLY = (
    "it has only demolished buildings, and nothing on those still standing. In a growing stock "
    "most buildings are young, so the demolished ones are young too, and their ages understate "
    "lifetimes badly"
)
_BUILT, _DEMOLISHED = pl.col("year_built"), pl.col("year_demolished")
_CORE_AGES = (100, 150)
"""Buildings this old when first watched may be an old core, which follows no curve of the rest."""


class ByCohort(NamedTuple):
    """A register's groups, divided by [year built, group]."""

    year_built: np.ndarray
    standing: np.ndarray
    lost: np.ndarray


@dataclass(frozen=True)
class Register(Exposure):
    cohorts: ByCohort
    spells: pl.DataFrame
    """The ages of `entry` and `exit` between which each row was watched, and if it was `lost`."""

    @classmethod
    def of(cls, description: str, spells: pl.DataFrame) -> "Register":
        """Count who is at risk at each age, which is what left truncation and censoring come to.

        Buildings are taken to be built at mid-year, so year k of their life runs from age k - 0.5.
        """
        weight = spells["count"].to_numpy() if "count" in spells.columns else np.ones(spells.height)
        years, cohort = np.unique(spells["year_built"].to_numpy(), return_inverse=True)

        def counted(column: str, weights: np.ndarray) -> np.ndarray:
            cells = cohort * _limits.AGES + spells[column].to_numpy()
            return np.bincount(cells, weights, len(years) * _limits.AGES).reshape(-1, _limits.AGES)

        leaving = counted("exit", weight)
        standing = np.cumsum(counted("entry", weight) - leaving, axis=1) + leaving
        lost = counted("exit", weight * spells["lost"].to_numpy())
        age = np.flatnonzero(standing.sum(axis=0) > 1e-9 * weight.max(initial=0))
        cohorts = ByCohort(years, standing[:, age], lost[:, age])
        groups = {
            "youngest": age,
            "oldest": age,
            "offset": np.where(age, -0.5, 0),
            "years": np.where(age, 1, 0.5),
            "standing": cohorts.standing.sum(axis=0, dtype=float),
            "lost": np.minimum(cohorts.lost.sum(axis=0), cohorts.standing.sum(axis=0)),
        }
        return cls(description, pl.DataFrame(groups), cohorts, spells)

    def alternatives(self) -> Iterator[Alternative]:
        opened = self.spells.select((_BUILT + pl.col("entry")).min()).item()
        for year in sorted((opened - age) // 50 * 50 for age in _CORE_AGES):
            younger = self.spells.filter(year <= _BUILT)
            if younger.height < self.spells.height:
                rest = Register.of(self.description, younger)
                if rest.is_enough:
                    yield Alternative("old_core", f"only buildings from {year} on", rest)


def read_register(study: FitStudy) -> ByType:
    demolition = "(year|date)?(of)?demol(ished|ition)(year|date|in|on)?|(year|date)lost"
    table = study.table(
        Column("year_built", "year", BUILT, gaps=True, unknown=True),
        Column("year_demolished", "year", demolition, gaps=True, unknown=True),
        Column("count", AMOUNT, "buildings|weight", optional=True, amount=True),
        *type_columns(study, unasked=False),
    )
    add_type(study, table)
    _mark_standing(table)
    seen = _years_seen(table)
    _keep_known(table, study.earliest_year)
    table.refuse(_DEMOLISHED < _BUILT, "demolished before it was built")
    if not table.checked()["year_demolished"].has_nulls():
        return _demolished_only(study, table, _DEMOLISHED - _BUILT)
    if study.allow_demolished_only:
        note(f'{table.name}: some buildings stand, so "allow_demolished_only" has no effect.')
    first, last = stated_window(study, table, "the years in which demolitions were recorded", seen)
    table.refuse(
        last - _limits.AGES >= _BUILT,
        f'older than the limit of {_limits.AGES} years; "earliest_year" leaves such rows out',
    )
    return by_type(study, table, lambda rows: _watched(table.name, rows, first, last))


def _mark_standing(table: Table) -> None:
    """Blank the years of demolition that mean none: 9999, or 0 if most rows have it."""
    years = table.frame["year_demolished"]
    for mark in (9999, *[0] * ((years == 0).sum() > len(years) / 2)):
        if (years == mark).any():
            note(
                f"{table.name}: a year of demolition of {mark} is taken to mean that it still "
                "stands."
            )
            table.frame = table.frame.with_columns(_DEMOLISHED.replace(mark, None))


def _keep_known(table: Table, earliest_year: int | None) -> None:
    table.checked()
    for left_out, cause in (
        (_BUILT.fill_null(0).is_in(UNKNOWN_YEARS), "an unknown year built (blank, 0, 9999 or so)"),
        (_DEMOLISHED.eq_missing(0), "an unknown year of demolition"),
        (_BUILT.lt(earliest_year or 0), 'a year built before "earliest_year"'),
    ):
        if (rows := table.frame.filter(left_out)).height:
            if rows.height == table.frame.height:
                raise InputError(f"{table.name}: every row has {cause}.")
            note(
                f"{table.name}: rows with {cause} are left out: {rows.height:,} of "
                f"{table.frame.height:,}, with {rows['year_demolished'].count():,} demolished."
            )
            table.keep(~left_out)


def _years_seen(table: Table) -> str:
    years = table.frame.filter(_DEMOLISHED > 0)["year_demolished"].sort()
    return f" Its demolitions run from {years[0]} to {years[-1]}." if len(years) else ""


def _watched(name: str, known: pl.DataFrame, first: int, last: int) -> Exposure:
    rows = known.filter(last >= _BUILT, (first <= _DEMOLISHED).fill_null(True))
    if unseen := known.height - rows.height:
        note(f"{name}: {unseen:,} rows never stood from {first} to {last}, and are left out.")
    if later := rows.filter(last < _DEMOLISHED).height:
        note(f"{name}: {later:,} rows were demolished after {last}, and count as standing.")
    spells = rows.with_columns(
        entry=(first - _BUILT).clip(0),
        exit=pl.min_horizontal(_DEMOLISHED, last) - _BUILT,
        lost=(last >= _DEMOLISHED).fill_null(False),
    )
    description = f"a register of {rows.height:,} rows, watched from {first} to {last}"
    return Register.of(description, spells).checked(name)


def read_ages_at_demolition(study: FitStudy) -> ByType:
    table = study.table(
        Column("age_at_demolition", AGE, "demolitionage|agedemolished|life(time|span)?"),
        *type_columns(study, unasked=False),
    )
    if table.layout.is_guess:  # Any column of numbers would pass for ages.
        raise ColumnsNotFoundError(f'{table.name}: no column "age_at_demolition".')
    add_type(study, table)
    table.frame = table.frame.with_columns(year_built=0)
    return _demolished_only(study, table, pl.col("age_at_demolition"))


def _demolished_only(study: FitStudy, table: Table, age: pl.Expr) -> ByType:
    if not study.allow_demolished_only:
        raise InputError(
            f"{table.name}: {_DEMOLISHED_ONLY}. Add the standing buildings, with year_demolished "
            "empty. If every building of these cohorts is gone, pass --allow-demolished-only."
        )
    table.refuse(age >= _limits.AGES, f"older than the limit of {_limits.AGES} years")
    note(f"{table.name}: {_DEMOLISHED_ONLY}.")
    if study.window:
        note(f'{table.name}: with no standing buildings, "window" has no effect.')

    def register(rows: pl.DataFrame) -> Exposure:
        spells = rows.with_columns(entry=0, exit=age.cast(int), lost=True)
        description = f"the ages of {spells.height:,} demolished buildings"
        return Register.of(description, spells).checked(table.name)

    return by_type(study, table, register)
