"""Make years of a series by month, quarter or half year.

A flow is added up, a stock is taken at the year's start, and a price is averaged. A year that
lacks some of the parts that it needs has no value.
"""

import re

import polars as pl

from hstock_jax._errors import InputError, listed, note, quoted
from hstock_jax._specs.years import PartOfYear, date_orders, part_of_year
from hstock_jax._tables.columns import ColumnHeading, Yearly, find_by_pattern
from hstock_jax._tables.table import Table

_NUMBERED_PARTS = {
    "month|monat|mois|mes|maand|m[åa]n[ae]d": "M",
    "quarter|qtr|k[vw]arta+l|quartal": "Q",
}
_TIME_HEADINGS = r"\w*(period|time|date|half|semest|trimest)\w*"
_WHOLE_YEAR = r"(?i)|year|annual|total|\d{4}"
_ANNUAL_RATE = r"(?i)annual(i[sz]ed| rates?)|\bsaar\b"
_YEAR_END = r"(?i)\b(12[-/]31|31\W*(12|de[cz])[a-z]*|dec[a-z]* 31)\b"
_MONTH, _MONTHS = "first month", "months"


def combine_into_years(table: Table) -> None:
    """Combine the rows of each year, if the table's dates are parts of years."""
    year = next((c.name for c in table.columns if c.kind == "year" and c.across), None)
    figures, yearly = [c for c in table.columns if c.is_figure], table.source.yearly
    user_rules = yearly if isinstance(yearly, dict) else {c.name: yearly for c in figures}
    rules = {c.name: user_rules.get(c.name) or c.yearly for c in figures}
    if year is None or not rules:
        return
    is_added = any(c.yearly == "sum" and not user_rules.get(c.name) for c in figures)
    if "first" in rules.values():
        _note_year_ends(table, year)
    parts = _parts_of_years(table, year, is_added)
    if parts is None:
        if table.source.yearly:
            sentence = '"yearly" has no effect: it has no months or quarters.'
            note("yearly-unused", sentence, table.name)
        elif is_added:
            _note_month_as_year(table, year)
        return
    if None in rules.values():
        table.needs_yearly = True
        return
    if is_added:
        _refuse_annual_rates(table)
    keys = table.label_names
    table.frame = table.frame.hstack(parts)
    table.refuse_repeats(*keys, _MONTH, _MONTHS)
    table.raise_faults()
    for name, rule in rules.items():
        assert rule
        _combine_column(table, name, rule, keys, year)
    table.frame = table.frame.drop(_MONTH, _MONTHS)
    table.keep(pl.struct(keys).is_first_distinct())


def _parts_of_years(table: Table, year: str, is_added: bool) -> pl.DataFrame | None:
    """Each row's first month and its length in months. None if every row is a whole year."""
    layout = table.layout
    # Choosing one month under "where" picks a stock's date, but does not make a year's flow.
    numbered = find_by_pattern("|".join(_NUMBERED_PARTS), layout.headings)
    chosen = [i for i in numbered if i in layout.used_labels and is_added]
    for position in (*layout.positions[year], *layout.unread(), *chosen):
        labels = layout.labels(position)
        # A month may be a bare number, under a heading that says what it is.
        for heading, code in _NUMBERED_PARTS.items():
            if layout.headings[position].matches(heading):
                labels = labels.str.replace(r"^(\d\d?)$", code + "${1}")
        distinct = labels.unique(maintain_order=True).head(20_000).to_list()
        orders = date_orders(distinct)
        if not any(_parse_part(label, orders) for label in distinct[:50] + distinct[-50:]):
            continue
        part_by_label = {label: _parse_part(label, orders) for label in distinct}
        is_year_column = position in layout.positions[year]
        if not (is_year_column or _names_parts_of_years(layout.headings[position], part_by_label)):
            continue
        parts = pl.DataFrame(
            [(label, *(part or (None, 1, 12))) for label, part in part_by_label.items()],
            {"label": pl.String, "label_year": pl.Int64, _MONTH: pl.Int64, _MONTHS: pl.Int64},
            orient="row",
        )
        rows = labels.to_frame("label").join(parts, "label", "left", maintain_order="left")
        rows = rows.with_columns(year=table.frame[year])
        # Another column of dates, such as when a figure was published, is of other years.
        if not is_year_column and (rows["label_year"] != rows["year"]).any():
            continue
        is_within_years = position in chosen or table.frame[year].is_duplicated().any()
        spacing = _months_between_dates(rows)
        if spacing == 12 and is_within_years and rows["label_year"].is_null().all():
            spacing = 1 if position in chosen or rows[_MONTH].n_unique() > 1 else 12
        rows = rows.select(_MONTH, pl.col(_MONTHS).fill_null(spacing))
        if (rows[_MONTHS] < 12).any() and (is_year_column or is_within_years):
            table.mark_used(str(layout.headings[position]))
            return rows
    return None


def _names_parts_of_years(
    heading: ColumnHeading, part_by_label: dict[str, PartOfYear | None]
) -> bool:
    """Whether a column beside the year names its parts. "S1" and "S2" could be two scenarios."""
    labels = [label for label in part_by_label if not re.fullmatch(_WHOLE_YEAR, label)]
    if not all(map(part_by_label.get, labels)) or heading.matches(r"\w*(quartile|quintile)s?"):
        return False
    is_named = heading.matches("|".join([*_NUMBERED_PARTS, _TIME_HEADINGS]))
    return is_named or not any(re.fullmatch(r"(?i)[^\W\dq]\d", label) for label in labels)


def _parse_part(label: str, orders: list[str]) -> PartOfYear | None:
    if match := re.match(r"(\d{4})[-/](\d\d)[-/]\d\d\b", label):
        return PartOfYear(int(match[1]), int(match[2]), None)
    if match := re.fullmatch(r"(\d\d?)[-./](\d\d?)[-./](\d{4})", label):
        # Where both orders fit, the number that is always 1 is the day.
        is_day_first = orders == ["%d/%m/%Y"] or (len(orders) == 2 and int(match[1]) == 1)
        return PartOfYear(int(match[3]), int(match[2 if is_day_first else 1]), None)
    return part_of_year(label)


def _months_between_dates(rows: pl.DataFrame) -> int:
    """The months that each date stands for: 1, 3 or 6 if dates run at that pace, or else 12."""
    dated = rows.filter(pl.col(_MONTHS).is_null())
    steps = (12 * dated["year"] + dated[_MONTH]).drop_nulls().unique().sort().diff().drop_nulls()
    for step in (1, 3, 6):
        if len(steps) and (steps % step == 0).all() and 4 * (steps == step).sum() >= 3 * len(steps):
            return step
    return 12


def _note_month_as_year(table: Table, year: str) -> None:
    for label in table.layout.labels(table.layout.position(year)).head(1):
        if re.fullmatch(r"[^\W\d]+\W\d{4}", label) and part_of_year(label):
            sentence = (
                f"with one figure a year, that for {quoted(label)} is taken as a whole year's."
            )
            note("month-as-year", sentence, table.name)


def _note_year_ends(table: Table, year: str) -> None:
    labels = table.layout.labels(table.layout.position(year))
    for label in labels.filter(labels.str.contains(_YEAR_END)).head(1):
        sentence = (
            f"{quoted(label)} counts in its own year, whose stock is taken at the start. To open "
            "the next year with that figure, date it 1 January."
        )
        note("year-end-stock", sentence, table.name)


def _refuse_annual_rates(table: Table) -> None:
    layout = table.layout
    headings = (str(layout.headings[i]) for i in layout.matched())
    constant_columns = (i for i in range(len(layout.headings)) if layout.labels(i).n_unique() == 1)
    for label in (*layout.titles, *headings, *(layout.labels(i)[0] for i in constant_columns)):
        if re.search(_ANNUAL_RATE, label[:500]):
            raise InputError(
                f"{table.name}: {quoted(label)} speaks of annual rates, which must not be added "
                'up. Set "yearly: mean"; or, if each figure is for its own months, "yearly: sum".'
            )


def _combine_column(table: Table, name: str, rule: Yearly, keys: list[str], year: str) -> None:
    """Give every row its year's value. Of years, quarters and months, the longest are used."""
    value, month, length = pl.col(name), pl.col(_MONTH), pl.col(_MONTHS)
    is_complete = value.count() * length.first() == 12
    combined = {
        "sum": pl.when(is_complete).then(value.sum()),
        "mean": pl.when(is_complete).then(value.mean()),
        "first": value.filter(month <= length).first(),
        "last": value.filter(month > 12 - length).first(),
    }[rule]
    frame = table.frame.with_columns(had=value.is_not_null())
    frame = frame.with_columns(combined.over(*keys, _MONTHS).alias(name))
    frame = frame.with_columns(value.sort_by(length).drop_nulls().last().over(keys))
    parts = {1: "months", 3: "quarters"}.get(frame[_MONTHS].sort()[0], "halves")
    definition = f"a year's figure for {name} is the {rule} of its {parts}"
    incomplete = frame.filter("had", value.is_null())[year].unique().sort()
    if len(incomplete) and frame[name].is_null().all():
        raise InputError(
            f"{table.name}: {definition}, and no year has all that it needs. "
            "A part of a year cannot stand for the whole."
        )
    if len(incomplete):
        sentence = f"{listed(incomplete)} lacks some of its {parts}, so has no {name}."
        note("incomplete-year", sentence, table.name)
    if not table.source.yearly:
        note("parts-of-years", f'{definition}. "yearly" changes that.', table.name)
    table.frame = frame.drop("had")
