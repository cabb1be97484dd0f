"""Totals that stand among their parts."""

import polars as pl

from hstock_jax._errors import listed, note
from hstock_jax._tables import kinds
from hstock_jax._tables.grid import all_shown
from hstock_jax._tables.layout import SECTION, Layout
from hstock_jax._tables.table import Table

_WHOLES = (
    "dwellings?|homes|houses|housing|buildings|households|properties|units|stock|estates|types"
    "|tenures|ages|years|periods|regions|areas|countries|components|items|parts|categories"
)
_PLAINLY_ALL = rf"(?i)^(all|total)( ({_WHOLES}))*\W*$"
_MAYBE_TOTAL = r"(?i)^((sub|grand )?total|all|sum)\b|\btotal\W*$"
_ROUNDING = 0.005


def without_derived_sections(layout: Layout) -> Layout:
    """Drop a section of changes or shares that follows the figures it was worked out from."""
    for i in layout.unread():
        if layout.headings[i] == SECTION:
            titles = layout.cells(i)
            is_derived = titles.str.contains(kinds.RELATIVE).fill_null(False)
            if not is_derived.all():
                names = listed(titles.filter(is_derived).unique(maintain_order=True))
                return layout.without(is_derived, f"left out, as {names} is another measure")
    return layout


def marked(layout: Layout, pattern: str = kinds.TOTAL) -> pl.Series:
    """The rows that have a label of a pattern, in a column where other rows do not."""
    found = all_shown(pl.col(r"^\d+$")).str.contains(pattern)
    labels = layout.body.drop(str(i) for i in layout.chosen_by if not layout.headings[i].place)
    return labels.select(pl.any_horizontal(found & ~found.all())).to_series()


def are_totals(table: Table) -> pl.Series:
    """The rows marked "Total", and those named like one whose amount is the sum of others."""
    layout, is_marked = table.layout, marked(table.layout)
    suspect = marked(layout, _MAYBE_TOTAL) & ~is_marked
    amounts = [column.name for column in table.columns if column.amount]
    if not amounts or not (suspect | is_marked).any():
        return is_marked
    amount, is_suspect = pl.col("amount"), pl.col("suspect")
    keys = [c.name for c in table.columns if not c.is_figure and c.name in table.frame.columns]
    frame = table.frame.select(*keys, amount=amounts[0]).with_columns(suspect=suspect | is_marked)
    parts = pl.when(~is_suspect).then(amount)
    run = is_suspect.cum_sum().shift(fill_value=0)

    def is_sum(*within: pl.Expr | str) -> pl.Series:
        total = parts.sum().over(*within) if within else parts.sum()
        equal = (amount - total).abs() <= _ROUNDING * total.abs()
        return frame.select(equal.fill_null(False)).to_series()

    adds_up = is_sum() | is_sum(run)
    for key in keys:
        adds_up |= is_sum(key)
    is_total = is_marked | (suspect & adds_up & _could_be_total(table, keys, is_sum()))
    for index in (suspect & ~is_total).arg_true()[:1]:
        note(f"{table.name}, {table.place(index)}: named like a total but is not one, so is kept.")
    if (
        is_marked.sum() == 1
        and not (is_marked & adds_up).any()
        and (said := frame["amount"].filter(is_marked)[0])
    ):
        note(
            f"{table.name}, {table.place(is_marked.arg_true()[0])}: the total is {said:,.10g}, but "
            f"the other rows add up to {frame['amount'].filter(~is_total).sum():,.10g}."
        )
    return is_total


def _could_be_total(table: Table, keys: list[str], sums_all: pl.Series) -> pl.Series:
    """A sum can be matched by chance, so "All Saints Court" needs more than that to be a total."""
    layout, frame = table.layout, table.frame
    index = pl.int_range(frame.height, eager=True)
    dated = [c.name for c in table.columns if c.kind in ("year", "period") and c.name in keys]
    is_outermost = sums_all & index.is_in([0, frame.height - 1])
    if dated:
        # It spans the other rows' years, or has none of its own, or has the same as its parts.
        spans = [pl.col(k).list.n_unique() > 1 for k in dated if frame[k].dtype == pl.List]
        has_own = pl.all_horizontal(pl.col(dated).is_not_null())
        lacks_own, is_long, is_shared = frame.select(
            a=~has_own, b=pl.any_horizontal(*spans, False) & has_own, c=pl.len().over(dated) > 2
        )
        return (
            marked(layout, _PLAINLY_ALL)
            | lacks_own
            | (is_long & is_outermost)
            | (is_shared & ~marked(layout, r"(?i)^all\b"))
        )
    return marked(layout, _PLAINLY_ALL) | ~marked(layout, r"(?i)^all\b") | is_outermost
