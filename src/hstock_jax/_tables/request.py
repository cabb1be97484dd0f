"""The columns that a study requests from a table, and the user's names for them."""

from collections.abc import Sequence
from dataclasses import dataclass

from hstock_jax._tables.cells import is_span, is_word, mostly, period_in, sample
from hstock_jax._tables.columns import (
    ColumnHeading,
    InputColumn,
    alphanumeric,
    blank_headings,
    find_by_name,
    find_by_pattern,
    heading_key,
)
from hstock_jax._tables.layout import Layout
from hstock_jax._tables.options import TableOptions


@dataclass(frozen=True)
class TableRequest:
    columns: Sequence[InputColumn]
    source: TableOptions

    @property
    def figures(self) -> list[InputColumn]:
        return [column for column in self.columns if column.is_figure]

    @property
    def labels(self) -> list[InputColumn]:
        return [column for column in self.columns if not column.is_figure]

    @property
    def selectors(self) -> list[str]:
        """The headings by which the user chooses rows, or adds them up."""
        return [*self.source.where, *self.source.added]

    def user_labels(self, heading: ColumnHeading) -> set[str]:
        """The labels in the user's options and types that may stand under a heading."""
        where = self.source.where
        selected = (labels for name, labels in where.items() if find_by_name(name, [heading]))
        declared = (column.labels for column in self.columns)
        return set[str]().union(*selected, *declared, *self.source.named.values())

    @property
    def has_cohorts(self) -> bool:
        """Whether the figures are split by year built or age, so that each is part of a whole."""
        return any(c.across and (c.kind == "period" or c.name == "year_built") for c in self.labels)

    def is_named(self, column: InputColumn) -> bool:
        """Whether the user said what the file calls a column."""
        return column.name in self.source.named

    def match(self, column: InputColumn, headings: Sequence[ColumnHeading]) -> list[list[int]]:
        """The positions of the headings that match a column: a list for each part of a sum."""
        named = self.source.named
        if column.name in named:
            return [find_by_name(name, headings) for name in named[column.name]]
        claimed = (name for names in named.values() for name in names)
        taken = {i for name in claimed for i in find_by_name(name, headings)}
        unclaimed = blank_headings(headings, taken)
        candidates = find_by_name(column.name, unclaimed)
        if not candidates and column.aliases:
            pattern = f"(?:{column.aliases}|{alphanumeric(column.name)})(?:pct|percent)?"
            candidates = find_by_pattern(pattern, unclaimed)
        return [candidates]

    def names_in(self, labels: Sequence[str], *columns: InputColumn) -> list[str]:
        """The labels that name any of the columns. A sum counts only with all of its parts."""
        headings = [ColumnHeading((label,)) for label in labels]
        matches = filter(all, (self.match(column, headings) for column in columns))
        return [labels[i] for i in sorted({i for parts in matches for part in parts for i in part})]

    def is_heading_row(self, labels: Sequence[str]) -> bool:
        """Whether a row names every required column, and so must be a row of headings."""
        named = [column for column in self.columns if self.names_in(labels, column)]
        is_complete = all(column in named for column in self.columns if not column.optional)
        return is_complete and len(named) >= min(2, max(1, len(self.columns)))

    def missing_selectors(self, layout: Layout) -> list[str]:
        return [name for name in self.selectors if not find_by_name(name, layout.headings)]

    def missing_names(self, layout: Layout) -> list[str]:
        """The names that are needed, and have not been found."""
        names = self.missing_selectors(layout)
        for column in self.columns:
            is_needed = self.is_named(column) or not column.optional
            if is_needed and column.name not in layout.positions:
                parts = self.source.named.get(column.name, (column.name,))
                names += _missing_parts(parts, layout) if len(parts) > 1 else parts
        return names

    def has_figures_and_dates(self, layout: Layout) -> bool:
        """Whether a layout has at least one of the requested figures, and one of the dates."""
        dates = [column for column in self.labels if column.across and column.kind != "text"]
        return all(
            not columns or any(column.name in layout.positions for column in columns)
            for columns in (self.figures, dates)
        )


def _missing_parts(parts: Sequence[str], layout: Layout) -> Sequence[str]:
    """The parts of a sum that the table lacks. If it has each but not together, all of them."""
    stubs = (sample(layout.cells(i)) for i in range(len(layout.headings)))
    labels = [*layout.headings, *(ColumnHeading((label,)) for cells in stubs for label in cells)]
    return [name for name in parts if not find_by_name(name, labels)] or parts


def could_hold(column: InputColumn, values: Sequence[str]) -> bool:
    """Whether some values are of the kind that a requested column holds."""
    if column.labels:
        known = set(map(heading_key, column.labels))
        return any(heading_key(value) in known for value in values)
    if column.kind == "text":
        return mostly(list(map(is_word, values)))
    if column.kind == "period":
        return mostly(list(map(period_in, values)))
    return mostly([period_in(value) and not is_span(value) for value in values])
