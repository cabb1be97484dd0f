"""The stock that stands when a projection starts."""

from __future__ import annotations

import numbers
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from hstock_jax import _limits
from hstock_jax._dwelling.spec import Factor
from hstock_jax._errors import InputError, collected_notes, note, quoted, suggestion
from hstock_jax._lazy import pl
from hstock_jax._specs.fields import AMOUNT, Amount, OneOrMore
from hstock_jax._specs.numbers import Bounds
from hstock_jax._specs.spec import Spec
from hstock_jax._stock.last_renewed import Dates, date_column, dates_in
from hstock_jax._tables.cohorts import DWELLINGS, OPEN_PERIOD_YEARS, Cohorts, spread
from hstock_jax._tables.columns import ONE_DWELLING, Column, ColumnsNotFoundError, in_yaml, like

if TYPE_CHECKING:
    from hstock_jax._tables.table import Table

FloorArea = float | Mapping[str, float]
"""The square metres of one dwelling, or of one of each type."""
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
_DWELLING_SIZES = 15, 300
"""The square metres between which a floor area, divided by a count, could be a dwelling's."""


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
    open_period: SkipJsonSchema[list[tuple[str, int, float]]] = Field(default_factory=list)
    """Once read, the type, youngest age and dwellings of each period whose start was assumed."""

    @classmethod
    def expand(cls, given: Any) -> Any:
        return {"dwellings": given} if is_number(given) else super().expand(given)

    def check(self) -> None:
        self.check_options()
        if "scale" in self.model_fields_set and not self.has_table:
            raise ValueError('"scale" is for a table, and there is no "file"')
        if self.has_table == (self.dwellings is not None):
            raise ValueError('give either a "file" or a number of "dwellings"')

    @property
    def has_dates(self) -> bool:
        return bool(self.last_renewed or self.next_due)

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
        self,
        year: int,
        types: Sequence[str],
        floor_area: FloorArea,
        components: Sequence[str] = (),
        may_be_one_type: bool = False,
    ) -> Stock:
        """Rows of `type`, `age` and `dwellings` at the start of a year, periods spread evenly."""
        if not self.has_table or self.last_renewed or self.next_due or self.open_period:
            return self
        table = self.cohorts(
            year, types, floor_area, may_be_one_type, others=lambda h: date_column(h, components)
        )
        dates, cohorts = dates_in(table, components, year), table.checked()
        groups = [name for name in ("type",) if name in cohorts.columns]
        keys = *groups, "youngest", "oldest", "is_open"
        periods = cohorts.group_by(keys, maintain_order=True).agg(pl.sum("dwellings"))
        assumed = periods.filter(pl.col("is_open") & (self.earliest_year is None)).to_dicts()
        open_period = [
            (one.get("type", ""), int(one["youngest"]), one["dwellings"]) for one in assumed
        ]
        found = {**dates, "open_period": open_period}
        found |= self.model_dump(include={"scale"}, exclude_unset=True)
        return Stock(
            rows=_by_age(periods, groups), **{k: v for k, v in found.items() if v or v == 0}
        )

    def lasting(self, years: int, longest: int) -> Stock:
        """Once read: its dwellings, were the open period to last so many years.

        It has a row for every age that the `longest` such period would reach.
        """
        rows = [
            (row.get("type", ""), row["age"], row["age"], row["dwellings"])
            for row in self.rows or []
        ]
        for name, youngest, count in self.open_period:
            for length, change in ((OPEN_PERIOD_YEARS, -count), (years, count), (longest, 0.0)):
                rows.append((name, youngest, min(youngest + length, _limits.AGES) - 1, change))
        schema = {"type": str, "youngest": int, "oldest": int, "dwellings": float}
        periods = pl.DataFrame(rows, schema, orient="row")
        return self.model_copy(update={"rows": _by_age(periods, ["type"] if rows[0][0] else [])})

    def cohorts(
        self,
        year: int,
        types: Sequence[str],
        floor_area: FloorArea,
        may_be_one_type: bool = False,
        **options: Any,
    ) -> Table:
        """Each of the table's rows, with its `dwellings`, its `youngest` and `oldest` age, and
        perhaps its `type`. `options` are the reader's, such as `others`."""
        kind = Column(
            "type",
            "text",
            "(dwelling|building|housing|property)type",
            optional=len(types) < 2 or may_be_one_type,
            across=bool(types),
            labels=tuple(types),
        )
        table = self._counted(kind, **options)
        if len(types) > 1 and "type" not in table.frame.columns:
            sentence = f'with no column "type", all are of the first, {quoted(types[0])}.'
            note("first-type", sentence, table.name)
            table.frame = table.frame.with_columns(type=pl.lit(types[0]))
        groups = [name for name in ("type",) if name in table.frame.columns]
        if groups:
            table.unify("type", types)
        self.add_ages(table, year, *groups, apart=True)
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
            _from_floor_area(table, floor_area)
        return table

    def _counted(self, kind: Column, **options: Any) -> Table:
        """The table, with a column of dwellings, or a row for each, or else their floor area."""
        ways: list[tuple[Column, ...]] = [(_DWELLINGS,), (_COUNTED,), (_ADDRESS,), (_FLOOR_AREA,)]
        ways = [way for way in ways if way[0].name in self.columns][:1] or ways
        # Another column, such as a date of renewal, may be named under "columns" too.
        named = list(filter(None, map(options["others"], self.columns))) if options else []
        failures, hint = [], ""
        for way in [()] if self.count_rows else ways:
            try:
                source = self.model_copy(update={"add_up": True}) if self.count_rows else self
                table = source.cohort_table(*way, kind, *named, **options)
            except ColumnsNotFoundError as error:
                failures.append(error)
                continue
            if way and way[0].name != "dwellings" and "floor_area" not in self.columns:
                _refuse_unread_count(table)
            return table if way and way[0].amount else _one_a_row(table)
        # Counting rows is offered only where it works.
        with suppress(InputError), collected_notes():
            listing = self.model_copy(update={"count_rows": True})
            layout = listing._counted(kind, **options).layout if not self.count_rows else None
            if layout and layout.figures is None and layout.found.keys() & {"year_built", "age"}:
                hint = ' If each row is one dwelling, set "count_rows: true".'
        raise ColumnsNotFoundError(f"{failures[0]}{hint}")


def _by_age(periods: pl.DataFrame, groups: Sequence[str]) -> list[dict[str, Any]]:
    by_age = spread(periods).group_by(*groups, "age", maintain_order=True)
    return by_age.agg((pl.col("dwellings") * pl.col("part")).sum().clip(0)).to_dicts()


def _refuse_unread_count(table: Table) -> None:
    """Dwellings are worked out from addresses or floor area only if no column may count them."""
    layout, has_area = table.layout, "floor_area" in table.frame.columns
    for i in layout.unread():
        heading, cells = layout.headings[i], layout.labels(i)
        counts = cells.str.replace_all("[, ]", "").cast(pl.Int64, strict=False)
        is_count = bool(like(_MAYBE_COUNTS, [heading])) and cells.str.contains(r"^\W*\d").any()
        if has_area and 2 * counts.count() > len(counts) and not like(_NO_COUNTS, [heading]):
            sizes = table.frame["floor_area"] / counts
            is_count |= 2 * sizes.is_between(*_DWELLING_SIZES).sum() > len(sizes)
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


def _one_a_row(table: Table) -> Table:
    if "address" in table.frame.columns:
        table.refuse_repeats("address", advice='if every row is a dwelling, set "count_rows: true"')
        sentence = f"each of its {table.frame.height:,} rows is taken as one dwelling."
        note("one-dwelling-a-row", sentence, table.name)
        table.source = table.source.model_copy(update={"add_up": True})
    table.frame = table.frame.with_columns(dwellings=1.0)
    return table


def _from_floor_area(table: Table, floor_area: FloorArea) -> None:
    sizes = list(floor_area.values()) if isinstance(floor_area, Mapping) else [floor_area]
    size = pl.lit(sizes[0])
    if isinstance(floor_area, Mapping) and "type" in table.frame.columns:
        size = pl.col("type").replace_strict(floor_area, default=None)
    table.frame = table.frame.with_columns(dwellings=pl.col("floor_area") / size)
    stated = " and ".join(f"{size:g}" for size in dict.fromkeys(sizes))
    sentence = f'its floor area is counted in dwellings of {stated} m2 ("floor_area").'
    note("dwellings-from-area", sentence, table.name)
