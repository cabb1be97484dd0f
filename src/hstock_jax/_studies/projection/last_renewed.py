"""The columns of a stock table that say when each component was last renewed."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from hstock_jax._errors import InputError, note, quoted, suggestion
from hstock_jax._lazy import pl
from hstock_jax._tables.cohorts import spread
from hstock_jax._tables.columns import Column, squeezed, without_unit

if TYPE_CHECKING:
    from hstock_jax._tables.table import Table

Dates = dict[str, list[tuple[str, int, int, float]]]
"""By component: the type, age, year of last renewal and number of dwellings."""
_RENEWED = (
    "(?:(?:year|date)(?:of)?)?(?:last)?(?:renew(?:ed|al)|replace(?:d|ment)|install(?:ed|ation)?"
    "|fitted)(?:in|year|date)?"
)


def _subject(heading: str) -> str | None:
    """What a heading such as "Roof last renewed" is a date of, without case or spacing."""
    text = squeezed(without_unit(heading))
    found = re.fullmatch(f"(.+?){_RENEWED}", text) or re.fullmatch(f"{_RENEWED}(?:of)?(.+)", text)
    return found[1] if found else None


def _component(heading: str, components: Sequence[str]) -> str | None:
    return {squeezed(without_unit(name)): name for name in components}.get(_subject(heading) or "")


def date_column(heading: str, components: Sequence[str]) -> Column | None:
    is_date = _component(heading, components)
    return Column(heading, "year", gaps=True, unknown=True) if is_date else None


def dates_in(table: Table, components: Sequence[str], year: int) -> Dates:
    """A blank or unknown date is left out, so that it follows from the year built."""
    columns: dict[str, str] = {}
    for heading in table.frame.columns:
        if (name := _component(heading, components)) and columns.setdefault(
            name, heading
        ) != heading:
            raise InputError(
                f"{table.name}: {quoted(columns[name])} and {quoted(heading)} are both dates of "
                f"{quoted(name)}."
            )
    for heading in table.unread_headings():
        if subject := _subject(heading):
            table.pass_over(heading)
            note(
                f"{table.name}: the dates under {quoted(heading)} are of no component, so are left "
                f"out; {suggestion(subject, components)}"
            )
    for heading in columns.values():
        date = table.frame[heading].replace([0, 9999], None)
        table.frame = table.frame.with_columns(date)
        table.refuse(date > year, f"{quoted(heading)} is after {year}, when the projection starts")
        table.refuse(
            (date < year - 1 - table.frame["oldest"]) & ~table.frame["is_open"],
            f"{quoted(heading)} is before the year built",
        )
    frame = table.checked()
    blanks = {heading: frame[heading].null_count() for heading in columns.values()}
    if undated := [f"{count:,} under {quoted(name)}" for name, count in blanks.items() if count]:
        note(
            f"{table.name}: some rows have no date ({', '.join(undated)}). Those components are "
            "taken as renewed on time since the year built, so none of them is overdue."
        )
    frame = frame if "type" in frame.columns else frame.with_columns(type=pl.lit(""))
    found = {name: _by_cohort(frame, heading) for name, heading in columns.items()}
    return {name: rows for name, rows in found.items() if rows}


def _by_cohort(frame: pl.DataFrame, heading: str) -> list[tuple[str, int, int, float]]:
    dated = frame.select("type", "youngest", "oldest", "dwellings", frame[heading].alias("date"))
    periods = (
        dated.filter(pl.col("date").is_not_null(), pl.col("dwellings") > 0)
        .group_by(pl.exclude("dwellings"), maintain_order=True)
        .sum()
    )
    cohorts = spread(periods).group_by("type", pl.col("age", "date").cast(int), maintain_order=True)
    return cohorts.agg((pl.col("dwellings") * pl.col("part")).sum()).rows()
