"""Reshape a block: unpivot its headings into labels of the rows, and pivot labels into columns.

Each row of headings is a *level*. The figures under them are the *value columns*.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import polars as pl

from hstock_jax._errors import listed
from hstock_jax._specs.years import is_unknown, part_of_year
from hstock_jax._tables.blocks import Block
from hstock_jax._tables.cells import (
    YEAR,
    constant_label,
    holds_dates,
    holds_figures,
    in_order,
    is_dated,
    is_figure,
    is_span,
    mostly,
    period_in,
    sample,
    split_periods,
)
from hstock_jax._tables.columns import YEAR_COLUMN, ColumnHeading, find_by_name, heading_key
from hstock_jax._tables.grid import ROW, cell_texts, check_size
from hstock_jax._tables.layout import UNDER, Layout, matching_labels
from hstock_jax._tables.request import TableRequest, could_hold
from hstock_jax._tables.units import unit_columns, unit_in
from hstock_jax._tables.vocabulary import CODES, DERIVED, REMARKS

_WORDS_AND_YEAR = r"(\D*?)[\W_]*((?:1[5-9]|2[0-3])\d\d(?:[-/]\d\d)?)[\W_]*(?:YR\d{4}\]|(\D*))"
Levels = dict[str, list[str]]
"""By the place of each row of headings, such as "row 2", its label for each column."""


def unpivot_labelled(block: Block, request: TableRequest) -> Layout | None:
    """Unpivot a block whose headings are labels, such as years. None if they are not."""
    layout, levels = block.layout, _split_dated_level(block.levels, request)
    value_columns = _value_columns(layout, levels, request)
    left_aside = _undated_columns(layout, levels, value_columns, request)
    if not (value_columns := [i for i in value_columns if i not in left_aside]):
        return None
    across = {place: [level[i] for i in value_columns] for place, level in levels.items()}
    corners = {place: level[: value_columns[0]] for place, level in levels.items()}
    names = [_level_heading(place, corners[place], across, layout, request) for place in levels]
    keys = [column for column in request.labels if column.across or not column.optional]
    if not (
        any(name.labels for name in names)
        or any(find_by_name(selector, names) for selector in request.selectors)
        or any(could_hold(key, labels) for key in keys for labels in across.values())
        or (any(c.yearly for c in request.figures) and any(map(_are_year_parts, across.values())))
    ):
        return None
    if left_aside:
        left_out = listed(layout.headings[i] for i in left_aside)
        reason = f"the figures under {left_out} are a total or another measure, so are left out"
        layout = layout.with_note("undated-columns", reason)
    taken = {label for name in names for label in name.labels}
    headings = [
        ColumnHeading(())
        if i in left_aside
        else ColumnHeading(tuple(label for label in labels if label not in taken), place)
        for i, (labels, place) in enumerate(layout.headings)
    ]
    # The corner may say what the figures are, or their unit.
    stub_headings = headings[: value_columns[0]]
    corner = ColumnHeading(tuple(label for heading in stub_headings for label in heading.labels))
    named_levels = dict(zip(names, across.values(), strict=True))
    blanked = layout.body.with_columns(pl.lit("").alias(str(i)) for i in left_aside)
    layout = replace(layout, headings=headings, body=blanked)
    return _unpivot(layout, value_columns, named_levels, corner)


def _are_year_parts(labels: Sequence[str]) -> bool:
    return mostly(list(map(part_of_year, labels)))


def _split_dated_level(rows: dict[int, list[str]], request: TableRequest) -> Levels:
    """Split a level of headings such as "Dwellings 2010" or "Flats before 1950" into two."""
    levels = {f"row {number}": level for number, level in rows.items()}
    for place, level in levels.items() if request.has_cohorts else ():
        parts = split_periods(level)
        if len(parts) > 1 and any(words for words, _ in parts.values()):
            # A label that is not understood stays among the periods, and is refused there.
            first_words = next(iter(parts.values()))[0]
            pairs = (parts.get(label, (first_words, label)) for label in level)
            words, periods = zip(*pairs, strict=True)
            return levels | {f"words in {place}": list(words), place: list(periods)}
    if any(_is_date(label) for level in levels.values() for label in level):
        return levels
    for place, level in levels.items():
        words, years = zip(*map(_words_and_year, level), strict=True)
        if len(set(filter(None, years))) > 1:
            return levels | {place: list(words), f"year in {place}": list(years)}
    return levels


def _is_date(label: str) -> bool:
    """Whether a label is a date or period alone. In "Built 2020", the word may name a measure."""
    is_worded = re.fullmatch(r"(?i)(built|build|constr\w+|completed)\W+\d{4}", label)
    return is_dated(label) and not is_worded


def _words_and_year(label: str) -> tuple[str, str]:
    match = re.fullmatch(_WORDS_AND_YEAR, label[:200])
    return (f"{match[1]} {match[3] or ''}".strip(), match[2]) if match else (label, "")


def _value_columns(layout: Layout, levels: Levels, request: TableRequest) -> list[int]:
    """The positions of the columns of figures, as against the stubs."""
    matches = (request.match(column, layout.headings) for column in request.labels)
    stubs = {i for parts in matches for part in parts for i in part}
    if not (request.has_cohorts and _starts_with_figures(layout)):
        stubs.add(0)
    stubs |= {i for name in request.selectors for i in find_by_name(name, layout.headings)}

    def holds_values(i: int) -> bool:
        if any(is_dated(level[i]) for level in levels.values()):
            return True
        values = sample(layout.cells(i))
        return i not in stubs and (not values or any(map(is_figure, values)))

    return [
        i
        for i, (labels, _) in enumerate(layout.headings)
        if labels and not re.fullmatch(REMARKS, heading_key(labels[-1])) and holds_values(i)
    ]


def _starts_with_figures(layout: Layout) -> bool:
    """Whether the first column holds figures, and not the names, codes or dates of the rows."""
    cells, heading = layout.cells(0), layout.headings[0]
    if not holds_figures(cells) or heading.matches(CODES):
        return False
    is_in_order = in_order(dict.fromkeys(sample(cells)))
    is_named_date = heading.matches(rf"\w*({YEAR_COLUMN.aliases}|year|census|survey)")
    return not (holds_dates(cells) and (is_in_order or is_named_date))


def _undated_columns(
    layout: Layout, levels: Levels, value_columns: Sequence[int], request: TableRequest
) -> list[int]:
    """The columns beside a run of dates that hold a total, a code or another measure.

    Any other column stays among the dates, where its heading will be refused. So a part of the
    stock under "Unknown", or under a period that is not understood, cannot slip away.
    """
    for level in levels.values():
        dated = [i for i in value_columns if period_in(level[i])]
        if len(dated) > 1 or any(is_dated(level[i]) for i in dated):
            break
    else:
        return []
    undated = [i for i in value_columns if i not in dated]
    totals = [i for i in undated if _is_sum(layout, i, dated)]
    # Beside years of a series, a column with no year of its own is some other measure.
    requests_years = any(column.kind == "year" for column in request.labels) or request.source.named
    has_spans = any(is_span(level[i]) for i in dated)
    is_series = not has_spans and bool(requests_years or not request.has_cohorts)

    def is_left_aside(i: int) -> bool:
        label = level[i]
        if i in totals or re.search(DERIVED, label) or layout.headings[i].matches(CODES):
            return True
        if re.search(YEAR, label):
            return False
        is_apart = i < dated[0] and i + 1 not in dated and not is_unknown(label)
        has_labelled_total = any(re.search(DERIVED, level[total]) for total in totals)
        return is_series or is_apart or has_labelled_total or not sample(layout.cells(i))

    return list(filter(is_left_aside, undated))


def _is_sum(layout: Layout, position: int, parts: Sequence[int]) -> bool:
    """Whether a column is the sum of some others in every row. One row may be so by chance."""
    cells = layout.body.select(map(str, (position, *parts))).head(200)
    numbers = cells.select(pl.all().str.replace_all(r"\D", "").cast(pl.Float64, strict=False))
    total, parts_sum = numbers.to_series(), numbers.drop(str(position)).sum_horizontal()
    is_named = re.search(DERIVED, str(layout.headings[position]))
    return total.count() > (0 if is_named else 1) and (total == parts_sum).all()


def _level_heading(
    place: str, corner: Sequence[str], value_labels: Levels, layout: Layout, request: TableRequest
) -> ColumnHeading:
    """Name a row of headings, from its corner cells or from a label that spans it."""
    across = list(filter(None, value_labels[place]))
    for i in reversed(range(len(corner))):
        if _is_level_name(corner[i], across, sample(layout.cells(i)), request):
            return ColumnHeading((corner[i],), place)
    other_labels = (set(labels) for row, labels in value_labels.items() if row != place)
    names = [labels.pop() for labels in other_labels if len(labels) == 1]
    # Years need no heading to be chosen by.
    are_years = mostly([is_dated(label) and not is_span(label) for label in across])
    if are_years and not find_by_name("year", layout.headings):
        names += [name for name in request.source.where if heading_key(name) == "year"]
    names = [name for name in names if _is_level_name(name, across, [], request)]
    return ColumnHeading(tuple(names[:1]), place)


def _is_level_name(
    name: str, across: Sequence[str], down: Sequence[str], request: TableRequest
) -> bool:
    """Whether a name belongs to the labels across from it, rather than to those below it."""
    for selector in request.selectors:
        if find_by_name(selector, [ColumnHeading((name,))]):
            values = request.source.where.get(selector)
            if values is None:
                return not down
            return any(
                matching_labels(value, across) and not matching_labels(value, down)
                for value in values
            )
    stubs_name_figures = request.names_in(down, *request.figures)
    return any(
        could_hold(column, across) and (stubs_name_figures or not could_hold(column, down))
        for column in request.labels
        if request.names_in([name], column)
    )


def _unpivot(
    layout: Layout,
    value_columns: Sequence[int],
    levels: Mapping[ColumnHeading, Sequence[str]],
    figures: ColumnHeading,
) -> Layout:
    """Give each figure a row: its stubs, its label at each level of headings, and its value."""
    stubs = [i for i in range(len(layout.headings)) if i not in value_columns]
    check_size(layout.grid.name, layout.body.height * len(value_columns), len(stubs) + len(levels))
    labels = pl.DataFrame(
        {
            "position": [str(i) for i in value_columns],
            UNDER: [str(layout.headings[i]) for i in value_columns],
            **{f"level {n}": level for n, level in enumerate(levels.values())},
        }
    )
    cells = layout.body.unpivot(
        labels["position"].to_list(), index=[ROW, *map(str, stubs)], variable_name="position"
    )
    body = cells.join(labels, "position", maintain_order="left").sort(ROW, maintain_order=True)
    order = [*map(str, stubs), *labels.columns[2:], "value"]
    return replace(
        layout,
        headings=[*(layout.headings[i] for i in stubs), *levels, figures],
        figures=len(order) - 1,
        body=body.select(ROW, UNDER, **{str(i): name for i, name in enumerate(order)}),
    )


def pivot(layout: Layout, names_from: int, values_from: int, names: Sequence[str]) -> Layout:
    """Make a column for each of some `names` in one column, matching rows on the other labels."""
    row_name = _label_column(names_from)
    body = layout.body.filter(row_name.is_in(names))
    candidates = (i for i in unit_columns(layout) if i not in (names_from, values_from))
    units = [i for i in candidates if not _varies(body, _label_column(i), within=row_name)]
    used = layout.used_labels | {names_from, values_from, *units}
    label_columns = [_label_column(i) for i in layout.unread() if i not in used]
    body = _number_records(body, row_name, layout, label_columns)
    records = body.unique("record", keep="first", maintain_order=True)
    headings = list(layout.headings)
    places = [key for key in (ROW, UNDER) if key in body.columns]
    for label in names:
        part, i = body.filter(row_name == label), len(headings)
        part_cells = part.select(
            "record", **{f"{key} {i}": key for key in places}, **{str(i): str(values_from)}
        )
        records = records.join(part_cells, "record", "left", maintain_order="left")
        unit_labels = [unit for n in units for unit in constant_label(part[str(n)])]
        unit_labels += filter(unit_in, layout.headings[values_from].labels)
        headings.append(ColumnHeading((label, *unit_labels)))
    # A record is placed by what its figures share: their row, or their heading.
    unshared = [key for key in places if _varies(body, pl.col(key), within=pl.col("record"))]
    records = records.drop("record").with_columns(
        *(pl.lit(None).alias(key) for key in unshared if unshared != places),
        *(pl.lit("").alias(str(i)) for i in (names_from, *units)),
    )
    return replace(layout, headings=headings, body=records, used_labels=used)


def _number_records(
    body: pl.DataFrame, row_name: pl.Expr, layout: Layout, label_columns: Sequence[pl.Expr]
) -> pl.DataFrame:
    """Add a column `record`, which is the same for the figures that will share a pivoted row."""
    keys = [_label_column(i) for i in set(layout.matched())]
    if not keys and UNDER in body.columns:
        keys = [pl.col(UNDER)]
    if body.select(pl.struct(row_name, *keys).is_duplicated().any()).item():
        # A code goes with one name. A region or a date is shared between them.
        keys += [labels for labels in label_columns if _varies(body, row_name, within=labels)]
    numbered = body.with_columns(turn=pl.int_range(pl.len()).over(row_name, *keys))
    return numbered.with_columns(record=pl.struct(*keys, "turn").rank("dense")).drop("turn")


def _label_column(position: int) -> pl.Expr:
    return cell_texts(pl.col(str(position)))


def _varies(body: pl.DataFrame, values: pl.Expr, within: pl.Expr) -> bool:
    return body.select((values.n_unique().over(within) > 1).any()).item()
