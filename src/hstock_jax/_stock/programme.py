"""Tables that say which scenario each place takes, or may take, and in which year."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

from hstock_jax._errors import InputError, listed, note, quoted, suggestion
from hstock_jax._lazy import pl
from hstock_jax._specs.spec import Spec
from hstock_jax._stock.names import union
from hstock_jax._tables.columns import Column, squeezed
from hstock_jax._tables.source import Source

if TYPE_CHECKING:
    from hstock_jax._stock.spec import Projection
    from hstock_jax._tables.table import Table

PROGRAMME = "programme"
"""The name of the scenario that a programme adds."""
BARRED = "not "
_OF_THE_PLACE_ALONE = {"events", "delay", "types", "model", "mix", "surplus", "backlog_years"}
"""The keys that a scenario may change, if one place is to take it and the next is not."""


def check_separable(whole: Projection) -> None:
    """Refuse a study whose scenarios cannot be taken place by place. Call it once inlined."""
    if not whole.stock.place_names:
        raise InputError('"stock.places" is needed, to say which column names each block.')
    if len(whole.scenarios) < 2:
        raise InputError('"scenarios" needs a baseline, and at least one option after it.')
    baseline = next(iter(whole.scenarios.values()))
    for name, option in whole.scenarios.items():
        cannot = "so one place cannot take it alone"
        changed = [key for key, value in option if value != getattr(baseline, key)]
        if "by_place" in changed:
            changed += [
                one.key.partition(".")[0] for one in option.by_place if one not in baseline.by_place
            ]
        for key in changed:
            if key not in (*_OF_THE_PLACE_ALONE, "by_place"):
                raise InputError(f'"scenarios.{name}" changes "{key}" for all places, {cannot}.')
        for index, event in enumerate(option.events):
            if option.is_shared(event):
                what = "sum" if event.action == "spend" else "number of dwellings"
                advice = 'a "cost" for each dwelling' if what == "sum" else 'a "share"'
                raise InputError(
                    f'"scenarios.{name}.events.{index}" shares one {what} among several places, '
                    f'{cannot}. Give {advice}, or name one place under "places".'
                )


class _OfPlaces(Source):
    def inlined(self) -> Spec:
        # Its names depend on the study's, so the study calls `within`.
        return self

    def _table(self, whole: Projection, *years: Column, gaps: bool) -> Table:
        heading = squeezed(whole.stock.places[-1]) if whole.stock.places else "place"
        aliases = f"{heading.removesuffix('name')}(name)?" if heading.isalnum() else ""
        table = self.table(
            Column("place", "text", aliases, gaps=gaps),
            Column("scenario", "text", "option|choice", gaps=gaps),
            *years,
        )
        first, last = whole.years
        for column in (one.name for one in years if one.name in table.frame.columns):
            outside = ~pl.col(column).is_between(first, last)
            table.refuse(outside, f"its {column} lies outside the study's {first} to {last}")
        return table

    @staticmethod
    def _known(table: Table, column: str, names: list[str]) -> None:
        table.unify(column, names)
        table.refuse(
            ~pl.col(column).is_in(names),
            lambda row: f"unknown {column} {quoted(row[column])}; {suggestion(row[column], names)}",
        )

    def _rows(self, table: Table, *columns: str) -> Self:
        rows: list[dict[str, Any]] = table.checked().to_dicts()
        return type(self)(rows=[{name: row.get(name) for name in columns} for row in rows])


class Programme(_OfPlaces):
    """Columns `place`, `scenario` and `year`, which is that of the scenario's first event."""

    def within(self, whole: Projection) -> Self:
        check_separable(whole)
        if PROGRAMME in whole.scenarios:
            raise InputError(
                "a programme takes that name. Rename it.", key=f"scenarios.{PROGRAMME}"
            )
        table = self._table(whole, Column("year", "year", "start(year)?", gaps=True), gaps=False)
        self._known(table, "place", whole.places())
        self._known(table, "scenario", list(whole.scenarios))
        table.refuse_repeats("place", advice="a place takes one scenario")
        for heading in table.unread_headings():  # Such as the results that a plan wrote beside it.
            table.pass_over(heading)
        read = self._rows(table, "place", "scenario", "year")
        if absent := sorted(set(whole.places()) - set(table.frame["place"])):
            sentence = f"{listed(absent, 3)}, which it does not list, take the first scenario."
            note("places-not-listed", sentence, table.name)
        return read

    def delays(self, whole: Projection) -> list[tuple[str, int]]:
        """Once read: each place's scenario, and the years by which that is put off."""
        baseline, rows = next(iter(whole.scenarios)), {row["place"]: row for row in self.rows or []}
        starts = {name: one.first_event_year() for name, one in whole.scenarios.items()}
        found = []
        for place in whole.places():
            row = rows.get(place, {"scenario": baseline, "year": None})
            start = None if row["scenario"] == baseline else starts[row["scenario"]]
            found.append(
                (row["scenario"], int(row["year"] - start) if start and row["year"] else 0)
            )
        return found


class ChoiceRules(_OfPlaces):
    """Columns `place`, `scenario`, and perhaps the `earliest` and `latest` year.

    A place takes one of the scenarios that its rows name. "not NAME" bars one, and an empty
    scenario only bounds the year. A `place` may name a group, and an empty one means all.
    """

    def within(self, whole: Projection) -> Self:
        check_separable(whole)
        ends = (
            Column(name, "year", f"{name}year", optional=True, gaps=True)
            for name in ("earliest", "latest")
        )
        table = self._table(whole, *ends, gaps=True)
        self._known(table, "place", whole.places() + union(whole.stock.groupings.values()))
        names = list(whole.scenarios)
        self._known(table, "scenario", names + [BARRED + name for name in names])
        if {"earliest", "latest"} <= set(table.frame.columns):
            table.refuse(pl.col("earliest") > pl.col("latest"), "it ends before it starts")
        return self._rows(table, "place", "scenario", "earliest", "latest")
