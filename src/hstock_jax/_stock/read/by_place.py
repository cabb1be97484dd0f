"""Tables that have a column for the place or the type, handed out one part at a time.

A spec reads its tables as it always does. The reader that it is given shows only the rows of one
place and type, so no spec needs to know of places.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from hstock_jax import _limits
from hstock_jax._errors import InputError, collected_notes, listed, quoted, suggestion, tell
from hstock_jax._specs.spec import Spec
from hstock_jax._stock.headings import TYPE
from hstock_jax._stock.inputs import ByPlace, Places
from hstock_jax._stock.read.places import notes_said_once
from hstock_jax._tables.columns import InputColumn, find_by_name, label_key, yaml_label
from hstock_jax._tables.reader import Reader, Table
from hstock_jax._tables.source import Source
from hstock_jax._tables.vocabulary import is_total_of_places

S = TypeVar("S", bound=Spec)
_PLACE = "place"
"""In any table, this column may name a place or a group of places."""


@dataclass
class _Split:
    """One table, read once."""

    table: Table
    labels: list[str] = field(default_factory=list)
    """Its columns of places and types."""
    rows: list[list[int]] = field(default_factory=list)
    """The rows of each place or group that it names. If it names none, that is all of its rows."""
    index: list[int] | None = None
    """For each of the stock's places, the position of its own among them."""


@dataclass(frozen=True, kw_only=True)
class _PlaceReader(Reader):
    """Gives each table as one place and type have it."""

    tables: SplitTables
    place: int
    type: str
    splits: dict[Any, tuple[Source, _Split]]
    """The tables that this part of the study has asked for."""

    def table(self, source: Any, *columns: InputColumn, **options: Any) -> Table:
        if (key := (id(source), *columns)) not in self.splits:
            self.splits[key] = source, self.tables.split(source, columns, options, bool(self.type))
        split = self.splits[key][1]
        part = self.tables.part(split, self.place, self.type, options.get("most_rows"))
        # The inputs list the whole table, unless its one part is the whole.
        self.record(split.table if split.labels else part)
        return part


class SplitTables:
    """Reads the parts of a study, each in as many forms as its tables give."""

    def __init__(self, reader: Reader, headings: tuple[str, ...], types: Sequence[str]) -> None:
        self.places = Places(headings, names=[])
        """Until the stock has named them, a table that has a column of places is refused."""
        self._reader = reader.unlisted()
        self._types = {label_key(name): name for name in types}
        self._known: list[tuple[Any, _Split]] = []

    def by_place(
        self, reader: Reader, key: str, resolve: Callable[[Reader], S], type: str
    ) -> ByPlace[S]:
        """The part of a study at a key, which is resolved once for each form that it takes."""
        splits: dict[Any, tuple[Source, _Split]] = {}

        def of_place(place: int) -> S:
            with reader.under(key) as inner:
                return resolve(
                    _PlaceReader(**vars(inner), tables=self, place=place, type=type, splits=splits)
                )

        with notes_said_once():
            forms, index = [of_place(0)], []
            seen: dict[tuple[int, ...], int] = {}
            indices = [split.index for _, split in splits.values() if split.index]
            for place, parts in enumerate(zip(*indices, strict=True)):
                index.append(seen.setdefault(parts, len(seen)))
                if len(seen) > len(forms):
                    try:
                        forms.append(of_place(place))
                    except InputError as error:
                        cause = f"{error.cause} This is for {quoted(self.places.names[place])}."
                        raise InputError(cause, key=error.key) from None
        return ByPlace(key, forms, index if len(forms) > 1 else [])

    def part(self, split: _Split, place: int, type: str, most: int | None) -> Table:
        table, rows = split.table, split.rows[split.index[place] if split.index else 0]
        if "type" in split.labels:
            type_labels = table.frame["type"].gather(rows)
            rows = [
                row
                for row, label in zip(rows, type_labels, strict=True)
                if label is None or self._types[label_key(label)] == type
            ]
            if not rows:
                where = f" in {quoted(self.places.names[place])}" if split.index else ""
                raise InputError(f"{table.name}: it has no row for the type {quoted(type)}{where}.")
        if len(rows) > (most or _limits.TABLE_ROWS):
            raise InputError(f"{table.name}: more rows than the limit of {most:,}.")
        return table.part(rows, split.labels)

    def split(
        self, source: Source, columns: Sequence[InputColumn], options: Any, by_type: bool
    ) -> _Split:
        asked = source, columns, options, by_type, bool(self.places.names)
        for known, split in self._known:
            if known == asked:
                return split
        labelled, failure = None, None
        with collected_notes() as notes:
            try:
                labelled = self._labelled(source, columns, options, by_type)
            except InputError as error:
                failure = error
        if labelled is None:
            try:
                table = self._reader.table(source, *columns, **options)
            except InputError as error:
                raise failure or error from None
            labelled = _Split(table, rows=[list(range(table.frame.height))])
        else:
            tell(*notes)
            self._sort_rows(labelled)
        self._known.append((asked, labelled))
        return labelled

    def _labelled(
        self, source: Source, columns: Sequence[InputColumn], options: Any, by_type: bool
    ) -> _Split | None:
        """The table with its columns of places and types, if it has any."""
        labels = [InputColumn(heading, optional=True) for heading in self.places.headings]
        if labels:
            # Numbers could be anything, so only names tell a column of places by its values.
            names = tuple(name for name in self.places.members if any(map(str.isalpha, name)))
            labels = [label for label in labels if label.name.casefold() != _PLACE]
            labels.append(InputColumn(_PLACE, optional=True, across=bool(names), labels=names))
        if by_type:
            declared = tuple(self._types.values())
            labels.append(replace(TYPE, optional=True, gaps=True, labels=declared))
        labels = [
            label for label in labels if label.name not in (column.name for column in columns)
        ]
        if not labels or source.rows == []:
            return None
        unlimited = {key: value for key, value in options.items() if key != "most_rows"}
        table = self._reader.table(source, *columns, *labels, **unlimited)
        present = [label.name for label in labels if label.name in table.frame.columns]
        if "type" in present and not self._is_of_types(table):
            return self._labelled(source, columns, options, by_type=False)
        return _Split(table, present) if present else None

    def _is_of_types(self, table: Table) -> bool:
        """Whether a column `type` is of the study's types, and the user has not chosen by it."""
        layout, source = table.layout, table.source
        chosen_by = *source.where, *source.added
        spoken_for = (find_by_name(name, layout.headings) for name in chosen_by)
        type_labels = set(map(label_key, table.frame["type"].drop_nulls().unique()))
        if layout.positions["type"] in spoken_for and len(type_labels) < 2:
            return False
        return "type" in source.named or not type_labels.isdisjoint(self._types)

    def _sort_rows(self, split: _Split) -> None:
        """Find the rows of each place, and refuse labels that the study lacks."""
        table, headings = split.table, [name for name in split.labels if name != "type"]
        table.raise_faults()
        if "type" in split.labels:
            for row, label in enumerate(table.frame["type"]):
                if label and label_key(label) not in self._types:
                    raise _unknown(table, row, "type", list(self._types.values()))
        if not headings:
            split.rows = [list(range(table.frame.height))]
            return
        if not (names := self.places.names):
            raise InputError(f"{table.name}: it is by place, and the stock has not been read.")
        members = {heading: self._members(heading) for heading in headings}
        labels = table.frame[headings[-1]]
        totals = [
            label
            for label in labels.unique()
            if is_total_of_places(label) and label_key(label) not in members[headings[-1]]
        ]
        table.leave_out(labels.is_in(totals), "a total of places, so left out", "total-left-out")
        rows = defaultdict(list)
        for row, row_labels in enumerate(table.frame.select(headings).iter_rows()):
            rows[tuple(map(label_key, row_labels))].append(row)
        index: dict[int, int] = {}
        for position, (row_labels, (row, *_)) in enumerate(rows.items()):
            for place in self._named(
                table, row, dict(zip(headings, row_labels, strict=True)), members
            ):
                if index.setdefault(place, position) != position:
                    raise InputError(
                        f"{table.name}, {table.place(row)}: {quoted(names[place])} has other "
                        "rows already, under its own name or its group's."
                    )
        if missing := [name for place, name in enumerate(names) if place not in index]:
            raise InputError(
                f"{table.name}: it has no row for {listed(missing)}. A table by place needs every "
                "place of the stock."
            )
        split.rows, split.index = list(rows.values()), [index[i] for i in range(len(names))]

    def _members(self, heading: str) -> dict[str, set[int]]:
        """The places that each label under a heading could mean."""
        members = defaultdict(set)
        for place, name in enumerate(self.places.names):
            groups = {key: labels[place] for key, labels in self.places.groupings.items()}
            unqualified = (name.rpartition(f" ({label}")[0] for label in groups.values())
            aliases = [groups[heading]] if heading in groups else [name, *filter(None, unqualified)]
            for label in aliases:
                members[label_key(label)].add(place)
        if heading == _PLACE:
            return {
                label_key(name): set(places) for name, places in self.places.members.items()
            } | members
        return dict(members)

    def _named(
        self,
        table: Table,
        row: int,
        row_labels: dict[str, str],
        members: dict[str, dict[str, set[int]]],
    ) -> set[int]:
        """The places that one row's labels mean."""
        for heading, label in row_labels.items():
            if label not in members[heading]:
                raise _unknown(
                    table, row, heading, self.places.groupings.get(heading, self.places.names)
                )
        places = set.intersection(
            *sorted((members[key][row_labels[key]] for key in row_labels), key=len)
        )
        labels = [table.frame[heading][row] for heading in row_labels] if len(places) != 1 else []
        if not places:
            raise InputError(f"{table.name}, {table.place(row)}: no place is {listed(labels)}.")
        if len(places) > 1 and (named := row_labels.keys() - self.places.groupings.keys()):
            groups = (grouping[min(places)] for grouping in self.places.groupings.values())
            if row_labels[min(named)] not in map(label_key, groups):
                raise InputError(
                    f"{table.name}, {table.place(row)}: {listed(labels)} could be any of "
                    f"{listed(self.places.names[i] for i in sorted(places))}. Give its whole name."
                )
        return places


def _unknown(table: Table, row: int, column: str, known: Sequence[str]) -> InputError:
    label, heading = table.frame[column][row], table.layout.heading_of(column)
    lack = "the study has no type" if column == "type" else "the stock has no place"
    return InputError(
        f"{table.name}, {table.place(row)}: {lack} {quoted(label)}; {suggestion(label, known)} To "
        f'leave some out, list the rest, as "where: {{{yaml_label(heading)}: [...]}}".'
    )
