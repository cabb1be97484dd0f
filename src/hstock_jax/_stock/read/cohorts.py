"""A stock table, read into the dwellings that stand when a projection starts."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from hstock_jax import _limits
from hstock_jax._dwelling.spec import Model
from hstock_jax._errors import InputError, collected_notes, note, quoted, suggestion
from hstock_jax._lazy import pl
from hstock_jax._specs.fields import union
from hstock_jax._stock.headings import (
    ADDRESS,
    DWELLING_COUNT,
    FLOOR_AREA,
    HOME_COUNT,
    MAYBE_COUNTS,
    NO_COUNTS,
    TYPE,
    count_in_a_place,
)
from hstock_jax._stock.inputs import DATES, OPEN_PERIODS, OpeningStock, Places
from hstock_jax._stock.read.amounts import DWELLING_SIZES, add_own_amounts, amount_column
from hstock_jax._stock.read.dates import date_column, dates_in
from hstock_jax._stock.read.places import SHEET, notes_said_once, number_places, sheets_of
from hstock_jax._stock.spec import Stock
from hstock_jax._tables.cohorts import OPEN_PERIOD_YEARS, explode_ages
from hstock_jax._tables.columns import ColumnsNotFoundError, InputColumn, heading_key, yaml_label
from hstock_jax._tables.reader import Reader, Table

Models = Mapping[str, Sequence[Model]]
"""The forms that each type takes among the places. Its one key is "" if no types are named."""

OtherColumns = Callable[[str], InputColumn | None]
"""Says how to read a further column, by its heading."""


def opening_stock(
    stock: Stock,
    reader: Reader,
    year: int,
    models: Models,
    may_be_one_type: bool = False,
    order: Sequence[str] = (),
) -> OpeningStock:
    """The dwellings at the start of a year, with each period of building spread evenly.

    Places that are named in `order` are numbered in that order.
    """
    if not stock.has_table:
        return OpeningStock()
    every_model = [model for forms in models.values() for model in forms]
    components = union(model.component_names() for model in every_model)
    uses = sorted(union(model.uses() for model in every_model))

    def other_columns(heading: str) -> InputColumn | None:
        amount = amount_column(heading, uses) if stock.places else None
        return date_column(heading, components) or amount

    frames, dates = [], []
    with notes_said_once():
        tables = _sheet_by_sheet(
            stock,
            reader,
            lambda sheet: cohort_rows(sheet, reader, year, models, may_be_one_type, other_columns),
        )
        places = number_places(tables, stock.places, order) if stock.places else Places()
        for table in (table for table in tables if table.frame.height):
            amounts = add_own_amounts(table, models) if stock.places else []
            dates += dates_in(table, components, year)
            groups = [name for name in ("place", "type") if name in table.frame.columns]
            kept = *groups, "youngest", "oldest", "is_assumed", "dwellings", *amounts
            frames.append(table.checked().select(kept))
    periods = pl.concat(frames, how="diagonal")
    if "type" in periods.columns and periods["type"].has_nulls():
        raise InputError(f'{stock.file}: some of its sheets have a column "type", but not all.')
    periods = with_place_and_type(periods, models)
    open_periods = periods.filter("is_assumed")
    open_periods = open_periods.group_by("place", "type", "youngest", maintain_order=True).sum()
    return OpeningStock(
        places,
        _by_age(periods.drop("is_assumed")),
        pl.concat(
            [pl.DataFrame(schema=DATES), *(with_place_and_type(part, models) for part in dates)],
            how="diagonal_relaxed",
        ),
        open_periods.select(*OPEN_PERIODS).cast(pl.Schema(OPEN_PERIODS)),
    )


def with_place_and_type(rows: pl.DataFrame, models: Models) -> pl.DataFrame:
    """Rows with a `place` and a `type`. Those that name none are of the only one."""
    name, forms = next(iter(models.items()))
    usual = {"place": pl.lit(0, pl.Int64), "type": pl.lit(name or only_type(forms[0]))}
    return rows.with_columns(**{key: usual[key] for key in usual if key not in rows.columns})


def only_type(model: Model) -> str:
    """What a study's one `model` is called, where the stock names no types."""
    return model.name or "dwelling"


def with_open_period(stock: OpeningStock, years: int, longest: int) -> OpeningStock:
    """The same stock, were its open period to last so many years.

    It has a row for every age that the `longest` such period would reach.
    """
    assert stock.cohorts is not None
    cohorts = stock.cohorts.with_columns(youngest="age", oldest="age").drop("age")
    changes = (
        stock.open_periods.with_columns(
            oldest=(pl.col("youngest") + length).clip(upper_bound=_limits.AGES) - 1,
            dwellings=pl.col("dwellings") * sign,
        )
        for length, sign in ((OPEN_PERIOD_YEARS, -1), (years, 1), (longest, 0))
    )
    return replace(stock, cohorts=_by_age(pl.concat([cohorts, *changes], how="diagonal_relaxed")))


def _sheet_by_sheet(stock: Stock, reader: Reader, read: Callable[[Stock], Table]) -> list[Table]:
    """Its one table, or else one for each sheet, with the sheet's name in a column."""
    by_sheet = next((heading for heading in stock.places if heading.casefold() == SHEET), None)
    if by_sheet is None or not (sheets := sheets_of(stock, reader)):
        return [read(stock)]
    tables, headings = [], tuple(heading for heading in stock.places if heading != by_sheet)
    for name, sheet in sheets.items():
        try:
            tables.append(table := read(sheet.model_copy(update={"places": headings})))
        except ColumnsNotFoundError as error:
            raise InputError(
                f'{error} If this sheet is no place, list those that are, as "where: '
                f'{{sheet: [...]}}".'
            ) from None
        table.frame = table.frame.with_columns(pl.lit(name).alias(by_sheet))
    return tables


def cohort_rows(
    stock: Stock,
    reader: Reader,
    year: int,
    models: Models,
    may_be_one_type: bool = False,
    other_columns: OtherColumns = lambda _: None,
) -> Table:
    """Each of the table's rows, with its `dwellings`, its `youngest` and `oldest` age, and
    perhaps its `type`."""
    types = [name for name in models if name]
    is_optional = len(types) < 2 or may_be_one_type
    kind = replace(TYPE, optional=is_optional, across=bool(types), labels=tuple(types))
    table = _read_counts(stock, reader, kind, other_columns)
    if len(types) > 1 and "type" not in table.frame.columns:
        sentence = f'with no column "type", all are of the first, {quoted(types[0])}.'
        note("first-type", sentence, table.name)
        table.frame = table.frame.with_columns(type=pl.lit(types[0]))
    groups = [name for name in ("type",) if name in table.frame.columns]
    if groups:
        table.unify_spelling("type", types)
    stock.add_ages(reader, table, year, *stock.places, *groups, apart=True)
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
    table.frame = table.frame.with_columns(pl.col("youngest", "oldest").clip(0))
    if "dwellings" not in table.frame.columns:
        _from_floor_area(table, models, year)
    if stock.places:
        table.raise_faults()
    return table


def _read_counts(
    stock: Stock, reader: Reader, kind: InputColumn, other_columns: OtherColumns
) -> Table:
    """The table, with a column of dwellings, or a row for each, or else their floor area."""
    counts = [count_in_a_place(kind.labels)] if stock.places else [DWELLING_COUNT, HOME_COUNT]
    ways: list[tuple[InputColumn, ...]] = [(column,) for column in (*counts, ADDRESS, FLOOR_AREA)]
    # Beside a count of dwellings, a floor area is the place's own.
    chosen = stock.columns.keys() - ({"floor_area"} if stock.places else set())
    ways = [way for way in ways if way[0].name in chosen][:1] or ways
    # Another column, such as a date of renewal, may be named under "columns" too.
    named = [*map(InputColumn, stock.places), *filter(None, map(other_columns, stock.columns))]
    failures, hint = [], ""
    for way in [()] if stock.count_rows else ways:
        try:
            source = stock.model_copy(update={"add_up": True}) if stock.count_rows else stock
            rest = (
                column for column in named if column.name not in (counter.name for counter in way)
            )
            table = source.cohort_table(reader, *way, kind, *rest, other_columns=other_columns)
        except ColumnsNotFoundError as error:
            failures.append(error)
            continue
        _refuse_headings_as_places(table, stock.places, other_columns)
        if way and way[0].name != "dwellings" and "floor_area" not in stock.columns:
            _refuse_unread_count(table)
        return table if way and way[0].amount else _count_rows(table, stock.places)
    if stock.count_rows:
        raise failures[0]
    # Counting rows is offered only where it works.
    with suppress(InputError), collected_notes():
        listing = stock.model_copy(update={"count_rows": True})
        layout = _read_counts(listing, reader, kind, other_columns).layout
        if layout.figures is None and layout.positions.keys() & {"year_built", "age"}:
            if any(layout.headings[i].matches(MAYBE_COUNTS) for i in layout.unread()):
                raise failures[0]
            hint = ' If each row is one dwelling, set "count_rows: true".'
    raise ColumnsNotFoundError(f"{failures[0]}{hint}")


def _by_age(cohorts: pl.DataFrame) -> pl.DataFrame:
    """The dwellings of each age, with the mean of each amount over those that state it."""
    groups = "place", "type"
    amounts = cohorts.drop(*groups, "youngest", "oldest", "dwellings").columns

    def summed(rows: pl.DataFrame, count: pl.Expr, *keys: str) -> pl.DataFrame:
        means = (
            (pl.col(name) * count).sum() / (pl.col(name).is_not_null() * count).sum()
            for name in amounts
        )
        return rows.group_by(*groups, *keys, maintain_order=True).agg(count.sum(), *means)

    periods = summed(cohorts, pl.col("dwellings"), "youngest", "oldest").fill_nan(None)
    ages = summed(explode_ages(periods), pl.col("dwellings") * pl.col("part"), "age").fill_nan(None)
    return ages.with_columns(pl.col("dwellings").clip(0))


def _refuse_headings_as_places(
    table: Table, places: Sequence[str], other_columns: OtherColumns
) -> None:
    """Places may run along the top, but a heading such as "Flats" or "Rent" is no place."""
    layout, counts = table.layout, count_in_a_place(()).aliases
    for name in places:
        if all(layout.headings[i].is_column for i in layout.positions[name]):
            continue
        labels = table.frame[name].drop_nulls().unique().to_list()
        is_count = any(re.fullmatch(counts, heading_key(label)) for label in labels)
        if is_count or any(map(other_columns, labels)):
            headings = [str(heading) for heading in layout.headings if heading.is_column]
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
        is_count = heading.matches(MAYBE_COUNTS) and cells.str.contains(r"^\W*\d").any()
        is_mostly_whole = 2 * counts.count() > len(counts)
        if has_area and is_mostly_whole and not heading.matches(NO_COUNTS):
            sizes = table.frame["floor_area"] / counts
            is_count |= 2 * sizes.is_between(*DWELLING_SIZES).sum() > len(sizes)
        if not is_count:
            continue
        doubt, otherwise = "each row could be one dwelling", "count_rows: true"
        if has_area:
            doubt = "its dwellings could be worked out from the floor area"
            otherwise = f"columns: {{floor_area: {yaml_label(layout.heading_of('floor_area'))}}}"
        raise InputError(
            f"{table.name}: {doubt}, or be as many as {quoted(heading)} says. Set "
            f'"columns: {{dwellings: {yaml_label(str(heading))}}}"; or, if that is no count of '
            f'dwellings, "{otherwise}".'
        )


def _count_rows(table: Table, places: Sequence[str]) -> Table:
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
    areas = " and ".join(f"{size:g}" for size in dict.fromkeys(sizes.values()))
    sentence = f'its floor area is counted in dwellings of {areas} m2 ("floor_area").'
    note("dwellings-from-area", sentence, table.name)
