"""Counts by age or period of construction: standing and lost, or two censuses."""

import re

import polars as pl

from hstock_jax._errors import InputError, note
from hstock_jax._specs.fields import AMOUNT
from hstock_jax._studies.fit.data.exposure import LOST, Exposure, stated_window
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._tables.cohorts import BUILT, DWELLINGS
from hstock_jax._tables.columns import Column
from hstock_jax._tables.layout import ColumnsNotFoundError
from hstock_jax._tables.table import Table


def read_counts(study: FitStudy) -> Exposure:
    table = study.cohort_table(
        Column("standing", AMOUNT, f"atrisk|exposed|{DWELLINGS}", amount=True),
        Column("lost", AMOUNT, LOST, amount=True),
    )
    table.refuse(pl.col("lost") > pl.col("standing"), "more are lost than stood at the start")
    by_age = "age" in table.frame.columns and "year_built" not in table.frame.columns
    first, last = (
        (0, 0)
        if by_age and not study.window
        else stated_window(study, table, "the years in which the losses were counted")
    )
    return _cohorts(study, table, first, last - first + 1, "counts of standing and lost")


def read_censuses(study: FitStudy) -> Exposure:
    table = study.cohort_table(
        Column("first_census", AMOUNT, "census1|first|before|earlier", amount=True),
        Column("second_census", AMOUNT, "census2|second|after|later", amount=True),
    )
    return _between(
        study,
        table,
        ("first_census", "second_census"),
        stated_window(study, table, "the years of the two censuses"),
    )


def read_censuses_by_year(study: FitStudy) -> Exposure:
    """Two censuses under headings that give their years."""
    built = Column("year_built", "text" if study.periods else "period", BUILT)
    table = study.table(built, others=AMOUNT)
    dated = sorted(
        (int(year[0]), name)
        for name in table.frame.columns
        if (year := re.search(r"(19|20)\d\d", name))
    )
    dated = [census for census in dated if not study.window or census[0] in study.window]
    if len(dated) != 2:
        raise ColumnsNotFoundError(f"{table.name}: two of its columns must be censuses.")
    (first, before), (second, after) = dated
    return _between(study, table, (before, after), (first, second))


def _between(
    study: FitStudy, table: Table, columns: tuple[str, str], years: tuple[int, int]
) -> Exposure:
    if years[0] == years[1]:
        raise InputError(f"{table.name}: the two censuses must be in different years.")
    if "age" in table.frame.columns and "year_built" not in table.frame.columns:
        raise InputError(
            f"{table.name}: two censuses need year_built, since ages move between them."
        )
    before, after = (pl.col(name) for name in columns)
    table.frame = table.frame.with_columns(standing=before.fill_null(0), lost=before - after)
    return _cohorts(
        study, table, years[0], years[1] - years[0], f"censuses in {years[0]} and {years[1]}"
    )


def _cohorts(study: FitStudy, table: Table, year: int, years: int, description: str) -> Exposure:
    study.add_ages(table, year)
    rows = (
        table.checked().filter(pl.col("youngest") >= 0, pl.col("standing") > 0).drop_nulls("lost")
    )
    if left_out := table.frame.height - rows.height:
        note(
            f"{table.name}: {left_out} rows are left out, being empty or still under "
            "construction at the start."
        )
    if grown := rows.filter(pl.col("lost") < 0).height:
        note(
            f"{table.name}: {grown} cohorts grew between the censuses, and count as having lost "
            "none."
        )
    offset = 0.5 if "year_built" in rows.columns else 0.0
    groups = rows.select(
        "youngest", "oldest", "standing", pl.col("lost").clip(0), offset=offset, years=float(years)
    )
    return Exposure(
        table.name, f"{description}, in {rows.height} cohorts", groups.sort("youngest"), False
    )
