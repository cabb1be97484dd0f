"""The stock that stands when a projection starts."""

from __future__ import annotations

import numbers
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from hstock_jax import _limits
from hstock_jax._dwelling.spec import Factor, Model
from hstock_jax._errors import InputError, collected_notes, note, quoted, suggestion
from hstock_jax._lazy import pl
from hstock_jax._ledger.measures import measures
from hstock_jax._specs.fields import AMOUNT, Amount, OneOrMore
from hstock_jax._specs.numbers import Bounds
from hstock_jax._specs.spec import Spec
from hstock_jax._stock.last_renewed import Dates, date_column, dates_in
from hstock_jax._stock.own_amounts import DWELLING_SIZES, add_own_amounts, amount_column
from hstock_jax._stock.places import SHEET, notes_said_once, numbered, sheets_of
from hstock_jax._tables.cohorts import DWELLINGS, OPEN_PERIOD_YEARS, Cohorts, spread
from hstock_jax._tables.columns import (
    ONE_DWELLING,
    Column,
    ColumnsNotFoundError,
    bare,
    in_yaml,
    like,
    squeezed,
)

if TYPE_CHECKING:
    from hstock_jax._tables.table import Table

Models = Mapping[str, Sequence[Model]]
"""The forms that each type takes among the places. Its one key is "" if no types are named."""
OpenPeriod = tuple[str, int, float] | tuple[str, int, float, int]
TYPE = Column("type", "text", "(dwelling|building|housing|property|arche)type")
_DWELLINGS = Column("dwellings", AMOUNT, DWELLINGS, amount=True)
_FLOOR_AREA = Column(
    "floor_area",
    AMOUNT,
    "(total|gross|net|heated|usable)?floor(area|space)(m2)?|aream2|gfa",
    amount=True,
)
_ADDRESS = Column("address", "text", ONE_DWELLING)
_HOMES = "flats|houses|apartments|properties|households|homes|units|dwellings"
_COUNTED = Column(
    "dwellings",
    AMOUNT,
    f"(n|no|nr|num|number|count|total)(of)?({_HOMES})|properties|(property|home|unit|dwelling)count",
    amount=True,
)
_MAYBE_COUNTS = (
    rf"n|qty|quantity|\w*({_HOMES}|wohnungen|logements|viviendas|woningen|boliger|bostäder)\w*"
    r"|(anzahl|aantal|antall?|nombre|número)\w*"
)
_NO_COUNTS = r"\w*(stor(ey|ie)s|floors|rooms|beds|year|date|id|ref|code)"
_OWN_COLUMNS = ("type", "age", "year_built", "dwellings", "address", "youngest", "oldest")
_OUTPUT_KEYS = ("scenario", "year", "place", "cohort", "component", "budget", "price_index")


def is_number(given: Any) -> bool:
    """Whether a value is a number as typed, rather than the path of a file."""
    return isinstance(given, numbers.Real) or (
        isinstance(given, str) and bool(re.fullmatch(r"[-+\d\s.,_'eE%]+", given))
    )


class Stock(Cohorts):
    """Columns `year_built` (or `age`), `dwellings` (or `floor_area`) and perhaps `type`; or a
    number of dwellings."""

    dwellings: Amount | None = None
    """In place of a table, the size of a stable stock."""
    places: OneOrMore = ()
    """The heading of the column that names each row's place, or `sheet`. Of several headings, the
    last is the place, and the others group places."""
    count_rows: bool = False
    """Take each row as one dwelling. A list with a column of addresses needs no telling."""
    scale: Factor = 1
    """A multiplier on a table's dwellings, for a sweep or a scenario to change."""
    place_names: SkipJsonSchema[list[str]] = Field(default_factory=list)
    """Once read, its places. Each row then has the position of its `place` among them."""
    groupings: SkipJsonSchema[dict[str, list[str]]] = Field(default_factory=dict)
    """Once read, each place's label under each heading that groups the places."""
    last_renewed: SkipJsonSchema[Dates] = Field(default_factory=dict)
    """Once read, the years in which its components were last renewed."""
    next_due: SkipJsonSchema[Dates] = Field(default_factory=dict)
    """Once read, the years in which they next fall due. No dwelling's component is in both."""
    open_period: SkipJsonSchema[list[OpenPeriod]] = Field(default_factory=list)
    """Once read, the type, youngest age, dwellings and any place of each period whose start was
    assumed."""

    @classmethod
    def expand(cls, given: Any) -> Any:
        return {"dwellings": given} if is_number(given) else super().expand(given)

    def check(self) -> None:
        self.check_options()
        if "scale" in self.model_fields_set and not self.has_table:
            raise ValueError('"scale" is for a table, and there is no "file"')
        if self.has_table == (self.dwellings is not None):
            raise ValueError('give either a "file" or a number of "dwellings"')
        if self.places and not self.has_table:
            raise ValueError('"places" are headings of a table, and there is no "file"')
        if len({heading.casefold() for heading in self.places}) < len(self.places):
            raise ValueError('"places" has the same heading twice')
        for heading in self.places:
            is_shown = heading != self.places[-1] and heading.casefold() in _OUTPUT_KEYS
            if is_shown or heading.casefold() in (*_OWN_COLUMNS, *measures()):
                raise ValueError(
                    f'{quoted(heading)}, under "places", is the name of another column. Call it '
                    f'something else there, such as Group, and set "columns: {{Group: '
                    f'{in_yaml(heading)}}}"'
                )

    @property
    def has_dates(self) -> bool:
        return bool(self.last_renewed or self.next_due)

    @cached_property
    def members(self) -> dict[str, list[int]]:
        """Once read, the positions of the places that each name of a place or group stands for."""
        members: dict[str, list[int]] = {}
        for i, labels in enumerate(zip(self.place_names, *self.groupings.values(), strict=True)):
            for label in dict.fromkeys(labels):
                members.setdefault(label, []).append(i)
        return members

    def own_amounts(self) -> list[str]:
        """Once read, what some rows state for each of their dwellings in place of their type.

        These are "floor_area", "rent" and keys such as "use.gas.metered".
        """
        stated = (self.rows or [{}])[0]
        return [key for key in stated if key not in ("place", "type", "age", "dwellings")]

    def numbers(self) -> dict[str, tuple[Any, Bounds]]:
        unused = "dwellings" if self.has_table else "scale"
        return {key: item for key, item in super().numbers().items() if key != unused}

    def inlined(self) -> Spec:
        # Ages depend on the study's first year, so the study calls `at`.
        return self

    def at(
        self, year: int, models: Models, may_be_one_type: bool = False, order: Sequence[str] = ()
    ) -> Stock:
        """Rows of `type`, `age` and `dwellings` at the start of a year, periods spread evenly.

        Places that are named in `order` are numbered in that order.
        """
        if not self.has_table or self.has_dates or self.open_period or self.place_names:
            return self
        every = [model for each in models.values() for model in each]
        components = list(dict.fromkeys(x for model in every for x in model.component_names()))
        uses = sorted({name for model in every for name in model.uses()})

        def others(heading: str) -> Column | None:
            amount = amount_column(heading, uses) if self.places else None
            return date_column(heading, components) or amount

        found = self.model_dump(include={"scale", "places"}, exclude_unset=True)
        dates: dict[str, Dates] = {"last_renewed": {}, "next_due": {}}
        frames = []
        with notes_said_once():
            tables = self._tables(lambda one: one.cohorts(year, models, may_be_one_type, others))
            found |= numbered(tables, self.places, order) if self.places else {}
            for table in (table for table in tables if table.frame.height):
                own = add_own_amounts(table, models) if self.places else []
                for tense, by_component in dates_in(table, components, year).items():
                    for name, rows in by_component.items():
                        dates[tense].setdefault(name, []).extend(rows)
                groups = [name for name in ("place", "type") if name in table.frame.columns]
                keys = *groups, "youngest", "oldest", "is_open"
                frames.append(table.checked().select(*keys, "dwellings", *own))
        cohorts = pl.concat(frames, how="diagonal")
        if "type" in cohorts.columns and cohorts["type"].has_nulls():
            raise InputError(f'{self.file}: some of its sheets have a column "type", but not all.')
        found |= dates | ({} if self.earliest_year else {"open_period": _open_periods(cohorts)})
        stated = {key: value for key, value in found.items() if value or value == 0}
        return Stock(rows=_by_age(cohorts.drop("is_open")), **stated)

    def _tables(self, read: Callable[[Stock], Table]) -> list[Table]:
        """Its one table, or else one for each sheet, with the sheet's name in a column."""
        heading = next((one for one in self.places if one.casefold() == SHEET), None)
        if heading is None or not (sheets := sheets_of(self)):
            return [read(self)]
        tables = []
        for name, sheet in sheets.items():
            columns = tuple(one for one in self.places if one != heading)
            try:
                tables.append(table := read(sheet.model_copy(update={"places": columns})))
            except ColumnsNotFoundError as error:
                raise InputError(
                    f'{error} If this sheet is no place, list those that are, as "where: '
                    f'{{sheet: [...]}}".'
                ) from None
            table.frame = table.frame.with_columns(pl.lit(name).alias(heading))
        return tables

    def lasting(self, years: int, longest: int) -> Stock:
        """Once read: its dwellings, were the open period to last so many years.

        It has a row for every age that the `longest` such period would reach.
        """
        stated = pl.from_dicts(self.rows or [], infer_schema_length=None)
        stated = stated.with_columns(youngest="age", oldest="age").drop("age")
        changes = pl.DataFrame(
            [
                (name, youngest, min(youngest + length, _limits.AGES) - 1, change, *(place or [0]))
                for name, youngest, count, *place in self.open_period
                for length, change in ((OPEN_PERIOD_YEARS, -count), (years, count), (longest, 0.0))
            ],
            {"type": str, "youngest": int, "oldest": int, "dwellings": float, "place": int},
            orient="row",
        )
        changes = changes.select(name for name in changes.columns if name in stated.columns)
        rows = _by_age(pl.concat([stated, changes], how="diagonal_relaxed"))
        return self.model_copy(update={"rows": rows})

    def cohorts(
        self,
        year: int,
        models: Models,
        may_be_one_type: bool = False,
        others: Callable[[str], Column | None] = lambda _: None,
    ) -> Table:
        """Each of the table's rows, with its `dwellings`, its `youngest` and `oldest` age, and
        perhaps its `type`. `others` says how to read any further column, by its heading."""
        types = [name for name in models if name]
        is_optional = len(types) < 2 or may_be_one_type
        kind = replace(TYPE, optional=is_optional, across=bool(types), labels=tuple(types))
        table = self._counted(kind, others)
        if len(types) > 1 and "type" not in table.frame.columns:
            sentence = f'with no column "type", all are of the first, {quoted(types[0])}.'
            note("first-type", sentence, table.name)
            table.frame = table.frame.with_columns(type=pl.lit(types[0]))
        groups = [name for name in ("type",) if name in table.frame.columns]
        if groups:
            table.unify("type", types)
        self.add_ages(table, year, *self.places, *groups, apart=True)
        table.refuse(pl.col("oldest") < -1, f"built after {year}, when the projection starts")
        if types and groups:
            table.refuse(
                ~pl.col("type").is_in(list(types)),
                lambda row: (
                    f'{quoted(row["type"])} is not under "types"; {suggestion(row["type"], types)}'
                ),
            )
        if (table.frame["oldest"] < 0).any():
            sentence = f"dwellings built in {year} are counted as new at its start."
            note("built-in-first-year", sentence, table.name)
        stated = pl.col("age").list.last()
        if "year_built" in table.frame.columns:
            stated = year - 1 - pl.col("year_built").list.first()
        table.frame = table.frame.with_columns(
            pl.col("youngest", "oldest").clip(0), is_open=pl.col("oldest").ne_missing(stated)
        )
        if "dwellings" not in table.frame.columns:
            _from_floor_area(table, models, year)
        if self.places:
            table.raise_faults()
        return table

    def _counted(self, kind: Column, others: Callable[[str], Column | None]) -> Table:
        """The table, with a column of dwellings, or a row for each, or else their floor area."""
        ways: list[tuple[Column, ...]] = [(_DWELLINGS,), (_COUNTED,), (_ADDRESS,), (_FLOOR_AREA,)]
        if self.places:
            ways[:2] = [(_homes_of_a_place(kind.labels),)]
        # Beside a count of dwellings, a floor area is the place's own.
        chosen = self.columns.keys() - ({"floor_area"} if self.places else set())
        ways = [way for way in ways if way[0].name in chosen][:1] or ways
        # Another column, such as a date of renewal, may be named under "columns" too.
        named = [*map(Column, self.places), *filter(None, map(others, self.columns))]
        failures, hint = [], ""
        for way in [()] if self.count_rows else ways:
            try:
                source = self.model_copy(update={"add_up": True}) if self.count_rows else self
                rest = (one for one in named if one.name not in (each.name for each in way))
                table = source.cohort_table(*way, kind, *rest, others=others)
            except ColumnsNotFoundError as error:
                failures.append(error)
                continue
            _refuse_headings_as_places(table, self.places, others)
            if way and way[0].name != "dwellings" and "floor_area" not in self.columns:
                _refuse_unread_count(table)
            return table if way and way[0].amount else _one_a_row(table, self.places)
        # Counting rows is offered only where it works.
        with suppress(InputError), collected_notes():
            listing = self.model_copy(update={"count_rows": True})
            layout = listing._counted(kind, others).layout if not self.count_rows else None
            if layout and layout.figures is None and layout.found.keys() & {"year_built", "age"}:
                if set(like(_MAYBE_COUNTS, layout.headings)) & set(layout.unread()):
                    raise failures[0]
                hint = ' If each row is one dwelling, set "count_rows: true".'
        raise ColumnsNotFoundError(f"{failures[0]}{hint}")


def _homes_of_a_place(types: Sequence[str]) -> Column:
    """In a list of places, a heading such as "Flats" is a count, unless it is one of the types."""
    words = {*_HOMES.split("|"), "bungalows", "maisonettes"} - set(map(squeezed, types))
    return replace(_DWELLINGS, aliases="|".join([DWELLINGS, _COUNTED.aliases, *sorted(words)]))


def _open_periods(cohorts: pl.DataFrame) -> list[OpenPeriod]:
    place = ["place"] if "place" in cohorts.columns else []
    kind = pl.col("type") if "type" in cohorts.columns else pl.lit("").alias("type")
    periods = cohorts.with_columns(kind, pl.col("youngest").cast(int)).filter("is_open")
    counts = periods.group_by("type", "youngest", *place, maintain_order=True).sum()
    return counts.select("type", "youngest", "dwellings", *place).rows()


def _by_age(cohorts: pl.DataFrame) -> list[dict[str, Any]]:
    """The dwellings of each age, with the mean of each amount over those that state it."""
    groups = [name for name in ("place", "type") if name in cohorts.columns]
    own = cohorts.drop(*groups, "youngest", "oldest", "dwellings").columns

    def summed(rows: pl.DataFrame, count: pl.Expr, *keys: str) -> pl.DataFrame:
        means = (
            (pl.col(name) * count).sum() / (pl.col(name).is_not_null() * count).sum()
            for name in own
        )
        return rows.group_by(*groups, *keys, maintain_order=True).agg(count.sum(), *means)

    periods = summed(cohorts, pl.col("dwellings"), "youngest", "oldest").fill_nan(None)
    ages = summed(spread(periods), pl.col("dwellings") * pl.col("part"), "age").fill_nan(None)
    return ages.with_columns(pl.col("dwellings").clip(0)).to_dicts()


def _refuse_headings_as_places(
    table: Table, places: Sequence[str], others: Callable[[str], Column | None]
) -> None:
    """Places may run along the top, but a heading such as "Flats" or "Rent" is no place."""
    layout, counts = table.layout, _homes_of_a_place(()).aliases
    for name in places:
        if all(layout.headings[i].is_column for i in layout.found[name]):
            continue
        labels = table.frame[name].drop_nulls().unique().to_list()
        if any(others(label) or re.fullmatch(counts, bare(label)) for label in labels):
            headings = [str(one) for one in layout.headings if one.is_column]
            raise InputError(
                f'{table.name}: no column {quoted(name)}, which "places" names; '
                f"{suggestion(name, headings)}"
            )


def _refuse_unread_count(table: Table) -> None:
    """Dwellings are worked out from addresses or floor area only if no column may count them."""
    layout, has_area = table.layout, "floor_area" in table.frame.columns
    for i in layout.unread():
        heading, cells = layout.headings[i], layout.labels(i)
        counts = cells.str.replace_all("[, ]", "").cast(pl.Int64, strict=False)
        is_count = bool(like(_MAYBE_COUNTS, [heading])) and cells.str.contains(r"^\W*\d").any()
        if has_area and 2 * counts.count() > len(counts) and not like(_NO_COUNTS, [heading]):
            sizes = table.frame["floor_area"] / counts
            is_count |= 2 * sizes.is_between(*DWELLING_SIZES).sum() > len(sizes)
        if not is_count:
            continue
        doubt, otherwise = "each row could be one dwelling", "count_rows: true"
        if has_area:
            doubt = "its dwellings could be worked out from the floor area"
            area = layout.headings[layout.found["floor_area"][0]]
            otherwise = f"columns: {{floor_area: {in_yaml(str(area))}}}"
        raise InputError(
            f"{table.name}: {doubt}, or be as many as {quoted(heading)} says. Set "
            f'"columns: {{dwellings: {in_yaml(str(heading))}}}"; or, if that is no count of '
            f'dwellings, "{otherwise}".'
        )


def _one_a_row(table: Table, places: Sequence[str]) -> Table:
    if "address" in table.frame.columns:
        advice = 'if every row is a dwelling, set "count_rows: true"'
        table.refuse_repeats(*places, "address", advice=advice)
        sentence = f"each of its {table.frame.height:,} rows is taken as one dwelling."
        note("one-dwelling-a-row", sentence, table.name)
        table.source = table.source.model_copy(update={"add_up": True})
    table.frame = table.frame.with_columns(dwellings=1.0)
    return table


def _from_floor_area(table: Table, models: Models, year: int) -> None:
    """Count dwellings of their type's size, for the year in the middle of their period."""
    kind = pl.col("type") if "" not in models and "type" in table.frame.columns else None
    cohorts = table.frame.select(
        built=year - 1 - (pl.col("youngest") + pl.col("oldest")) // 2,
        type=pl.lit(next(iter(models))) if kind is None else kind,
    )
    sizes = {
        (built, name): models[name][0].floor_area_of(built)
        for built, name in cohorts.drop_nulls().unique(maintain_order=True).rows()
        if name in models
    }
    size = pl.Series(list(map(sizes.get, cohorts.rows())), dtype=pl.Float64)
    table.frame = table.frame.with_columns(dwellings=pl.col("floor_area") / size).drop("floor_area")
    stated = " and ".join(f"{size:g}" for size in dict.fromkeys(sizes.values()))
    sentence = f'its floor area is counted in dwellings of {stated} m2 ("floor_area").'
    note("dwellings-from-area", sentence, table.name)
