"""The three kinds of data that a fit takes, told apart by their columns."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, note
from hstock_jax._inputs.cohorts import BUILT
from hstock_jax._inputs.fitting.study import DataKind, FitStudy
from hstock_jax._inputs.projection.stock import DWELLINGS
from hstock_jax._inputs.spec import AGE, AMOUNT
from hstock_jax._inputs.tables.columns import Column
from hstock_jax._inputs.tables.layout import ColumnsNotFoundError
from hstock_jax._inputs.tables.table import Table

_LOST = "loss(es)?|lost|demolitions?|demolished|withdrawals|removals"
_DEMOLISHED_ONLY = (
    "it has only demolished buildings, and nothing on those still standing. In a growing stock "
    "most buildings are young, so the demolished ones are young too, and their ages understate "
    "lifetimes badly"
)


@dataclass(frozen=True)
class Exposure:
    """Groups that stood and were watched: a register or counts.

    A row's `standing` dwellings were of `youngest` to `oldest` years, plus `offset`, and `lost` of
    them went in the next `years`.
    """

    name: str
    description: str
    groups: pl.DataFrame
    independent: bool
    """Whether each building was followed singly, so that binomial errors hold."""
    doubts: tuple[str, ...] = ()


@dataclass(frozen=True)
class Series:
    """Every `year`, with its opening `stock`, its `losses`, and the `use` made of them."""

    name: str
    description: str
    years: pl.DataFrame
    opening_growth: float


def read_data(study: FitStudy) -> Exposure | Series:
    failures = []
    for kind, names, reader in _READERS:
        if study.kind in (None, kind) and set(study.columns) <= set(names.split()):
            try:
                data = reader(study)
            except ColumnsNotFoundError as error:
                failures.append(error)
                continue
            series_only = {
                "exclude",
                "hold_out",
                "opening_growth",
                "prior",
            } & study.model_fields_set
            if isinstance(data, Exposure) and series_only:
                raise InputError(
                    f'{data.name}: "{min(series_only)}" is for a series, but this is '
                    f"{data.description}."
                )
            return data
    if failures and (study.kind or study.columns):
        raise failures[0]
    raise InputError(
        f"{study.file or 'The table'}: its columns fit no kind of data. A register has "
        "year_built and year_demolished. Counts have age or year_built, with standing and lost, "
        "or with first_census and second_census. A series has year, stock and losses. Say which "
        'is which under "columns".'
    )


def _window(study: FitStudy, table: Table, meaning: str) -> tuple[int, int]:
    if study.window is None:
        raise InputError(
            f"{table.name}: give {meaning}, as --window 2000 2020 (or window: [2000, 2020])."
        )
    return study.window


def _register(study: FitStudy) -> Exposure:
    table = study.table(
        Column("year_built", "year", BUILT),
        Column(
            "year_demolished", "year", "(year)?(of)?demol(ished|ition)(year)?|yearlost", gaps=True
        ),
        Column("count", AMOUNT, "buildings|weight", optional=True, amount=True),
    )
    built, demolished = pl.col("year_built"), pl.col("year_demolished")
    table.refuse(demolished < built, "demolished before it was built")
    if not table.checked()["year_demolished"].has_nulls():
        return _demolished_only(study, table, demolished - built)
    first, last = _window(study, table, "the years in which demolitions were recorded")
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


def _ages_at_demolition(study: FitStudy) -> Exposure:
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


def _counts(study: FitStudy) -> Exposure:
    table = study.cohort_table(
        Column("standing", AMOUNT, f"atrisk|exposed|{DWELLINGS}", amount=True),
        Column("lost", AMOUNT, _LOST, amount=True),
    )
    table.refuse(pl.col("lost") > pl.col("standing"), "more are lost than stood at the start")
    by_age = "age" in table.frame.columns and "year_built" not in table.frame.columns
    first, last = (
        (0, 0)
        if by_age and not study.window
        else _window(study, table, "the years in which the losses were counted")
    )
    return _cohorts(study, table, first, last - first + 1, "counts of standing and lost")


def _censuses(study: FitStudy) -> Exposure:
    table = study.cohort_table(
        Column("first_census", AMOUNT, "census1|first|before|earlier", amount=True),
        Column("second_census", AMOUNT, "census2|second|after|later", amount=True),
    )
    return _between(
        study,
        table,
        ("first_census", "second_census"),
        _window(study, table, "the years of the two censuses"),
    )


def _censuses_by_year(study: FitStudy) -> Exposure:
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


def _series(study: FitStudy) -> Series:
    table = study.table(
        Column("year", "year", "years|time|date", across=True),
        Column("stock", AMOUNT, f"openingstock|{DWELLINGS}", amount=True, gaps=True),
        Column("losses", AMOUNT, _LOST, amount=True, gaps=True),
    )
    year, stock, losses = pl.col("year"), pl.col("stock"), pl.col("losses")
    table.refuse_repeats("year")
    table.refuse(
        losses > stock / 2, "losses are over half the stock. Are the two in the same units"
    )
    rows = table.checked().filter(
        stock.is_null() | (stock > 0), year.is_between(*study.window or (0, 9999))
    )
    known = rows.drop_nulls("stock")["year"].sort()
    if len(known) < 2 or known[-1] - known[0] >= _limits.PROJECTED_YEARS:
        raise InputError(
            f"{table.name}: the stock is needed in two years or more, under "
            f"{_limits.PROJECTED_YEARS:,} years apart."
        )
    first, last = known[0], known[-1]
    excluded = [
        year.is_between(start or 0, 9999 if end is None else end) for start, end in study.exclude
    ]
    use = (
        pl.when(pl.any_horizontal(*excluded, losses.fill_null(0) == 0))
        .then(pl.lit("left out"))
        .when(year > last - study.hold_out)
        .then(pl.lit("held out"))
        .otherwise(pl.lit("fitted"))
    )
    years = (
        pl.DataFrame({"year": range(first, last + 1)})
        .join(rows, on="year", how="left", maintain_order="left")
        .with_columns(stock.fill_null(stock.log().interpolate().exp()), use=use)
    )
    if gaps := years.filter(losses.fill_null(0) == 0, ~pl.any_horizontal(*excluded, False)).height:
        note(f"{table.name}: {gaps} years with no losses recorded are left out.")
    if (count := years.filter(use="fitted").height) < 6:
        raise InputError(f"{table.name}: {count} years are left to fit, and at least 6 are needed.")
    growth = study.opening_growth
    if growth is None:
        seen = years["stock"].head(years.height - study.hold_out)
        growth = float(np.clip(np.log(seen[-1] / seen[0]) / (len(seen) - 1), 0, 0.2))
        note(
            f"{table.name}: the first year's ages are those of a stable stock growing at "
            f'{growth:.2%}, its own average. "opening_growth" changes that.'
        )
    return Series(
        table.name, f"a series from {first} to {last}, with {count} years fitted", years, growth
    )


_READERS: list[tuple[DataKind, str, Callable[[FitStudy], Exposure | Series]]] = [
    ("series", "year stock losses", _series),
    ("counts", "age year_built standing lost", _counts),
    ("counts", "year_built first_census second_census", _censuses),
    ("register", "year_built year_demolished count", _register),
    ("register", "age_at_demolition", _ages_at_demolition),
    ("counts", "year_built", _censuses_by_year),
]
