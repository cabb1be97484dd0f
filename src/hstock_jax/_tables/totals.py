"""Find the totals that stand among their parts, so that nothing is counted twice."""

import re
from collections.abc import Sequence

import polars as pl

from hstock_jax._errors import InputError, listed, note, quoted
from hstock_jax._tables.grid import CELLS, cell_texts
from hstock_jax._tables.layout import Layout
from hstock_jax._tables.table import Table, group_sums
from hstock_jax._tables.vocabulary import (
    GENERIC_TOTAL,
    MAYBE_TOTAL,
    RELATIVE,
    TENURES,
    TOTAL,
    is_sum_of,
)


def drop_derived_rows(layout: Layout) -> Layout:
    """Drop the sections or columns of changes and shares that stand beside the amounts."""
    for i in layout.unread():
        if not layout.headings[i].is_column:
            titles = layout.cells(i)
            is_derived = titles.str.contains(RELATIVE).fill_null(False)
            is_derived &= ~titles.str.contains(TENURES).fill_null(False)
            if is_derived.any() and not is_derived.all():
                names = listed(titles.filter(is_derived).unique(maintain_order=True))
                reason = f"{names} is another measure, so left out"
                layout = layout.drop_rows(is_derived, "other-measure", reason)
    return layout


def find_totals(table: Table) -> pl.Series:
    """The rows marked "Total", and those named like one whose amount is the sum of others."""
    declared = [label.lower() for column in table.columns for label in column.labels]
    is_marked = _has_label(table.layout, TOTAL, declared)
    is_suspect = _has_label(table.layout, MAYBE_TOTAL, declared) & ~is_marked
    if not table.amount_names or not (is_suspect | is_marked).any():
        return is_marked
    amount, is_part = table.frame[table.amount_names[0]], ~(is_suspect | is_marked)

    def equals_sum(*within: pl.Series) -> pl.Series:
        return is_sum_of(amount, group_sums(amount.set(~is_part, None), *within))

    labels = [table.frame[key] for key in table.label_names]
    above, below = (~is_part).cum_sum().shift(fill_value=0), (~is_part).cum_sum()
    adds_up = equals_sum() | equals_sum(above) | equals_sum(*labels)
    for i, label in enumerate(labels):
        adds_up |= equals_sum(*labels[:i], *labels[i + 1 :]) | equals_sum(label)
    # A total of components has no cycle of its own, so a row that has one may be a component.
    if item_columns := [c.name for c in table.columns if c.is_figure and not (c.amount or c.gaps)]:
        has_all = pl.all_horizontal(pl.col(item_columns).is_not_null())
        is_item = table.frame.select(has_all).to_series()
        if table.source.rows is not None:
            return is_marked & ~is_item
        is_suspect |= is_marked & is_item & ~adds_up
        is_marked &= ~is_suspect
    is_total = is_marked | (is_suspect & adds_up & _could_be_total(table, equals_sum()))
    sentence = "named like a total but is not one, so is kept."
    table.layout.note_first(is_suspect & ~is_total, "not-a-total", sentence)
    is_positive_total = is_marked & (amount > 0).fill_null(False)
    if is_positive_total.any() and not (is_positive_total & (adds_up | equals_sum(below))).any():
        _report_mismatch(table, is_positive_total.arg_true()[0], is_part)
    return is_total


def _has_label(layout: Layout, pattern: str, declared: Sequence[str] = ()) -> pl.Series:
    """Whether each row has a label that matches, is not `declared`, and is not in every row."""
    worded = (cells for cells in layout.body.select(CELLS) if cells.str.contains("[A-Za-z]").any())
    labels = [cell_texts(pl.col(cells.name)) for cells in worded]
    matches = [
        label.str.contains(pattern) & ~label.str.to_lowercase().is_in(declared) for label in labels
    ]
    is_labelled = pl.any_horizontal(False, *(match & ~match.all() for match in matches))
    return layout.body.with_columns(labelled=is_labelled)["labelled"]


def _could_be_total(table: Table, equals_grand_total: pl.Series) -> pl.Series:
    """Whether a row's label or place fits a total. "All Saints Court" may be a sum by chance."""
    frame, is_plain = table.frame, _has_label(table.layout, GENERIC_TOTAL)
    says_total = ~_has_label(table.layout, r"(?i)^all\b")
    is_first_or_last = pl.int_range(frame.height, eager=True).is_in([0, frame.height - 1])
    is_outermost = equals_grand_total & is_first_or_last
    dated = [column.name for column in table.columns if column.kind in ("year", "period")]
    if not dated:
        return is_plain | says_total | is_outermost
    # A total has no year of its own, or spans those of its parts, or shares theirs.
    spans = [pl.col(name).list.n_unique() > 1 for name in dated if frame[name].dtype == pl.List]
    is_undated, spans_years, is_shared = frame.with_columns(
        undated=pl.any_horizontal(pl.col(dated).is_null()),
        spanning=pl.any_horizontal(*spans, False).fill_null(False),
        shared=pl.len().over(dated) > 2,
    )["undated", "spanning", "shared"]
    return is_plain | is_undated | (spans_years & is_outermost) | (is_shared & says_total)


def _report_mismatch(table: Table, index: int, is_part: pl.Series) -> None:
    """Note a total that its parts do not add up to, or refuse it if it has only one part."""
    frame, place = table.frame, f"{table.name}, {table.place(index)}"
    keys, name = table.label_names, table.amount_names[0]
    same_keys = (pl.col(key) == pl.col(key).get(index) for key in keys)
    is_alike = frame.select(pl.all_horizontal(*same_keys, True))
    parts = (is_part & is_alike.to_series()).fill_null(False).arg_true()
    total = f"the total is {frame[name][index]:,.10g}"
    layout = table.layout
    total_columns = [i for i in layout.unread() if re.match(TOTAL, layout.labels(i)[index])]
    if keys and total_columns and len(parts) == 1 and (part := frame[name][parts[0]]) is not None:
        raise InputError(
            f"{place}: {total}, and its only part, at {table.place(parts[0])}, is {part:,.10g}. "
            f'Choose by {quoted(layout.headings[total_columns[0]])} under "where".'
        )
    note("total-differs", f"{total}, which the other rows do not add up to.", place)
