"""A register, with a row for each building."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, listed, note, quoted
from hstock_jax._specs.fields import AGE, AMOUNT
from hstock_jax._studies.fit.data import (
    UNKNOWN_YEARS,
    Alternative,
    TypeReaders,
    add_type_column,
    readers_by_type,
    required_window,
    type_columns,
)
from hstock_jax._studies.fit.data.counts import Exposure
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._tables.columns import ColumnsNotFoundError, InputColumn
from hstock_jax._tables.reader import Reader
from hstock_jax._tables.table import Table
from hstock_jax._tables.vocabulary import BUILT, MISSING

_DEMOLISHED_ONLY_BIAS = (
    "it has only demolished buildings, and nothing on those still standing. In a growing stock "
    "most buildings are young, so the demolished ones are young too, and their ages understate "
    "lifetimes badly"
)
_DATE_HEADINGS = (
    "(year|date)(of)?(demol(ished|ition)|lost)(in|on)?|demol(ished|ition)(year|date|in|on)"
)
DEMOLISHED_HEADINGS = f"{_DATE_HEADINGS}|demol(ished|ition)"
_STATUS_HEADINGS = (
    r"(?i)status|state|condition|situation|demolished|remark|comment|note|stand|estado|[ée]tat"
)
_GONE_LABELS = (
    r"(?i)^\W*(building |dwelling |pand )?(demolished|demolition|lost|razed|removed|destroyed"
    r"|cleared|gesloopt|abgerissen|abgebrochen|d[ée]molie?|demolid[oa]|revet|riven|nedrevet)"
    r"( (by|after) .*)?\W*$"
)
_BUILT, _EARLIEST, _LATEST = pl.col("year_built"), pl.col("earliest"), pl.col("latest")
"""A row was demolished from its `earliest` year to its `latest`, both null if it stands."""
_NEVER = 9999
_MOST_MISPLACED = 0.02
"""The share of the losses that may be put inside the window when they could lie outside it."""
_TURNBULL_STEPS = 200
_OLD_CORE_AGES = (100, 150)
"""Buildings this old when first watched may be an old core, which follows no curve of the rest."""


@dataclass(frozen=True)
class Register(Exposure):
    spells: pl.DataFrame
    """For each `year_built`, a `count` of buildings that were watched from the age `entry`.

    Those `lost` went at an age from `exit` to `last_exit`. The rest still stood after `exit`.
    Buildings are taken to be built at mid-year, so year k of their life runs from age k - 0.5.
    """

    @classmethod
    def from_spells(cls, description: str, rows: pl.DataFrame) -> "Register":
        """Count who is at risk at each age, which is what left truncation and censoring come to.

        A loss known only to an interval is spread over it by Turnbull's estimate.
        """
        count = pl.col("count").sum() if "count" in rows.columns else pl.len()
        keys = "year_built", "entry", "exit", "last_exit", "lost"
        spells = rows.group_by(keys).agg(count=count.cast(float)).sort(keys)
        chance = np.full(_limits.AGES, 0.01)
        is_exact = (spells["exit"] == spells["last_exit"]).all()
        for _ in range(1 if is_exact else _TURNBULL_STEPS):
            (standing,), (lost,) = at_risk(spells, chance, np.zeros(spells.height, int))
            chance = lost / np.maximum(standing, 1e-100)
        age = np.flatnonzero(standing > 1e-12 * standing.max())
        groups = {
            "youngest": age,
            "oldest": age,
            "offset": np.where(age, -0.5, 0),
            "years": np.where(age, 1, 0.5),
            "standing": standing[age],
            "lost": np.minimum(lost, standing)[age],
        }
        return cls(description, pl.DataFrame(groups), spells)

    def alternatives(self) -> Iterator[Alternative]:
        first_watched = self.spells.select((_BUILT + pl.col("entry")).min()).item()
        for year in sorted((first_watched - age) // 50 * 50 for age in _OLD_CORE_AGES):
            younger = self.spells.filter(year <= _BUILT)
            if 0 < younger.height < self.spells.height:
                register = Register.from_spells(self.description, younger)
                if register.can_be_fitted:
                    yield Alternative("old_core", f"only buildings from {year} on", register)


def exit_ages(spells: pl.DataFrame, chance: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each age at which a spell may have ended: the spell's row, the age, and its probability.

    `chance` is the yearly chance of loss by age.
    """
    first, last = spells["exit"].to_numpy(), spells["last_exit"].to_numpy()
    lengths = last - first + 1
    spell = np.repeat(np.arange(spells.height), lengths)
    age = np.arange(len(spell)) + (last + 1 - lengths.cumsum())[spell]
    chance = chance.clip(1e-9, 1 - 1e-9)
    log_survival = np.append(0, np.log1p(-chance).cumsum())
    weight = np.exp(log_survival[age] - log_survival[first[spell]]) * chance[age]
    return spell, age, weight / np.bincount(spell, weight)[spell]


def at_risk(
    spells: pl.DataFrame, chance: np.ndarray, cohort: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The buildings standing, and those lost, by [cohort, age], given each spell's `cohort`."""
    spell, age, probability = exit_ages(spells, chance)
    count, cells = spells["count"].to_numpy(), (cohort.max(initial=0) + 1) * _limits.AGES

    def totals(cohort: np.ndarray, age: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.bincount(cohort * _limits.AGES + age, weights, cells).reshape(-1, _limits.AGES)

    ending = count[spell] * probability
    entering = totals(cohort, spells["entry"].to_numpy(), count)
    leaving = totals(cohort[spell], age, ending)
    lost = totals(cohort[spell], age, ending * spells["lost"].to_numpy()[spell])
    return np.cumsum(entering - leaving, axis=1) + leaving, lost


def read_register(study: FitStudy, reader: Reader, heading: str = _DATE_HEADINGS) -> TypeReaders:
    def status_column(name: str) -> InputColumn | None:
        is_status = re.search(_STATUS_HEADINGS, name)
        return InputColumn(f"status: {name}", gaps=True) if is_status else None

    table = reader.table(
        study,
        InputColumn("year_built", "year", BUILT, gaps=True, unknown=True),
        InputColumn("year_demolished", "period", heading, gaps=True, unknown=True),
        InputColumn("count", AMOUNT, "buildings|weight", optional=True, amount=True),
        *([InputColumn("status", gaps=True)] if "status" in study.columns else []),
        *type_columns(study, implicit=False),
        other_columns=status_column,
    )
    add_type_column(study, table)
    _add_demolition_intervals(table)
    statuses = _status_columns(table)
    for labels in statuses:
        _apply_status(table, labels)
    if not any(labels.str.contains(_GONE_LABELS).any() for labels in statuses):
        _refuse_ambiguous_blanks(table)
    years = table.frame.select(pl.concat([_EARLIEST, _LATEST])).to_series()
    years = years.filter(~years.is_in(UNKNOWN_YEARS)).drop_nulls().sort()
    hint = f" Its demolitions run from {years[0]} to {years[-1]}." if len(years) else ""
    _keep_known_years_built(table, study.earliest_year)
    table.refuse(_LATEST < _BUILT, "demolished before it was built")
    if not table.checked()["latest"].has_nulls():
        return _demolished_only_readers(study, table)
    if study.allow_demolished_only:
        sentence = 'some buildings stand, so "allow_demolished_only" has no effect.'
        note("no-effect", sentence, table.name)
    window = required_window(study, table, "the years in which demolitions were recorded", hint)
    table.refuse(
        window[1] - _limits.AGES >= _BUILT,
        f'older than the limit of {_limits.AGES} years; "earliest_year" leaves such rows out',
    )
    return readers_by_type(study, table, partial(_watched_register, table.name, *window))


def _add_demolition_intervals(table: Table) -> None:
    """Add each demolition's `earliest` and `latest` year. An open end is 0 or 9999.

    A year of 9999 means that the building stands, and so does 0 if most rows have it.
    """
    years = table.frame["year_demolished"]
    for mark in (_NEVER, 0):
        is_marked = years.list.first() == mark
        if is_marked.sum() > (0 if mark else len(years) / 2):
            sentence = f"a year of demolition of {mark} is taken to mean that it still stands."
            note("mark-for-standing", sentence, table.name)
            years = pl.select(pl.when(~is_marked.fill_null(False)).then(years)).to_series()
    is_gone = pl.lit(years.is_not_null())
    table.frame = table.frame.with_columns(
        earliest=pl.when(is_gone).then(years.list.first().fill_null(0)),
        latest=pl.when(is_gone).then(years.list.last().fill_null(0).replace(0, _NEVER)),
    )


def _status_columns(table: Table) -> list[pl.Series]:
    """The columns that are named like a status, or in which most of the demolished are gone."""
    statuses = [column.fill_null("") for column in table.frame.select("^status.*$")]
    layout, is_dated = table.layout, table.frame["latest"].is_not_null()
    for i in layout.unread():
        if 2 * layout.labels(i).filter(is_dated).str.contains(_GONE_LABELS).sum() > is_dated.sum():
            statuses.append(layout.labels(i))
            table.mark_used(str(layout.headings[i]))
    return statuses


def _refuse_ambiguous_blanks(table: Table) -> None:
    """Beside empty cells for the standing, a mark such as "n/a" may be a loss of unknown date."""
    is_standing = table.frame["latest"].is_null()
    marks = table.layout.labels(table.layout.position("year_demolished"))
    usual = marks.filter(is_standing).mode().sort().first()
    is_odd = is_standing & (marks != (usual or "")) & marks.str.to_lowercase().is_in(MISSING)
    if is_odd.sum() > _MOST_MISPLACED * table.frame["latest"].count():
        odd = marks.filter(is_odd)[0]
        table.refuse(
            is_odd & is_odd.is_first_distinct(),
            f"{is_odd.sum():,} rows have {quoted(odd)} or the like as their year of demolition, "
            f'where most that stand have {quoted(usual)}. Write "Unknown" for those that are gone, '
            "and mark all that stand alike",
        )


def _apply_status(table: Table, status: pl.Series) -> None:
    """A building whose status says that it is gone was demolished, though no year is given."""
    is_blank = table.frame["latest"].is_null()
    is_gone = status.str.contains(_GONE_LABELS)
    dated_marks, blank_marks = status.filter(~is_blank).unique(), status.filter(is_blank)
    gone_mark = dated_marks[0] if len(dated_marks) == 1 else ""
    if gone_mark and not is_gone.any() and gone_mark not in blank_marks.mode():
        table.refuse(
            is_blank & (status == gone_mark),
            f"it has no year of demolition, but it is marked {quoted(gone_mark)}, as all the "
            'demolished are. Write "Unknown" as the year if it is gone, or else change its mark',
        )
    standing = status.filter(is_blank & ~is_gone).mode().sort().first()
    if is_gone.any() and standing and (disputed := (~is_blank & (status == standing)).sum()):
        sentence = f"{disputed:,} rows marked {quoted(standing)} have a year of demolition"
        note("status-overruled", f"{sentence}, and count as demolished.", table.name)
    unknown = status.filter(is_blank & ~is_gone & ~status.is_in([standing or "", ""]))
    if is_gone.any() and len(unknown):
        marks = listed(unknown.unique(maintain_order=True), 4)
        sentence = f"{len(unknown):,} rows marked {marks} have no year of demolition"
        note("status-unknown", f"{sentence}, and count as standing.", table.name)
    is_undated = pl.lit(is_blank & is_gone)
    table.frame = table.frame.with_columns(
        earliest=pl.when(is_undated).then(0).otherwise(_EARLIEST),
        latest=pl.when(is_undated).then(_NEVER).otherwise(_LATEST),
    )


def _keep_known_years_built(table: Table, earliest_year: int | None) -> None:
    table.checked()
    for left_out, cause in (
        (_BUILT.fill_null(0).is_in(UNKNOWN_YEARS), "an unknown year built (blank, 0, 9999 or so)"),
        (_BUILT.lt(earliest_year or 0), 'a year built before "earliest_year"'),
    ):
        if (rows := table.frame.filter(left_out)).height:
            if rows.height == table.frame.height:
                raise InputError(f"{table.name}: every row has {cause}.")
            note(
                "rows-left-out",
                f"rows with {cause} are left out: {rows.height:,} of "
                f"{table.frame.height:,}, with {rows['latest'].count():,} demolished.",
                table.name,
            )
            table.keep(~left_out)


def _watched_register(name: str, first: int, last: int, known: pl.DataFrame) -> Exposure:
    """Make a register of the rows that stood at some time from `first` to `last`."""
    rows = known.filter(last >= _BUILT, (first <= _LATEST).fill_null(True))
    if never_stood := known.height - rows.height:
        sentence = f"{never_stood:,} rows never stood from {first} to {last}, and are left out."
        note("outside-window", sentence, name)
    if later := rows.filter(last < _EARLIEST).height:
        sentence = f"{later:,} rows were demolished after {last}, and count as standing."
        note("demolished-after-window", sentence, name)
    is_lost = (last >= _EARLIEST).fill_null(False)
    if undated := rows.filter(is_lost, (first > _EARLIEST) | (last < _LATEST)).height:
        sentence = (
            f"{undated:,} demolitions have no year, or a period that runs outside {first}-{last}"
        )
        outside = known.filter((first > _LATEST) | (last < _EARLIEST)).height
        lost = rows.filter(is_lost).height
        if undated * outside / (lost - undated + outside or 1) > _MOST_MISPLACED * lost:
            raise InputError(
                f"{name}: {sentence}. As {outside:,} others lie outside, these may too. "
                'Widen "window" to all the years in which demolitions were recorded.'
            )
        note("undated-demolitions", f"{sentence}. Each counts as lost within those years.", name)
    spells = rows.with_columns(
        entry=(first - _BUILT).clip(0),
        exit=(_EARLIEST.fill_null(last).clip(first, last) - _BUILT).clip(0),
        last_exit=pl.min_horizontal(_LATEST, last) - _BUILT,
        lost=is_lost,
    )
    description = f"a register of {rows.height:,} rows, watched from {first} to {last}"
    return Register.from_spells(description, spells).checked(name)


def read_ages_at_demolition(study: FitStudy, reader: Reader) -> TypeReaders:
    table = reader.table(
        study,
        InputColumn("age_at_demolition", AGE, "demolitionage|agedemolished|life(time|span)?"),
        *type_columns(study, implicit=False),
    )
    if table.layout.is_guess:  # Any column of numbers would pass for ages.
        raise ColumnsNotFoundError(f'{table.name}: no column "age_at_demolition".')
    add_type_column(study, table)
    age = pl.col("age_at_demolition").cast(int)
    table.frame = table.frame.with_columns(year_built=0, earliest=age, latest=age)
    return _demolished_only_readers(study, table)


def _demolished_only_readers(study: FitStudy, table: Table) -> TypeReaders:
    if not study.allow_demolished_only:
        raise InputError(
            f"{table.name}: {_DEMOLISHED_ONLY_BIAS}. Add the standing buildings, with "
            "year_demolished empty. If every building of these cohorts is gone, pass "
            "--allow-demolished-only."
        )
    table.refuse(_LATEST == _NEVER, "with no standing buildings, each needs a year of demolition")
    table.refuse(
        (_LATEST < _NEVER) & (_LATEST - _BUILT >= _limits.AGES),
        f"older than the limit of {_limits.AGES} years",
    )
    note("demolished-only", f"{_DEMOLISHED_ONLY_BIAS}.", table.name)
    if study.window:
        note("no-effect", 'with no standing buildings, "window" has no effect.', table.name)

    def register(rows: pl.DataFrame) -> Exposure:
        spells = rows.with_columns(
            entry=0, exit=(_EARLIEST - _BUILT).clip(0), last_exit=_LATEST - _BUILT, lost=True
        )
        description = f"the ages of {spells.height:,} demolished buildings"
        return Register.from_spells(description, spells).checked(table.name)

    return readers_by_type(study, table, register)
