"""The columns of a stock table that say when a component was last renewed, or is next due."""

from __future__ import annotations

import re
from collections.abc import Sequence

from hstock_jax._errors import InputError, listed, note, quoted, suggestion
from hstock_jax._lazy import pl
from hstock_jax._specs.years import is_unknown, parse_typed_year
from hstock_jax._stock.headings import date_heading
from hstock_jax._tables.cohorts import explode_ages
from hstock_jax._tables.columns import (
    InputColumn,
    alphanumeric,
    bracketed_text,
    heading_key,
    yaml_label,
)
from hstock_jax._tables.reader import Table
from hstock_jax._tables.vocabulary import MISSING

_AS_BUILT = "original|orig|asbuilt|never|notrenewed|neverrenewed|notreplaced|neverreplaced"
_ORIGINAL = -1
"""Stands for the year built, which differs within a row that is a period."""
_YEARS_AHEAD = 70
"""How far after the first year a due date with a year of two digits may lie."""


def _components(heading: str, components: Sequence[str]) -> list[str]:
    """The components that a heading could date. Words in brackets may be left out, not changed."""
    if not (dated := date_heading(heading)):
        return []
    exact = [name for name in components if alphanumeric(name) == dated.subject + dated.qualifier]
    return exact or [
        name
        for name in components
        if heading_key(name) == dated.subject and not (dated.qualifier and bracketed_text(name))
    ]


def date_column(heading: str, components: Sequence[str]) -> InputColumn | None:
    return InputColumn(heading, "text", gaps=True) if _components(heading, components) else None


def dates_in(table: Table, components: Sequence[str], year: int) -> list[pl.DataFrame]:
    """The table's dates, a column at a time. Where a row has both kinds, its due year counts.

    A blank or unknown date is left out, so that it follows from the year built.
    """
    for heading in table.unread_headings():
        if dated := date_heading(heading):
            table.mark_used(heading)
            hint = suggestion(dated.subject, components)
            sentence = f"the dates under {quoted(heading)} are of no component, so are left out"
            note("dates-of-no-component", f"{sentence}; {hint}", table.name)
    columns: dict[str, dict[str, str]] = {}
    for heading in table.frame.columns:
        if not (names := _components(heading, components)):
            continue
        if len(names) > 1:
            raise InputError(
                f"{table.name}: {quoted(heading)} could date any of {listed(names)}. Give the "
                "component's whole name in the heading."
            )
        tense = _read_years(table, heading, names[0], year)
        if (earlier := columns.setdefault(names[0], {}).setdefault(tense, heading)) != heading:
            raise InputError(
                f"{table.name}: {quoted(earlier)} and {quoted(heading)} are both dates of "
                f"{quoted(names[0])}."
            )
    frame = table.checked()
    dates, undated = [], []
    for name, headings in columns.items():
        left = frame
        for tense in ("next_due", "last_renewed"):
            if heading := headings.get(tense, ""):
                cohorts = _by_cohort(left, left[heading], year)
                dates.append(
                    cohorts.with_columns(component=pl.lit(name), is_next_due=tense == "next_due")
                )
                left = left.filter(left[heading].is_null())
        if left.height:
            undated.append(f"{left.height:,} under {listed(headings.values())}")
    if undated:
        note(
            "undated-components",
            f"some rows have no date ({', '.join(undated)}). Those components are taken as "
            "renewed on time since the year built, so none of them is overdue.",
            table.name,
        )
    return dates


def _read_years(table: Table, heading: str, component: str, year: int) -> str:
    """Turn a column's text into years, and say whether they are last renewals or due years."""
    dated, texts = date_heading(heading), table.frame[heading]
    assert dated
    tense = dated.tense
    latest = year if tense == "last_renewed" else year + _YEARS_AHEAD
    years, faulty = {}, []
    for text in texts.drop_nulls().unique(maintain_order=True):
        try:
            years[text] = _year(text, latest)
        except ValueError:
            faulty.append(text)
    table.refuse(
        texts.is_in(faulty), lambda row: f"{heading} {quoted(texts[row['index']])} is not a date"
    )
    for text in [text for text in years if years[text] and str(years[text]) not in text][:1]:
        if years[text] != _ORIGINAL:
            sentence = (
                f"under {quoted(heading)}, {quoted(text)} is taken as a date in {years[text]}."
            )
            note("short-dates", sentence, table.name)
    dates = texts.replace_strict(years, default=None, return_dtype=pl.Int64)
    table.frame = table.frame.with_columns(dates)
    if tense == "either":
        # A survey's due years may include overdue ones, and a last renewal may be mistyped.
        is_ahead = (dates > year).any() and 2 * (dates >= year).sum() > dates.count()
        tense = "next_due" if is_ahead else "last_renewed"
        if is_ahead:
            sentence = (
                f"most dates under {quoted(heading)} lie ahead, so all are taken as due years."
            )
            note("due-years", sentence, table.name)
    if tense == "next_due":
        table.refuse(dates == _ORIGINAL, f"{quoted(heading)} needs the year in which it is due")
    else:
        written = yaml_label(table.layout.heading_of(heading))
        setting = f"columns: {{{yaml_label(f'{component} next due')}: {written}}}"
        advice = f'. If these are due years, set "{setting}"' if dated.tense == "either" else ""
        table.refuse(
            dates > year, f"{quoted(heading)} is after {year}, when the projection starts{advice}"
        )
    is_early = (dates < year - 1 - table.frame["oldest"]) & (dates != _ORIGINAL)
    table.refuse(is_early & ~table.frame["is_open"], f"{quoted(heading)} is before the year built")
    return tense


def _year(text: str, latest: int) -> int | None:
    if text.lower() in (*MISSING, "0", "9999") or is_unknown(text):
        return None
    is_original = re.fullmatch(_AS_BUILT, alphanumeric(text))
    return _ORIGINAL if is_original else parse_typed_year(text, latest)


def _by_cohort(frame: pl.DataFrame, dates: pl.Series, year: int) -> pl.DataFrame:
    """The dwellings that have each date, by place, type and age."""
    groups = [name for name in ("place", "type") if name in frame.columns]
    dated = frame.select(*groups, "youngest", "oldest", "dwellings", dates.alias("year"))
    date, age = pl.col("year"), pl.col("age").cast(int)
    periods = (
        dated.filter(date.is_not_null(), pl.col("dwellings") > 0)
        .group_by(pl.exclude("dwellings"), maintain_order=True)
        .sum()
    )
    date = pl.when(date == _ORIGINAL).then(year - 1 - age).otherwise(date).alias("year")
    cohorts = explode_ages(periods).group_by(*groups, age, date, maintain_order=True)
    return cohorts.agg((pl.col("dwellings") * pl.col("part")).sum())
