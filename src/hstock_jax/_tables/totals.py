"""Find the totals that stand among their parts, so that nothing is counted twice."""

import re
from collections.abc import Sequence

import polars as pl

from hstock_jax._errors import InputError, listed, note, quoted
from hstock_jax._tables.grid import CELLS, all_shown, shown
from hstock_jax._tables.layout import Layout
from hstock_jax._tables.repeats import sums
from hstock_jax._tables.table import Table
from hstock_jax._tables.vocabulary import (
    MAYBE_TOTAL,
    PLAINLY_ALL,
    RELATIVE,
    TENURES,
    TOTAL,
    is_sum_of,
)


def without_derived(layout: Layout) -> Layout:
    """Drop the sections or columns of changes and shares that stand beside the amounts."""
    for i in layout.unread():
        if not layout.headings[i].is_column:
            titles = layout.cells(i)
            is_derived = titles.str.contains(RELATIVE).fill_null(False)
            is_derived &= ~titles.str.contains(TENURES).fill_null(False)
            if is_derived.any() and not is_derived.all():
                names = listed(titles.filter(is_derived).unique(maintain_order=True))
                layout = layout.without(
                    is_derived, "other-measure", f"{names} is another measure, so left out"
                )
    return layout


def are_totals(table: Table) -> pl.Series:
    """The rows marked "Total", and those named like one whose amount is the sum of others."""
    declared = [label.lower() for column in table.columns for label in column.labels]
    is_marked = _labelled(table.layout, TOTAL, declared)
    is_suspect = _labelled(table.layout, MAYBE_TOTAL, declared) & ~is_marked
    if not table.amount_names or not (is_suspect | is_marked).any():
        return is_marked
    amount, is_part = table.frame[table.amount_names[0]], ~(is_suspect | is_marked)

    def equals_sum(*within: pl.Series) -> pl.Series:
        return is_sum_of(amount, sums(amount.set(~is_part, None), *within))

    labels = [table.frame[key] for key in table.label_names]
    above, below = (~is_part).cum_sum().shift(fill_value=0), (~is_part).cum_sum()
    adds_up = equals_sum() | equals_sum(above) | equals_sum(*labels)
    for i, label in enumerate(labels):
        adds_up |= equals_sum(*labels[:i], *labels[i + 1 :]) | equals_sum(label)
    # A total of components has no cycle of its own, so a row that has one may be a component.
    if own := [c.name for c in table.columns if c.is_figure and not (c.amount or c.gaps)]:
        is_item = table.frame.select(pl.all_horizontal(pl.col(own).is_not_null())).to_series()
        if table.source.rows is not None:
            return is_marked & ~is_item
        is_suspect |= is_marked & is_item & ~adds_up
        is_marked &= ~is_suspect
    is_total = is_marked | (is_suspect & adds_up & _could_be_total(table, equals_sum()))
    sentence = "named like a total but is not one, so is kept."
    table.layout.note_first(is_suspect & ~is_total, "not-a-total", sentence)
    is_stated = is_marked & (amount > 0).fill_null(False)
    if is_stated.any() and not (is_stated & (adds_up | equals_sum(below))).any():
        _report_mismatch(table, is_stated.arg_true()[0], is_part)
    return is_total


def _labelled(layout: Layout, pattern: str, declared: Sequence[str] = ()) -> pl.Series:
    """The rows that have a label of a pattern, where others do not, and it is not `declared`."""
    worded = [
        cells.name for cells in layout.body.select(CELLS) if cells.str.contains("[A-Za-z]").any()
    ]
    labels = [all_shown(pl.col(name)) for name in worded]
    found = [x.str.contains(pattern) & ~x.str.to_lowercase().is_in(declared) for x in labels]
    is_labelled = pl.any_horizontal(False, *(each & ~each.all() for each in found))
    return layout.body.with_columns(labelled=is_labelled)["labelled"]


def _could_be_total(table: Table, sums_all: pl.Series) -> pl.Series:
    """Whether more than its amount makes a row a total. "All Saints Court" may equal a sum by
    chance."""
    frame, is_plain = table.frame, _labelled(table.layout, PLAINLY_ALL)
    says_total = ~_labelled(table.layout, r"(?i)^all\b")
    is_outermost = sums_all & pl.int_range(frame.height, eager=True).is_in([0, frame.height - 1])
    dated = [column.name for column in table.columns if column.kind in ("year", "period")]
    if not dated:
        return is_plain | says_total | is_outermost
    # A total has no year of its own, or spans those of its parts, or shares theirs.
    spans = [pl.col(name).list.n_unique() > 1 for name in dated if frame[name].dtype == pl.List]
    is_undated, is_long, is_shared = frame.with_columns(
        undated=pl.any_horizontal(pl.col(dated).is_null()),
        long=pl.any_horizontal(*spans, False).fill_null(False),
        shared=pl.len().over(dated) > 2,
    )["undated", "long", "shared"]
    return is_plain | is_undated | (is_long & is_outermost) | (is_shared & says_total)


def _report_mismatch(table: Table, index: int, is_part: pl.Series) -> None:
    """Note a total that its parts do not add up to, or refuse it if it has only one part."""
    frame, place = table.frame, f"{table.name}, {table.place(index)}"
    keys, name = table.label_names, table.amount_names[0]
    same_keys = (pl.col(key) == pl.col(key).get(index) for key in keys)
    is_alike = frame.select(pl.all_horizontal(*same_keys, True))
    rivals = (is_part & is_alike.to_series()).fill_null(False).arg_true()
    total = f"the total is {frame[name][index]:,.10g}"
    layout = table.layout
    by = [i for i in layout.unread() if re.match(TOTAL, shown(layout.cells(i)[index]))]
    if keys and by and len(rivals) == 1 and (part := frame[name][rivals[0]]) is not None:
        raise InputError(
            f"{place}: {total}, and its only part, at {table.place(rivals[0])}, is {part:,.10g}. "
            f'Choose by {quoted(layout.headings[by[0]])} under "where".'
        )
    note("total-differs", f"{total}, which the other rows do not add up to.", place)
