"""Read a source's columns as typed values, gathering every fault before refusing."""

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, listed, note, quoted, sentence, suggestion
from hstock_jax._specs.numbers import Bounds
from hstock_jax._specs.years import date_orders
from hstock_jax._tables import cells, rows
from hstock_jax._tables.columns import Column, match, positions, unit_of, without_unit
from hstock_jax._tables.grid import ROW, shown
from hstock_jax._tables.layout import UNDER, Layout, locate
from hstock_jax._tables.reading import Reading

_MOST_FAULTS = 100
_MAYBE_TOTAL = r"(?i)^((sub|grand )?total|all|sum)\b|\btotal\W*$"
Cause = str | Callable[[dict[str, Any]], str]


class Table:
    """Typed columns, and the faults found in them so far. A faulty cell is null."""

    def __init__(self, layout: Layout, matched: dict[str, list[int]]) -> None:
        self.name = layout.grid.name
        self.frame = pl.DataFrame(height=layout.body.height)
        self._layout = layout
        self._matched = matched
        self._faults: list[tuple[int, str]] = []
        self._unlisted = 0

    def unread_headings(self) -> list[str]:
        read = {i for found in self._matched.values() for i in found}
        return [text for i, text in enumerate(self._layout.headings) if text and i not in read]

    def unit(self, column: str) -> str:
        return unit_of(self._layout.headings[self._matched[column][0]])

    def place(self, index: int) -> str:
        row = self._layout.body.row(index, named=True)
        parts = [f"row {row[ROW]}"] if row[ROW] is not None else []
        return ", ".join(parts + ([f"under {quoted(row[UNDER])}"] if UNDER in row else []))

    def refuse(self, faulty: pl.Expr | pl.Series, cause: Cause) -> None:
        """Record a fault in each row where `faulty` holds. `cause` may use the row's values."""
        mask = faulty if isinstance(faulty, pl.Series) else self.frame.select(faulty).to_series()
        indices = mask.fill_null(False).arg_true()
        self._unlisted += max(0, len(indices) - _MOST_FAULTS)
        for index in indices[:_MOST_FAULTS]:
            row = {"index": index} | (self.frame.row(index, named=True) if self.frame.width else {})
            text = cause if isinstance(cause, str) else cause(row)
            self._faults.append((index, f"{self.name}, {self.place(index)}: {sentence(text)}"))

    def refuse_repeats(self, *keys: str, advice: str = "keep one of the two") -> None:
        present = [key for key in keys if key in self.frame.columns]
        folded = self.frame.select(present).with_columns(pl.col(pl.String).str.to_lowercase())
        first = folded.with_row_index(ROW).select(pl.col(ROW).min().over(present)).to_series()

        def cause(row: dict[str, Any]) -> str:
            index, body = row["index"], self._layout.body
            values = [shown(body[str(self._matched[key][0])][index]) for key in present]
            differing = [
                heading
                for i, heading in enumerate(self._layout.headings)
                if heading in self.unread_headings()
                and body[str(i)][index] != body[str(i)][first[index]]
            ]
            hint = f', or choose by {quoted(differing[0])} under "where"' if differing else ""
            return f"{listed(values)} is a duplicate of {self.place(first[index])}; {advice}{hint}"

        complete = folded.select(pl.all_horizontal(pl.all().is_not_null())).to_series()
        self.refuse((first != pl.int_range(len(first), eager=True)) & complete, cause)

    def unify(self, column: str, known: Sequence[str] = ()) -> None:
        """Give one spelling to labels that differ only in case, spacing or a closing stop."""

        def folded(label: str) -> str:
            return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")

        labels = self.frame[column].drop_nulls().unique(maintain_order=True).head(_MOST_FAULTS)
        usual = {folded(label): label for label in reversed([*known, *labels])}
        respelled = {label: usual[folded(label)] for label in labels if label not in known}
        for label, spelling in respelled.items():
            if label != spelling:
                note(f"{self.name}: {column} {quoted(label)} is taken to be {quoted(spelling)}.")
        self.frame = self.frame.with_columns(pl.col(column).replace(respelled))

    def checked(self) -> pl.DataFrame:
        """The table, or an InputError that lists its faults."""
        if not self._faults:
            return self.frame
        messages = [text for _, text in sorted(self._faults, key=lambda fault: fault[0])]
        unlisted = self._unlisted + max(0, len(messages) - _MOST_FAULTS)
        more = [f"{self.name}: and {unlisted:,} more faults."] if unlisted else []
        raise InputError("\n".join(messages[:_MOST_FAULTS] + more))

    def _add(self, column: Column, source: Reading, style: cells.Style) -> None:
        parts = [self._values(column, i, source, style) for i in self._matched[column.name]]
        if len(parts) > 1 and not isinstance(column.kind, Bounds):
            raise InputError(
                f"{self.name}: only numbers add up; name one column for {column.name}."
            )
        self.frame = self.frame.hstack([sum(parts[1:], parts[0]).alias(column.name)])

    def _values(self, column: Column, i: int, source: Reading, style: cells.Style) -> pl.Series:
        text, heading = self._layout.body[str(i)].fill_null(""), self._layout.headings[i]
        values, causes = cells.parse(text, column, style)
        unreadable = text.is_in(list(causes))

        def refuse(faulty: pl.Series, cause: Callable[[int], str]) -> None:
            self.refuse(
                faulty,
                lambda row: f"{heading} {quoted(shown(text[row['index']]))} {cause(row['index'])}",
            )

        hint = ' (give the table\'s "decimal")'
        refuse(
            unreadable, lambda n: causes[text[n]] + (hint if "decimal" in causes[text[n]] else "")
        )
        if not column.gaps:
            self.refuse(values.is_null() & ~unreadable, f"{heading} has no value")
        if not isinstance(bounds := column.kind, Bounds):
            return values
        stated = source.multiply if column.amount else None
        if isinstance(source.multiply, dict):
            stated = source.multiply.get(column.name)
        assert not isinstance(stated, dict)
        factor = stated or cells.unit_factor(self.name, heading, column, text)
        if factor != 1:
            # Rounding undoes the binary noise of, say, 84 months times 1/12.
            values = (values * factor).round_sig_figs(15)
        valid = bounds.holds(values)
        refuse(~valid, lambda n: bounds.fault(values[n]))
        return values.set(~valid.fill_null(True), None)


def read(
    source: Reading,
    columns: Sequence[Column],
    *,
    others: Bounds | None = None,
    most_rows: int = _limits.TABLE_ROWS,
    may_be_empty: bool = False,
) -> Table:
    """Find and read `columns`. With `others`, every further column of numbers is read too."""
    if may_be_empty and source.rows == []:
        source = source.model_copy(update={"rows": [dict.fromkeys(c.name for c in columns)]})
    known = [column.name for column in columns]
    if others:
        named = [name for name in source.columns if name not in known]
        columns = [*columns, *(Column(name, others, gaps=True, amount=True) for name in named)]
    layout = locate(source, columns)
    if others and len(columns) == len(known):
        columns = [*columns, *_other_columns(layout, columns, others, source)]
    _check_names(layout, source, [column.name for column in columns])
    matched = _matched(layout, columns, source)
    columns = [column for column in columns if column.name in matched]
    figures = [i for c in columns if c.kind != "text" for i in matched[c.name]]
    layout = rows.data_rows(layout, figures)
    layout = rows.without_totals(
        layout if UNDER in layout.body.columns else layout.filtered(source)
    )
    if layout.body.height > most_rows:
        raise InputError(f"{layout.grid.name}: more rows than the limit of {most_rows:,}.")
    if layout.body.is_empty() and not (may_be_empty and source.file is None):
        raise InputError(f"{layout.grid.name}: there are no rows under its header.")
    table = _typed(layout, columns, matched, source)
    is_total = _adds_up(table, layout, [c.name for c in columns if c.amount])
    if is_total.any():
        table = _typed(rows.without_rows(layout, is_total), columns, matched, source)
    return table


def _typed(
    layout: Layout, columns: Sequence[Column], matched: dict[str, list[int]], source: Reading
) -> Table:
    table = Table(layout, matched)
    spilled = layout.body.select(rows.CELLS).columns[len(layout.headings) :]
    if spilled:
        table.refuse(
            layout.body.select(pl.any_horizontal(pl.col(spilled) != "")).to_series(),
            "more cells than the header has. Put quotes around a cell that holds the separator",
        )

    def cells_of(wanted: Callable[[Any], bool]) -> pl.Series:
        found = [layout.body[str(i)] for c in columns if wanted(c.kind) for i in matched[c.name]]
        return pl.concat([pl.Series(dtype=pl.String), *found]).drop_nulls()

    numbers = cells_of(lambda kind: isinstance(kind, Bounds))
    style = cells.Style(
        source.decimal or cells.decimal_mark(layout.grid, numbers),
        date_orders(cells_of(lambda kind: kind == "date")),
    )
    for column in columns:
        table._add(column, source, style)
    return table


def _adds_up(table: Table, layout: Layout, amounts: list[str]) -> pl.Series:
    """Rows named like "All dwellings" whose amount is the sum of the rest, or of a run above."""
    named = layout.body.select(pl.any_horizontal(rows.CELLS.str.contains(_MAYBE_TOTAL)))
    suspect = named.to_series().fill_null(False)
    if not amounts or suspect.all() or not suspect.any():
        return suspect & False
    amount, marked = pl.col("amount"), pl.col("marked")
    parts = pl.when(~marked).then(amount)
    sums = parts.sum(), parts.sum().over(marked.cum_sum().shift(fill_value=0))
    equal = pl.any_horizontal((amount - total).abs() <= 0.005 * total.abs() for total in sums)
    frame = pl.DataFrame({"amount": table.frame[amounts[0]], "marked": suspect})
    is_total = frame.select(marked & equal.fill_null(False)).to_series()
    for index in (suspect & ~is_total).arg_true()[:1]:
        note(f"{table.name}, {table.place(index)}: named like a total but is not one, so is kept.")
    return is_total


def _check_names(layout: Layout, source: Reading, known: list[str]) -> None:
    multiplied = source.multiply if isinstance(source.multiply, dict) else {}
    for key, names in (("columns", source.columns), ("multiply", multiplied)):
        for name in names:
            if name not in known:
                raise InputError(
                    f"{layout.grid.name}: {quoted(name)}, under {quoted(key)}, means nothing "
                    f"in this kind of table; {suggestion(name, known)}"
                )


def _matched(layout: Layout, columns: Sequence[Column], source: Reading) -> dict[str, list[int]]:
    matched = {}
    for column in columns:
        found = match(column, layout.headings, source)
        for rivals in found:
            if len(rivals) > 1:
                raise InputError(
                    f"{layout.grid.name}: {listed(layout.headings[i] for i in rivals)} could each "
                    f'be {column.name}. Keep one, or name it under "columns".'
                )
        if all(found):
            matched[column.name] = [places[0] for places in found]
    return matched


def _other_columns(
    layout: Layout, columns: Sequence[Column], bounds: Bounds, source: Reading
) -> list[Column]:
    taken = {i for found in _matched(layout, columns, source).values() for i in found}
    taken |= {i for heading in source.where for i in positions(heading, layout.headings)}
    template = Column("", bounds, gaps=True, amount=True)
    found = []
    for i, heading in enumerate(layout.headings):
        if i in taken or not without_unit(heading):
            continue
        if layout.body[str(i)].str.contains(r"^\P{L}*\d").any():
            found.append(replace(template, name=without_unit(heading)))
        else:
            note(f"{layout.grid.name}: column {quoted(heading)} holds no numbers, so is left out.")
    return found
