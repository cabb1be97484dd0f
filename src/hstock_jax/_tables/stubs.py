"""The labels down a block's side: footnotes, titles of sections, and blanks that carry on."""

import re
from dataclasses import replace

import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import listed, quoted
from hstock_jax._tables import kinds
from hstock_jax._tables.grid import MERGED, ROW, all_shown, shown
from hstock_jax._tables.layout import SECTION, Layout

_FOOTNOTE = (
    r"(?i)((data )?sources?|(foot)?notes?|bron|quelle|kilde|copyright|last updated?)\s*(:|$)"
    r"|[*#©†¹²³`]|\[\w{1,3}\]|\(?\w\)\s"
)


def without_footnotes(layout: Layout, after_gap: pl.Series) -> Layout:
    """Footnotes are the closing rows with no figures, from the first that reads like a note."""
    body, start = layout.body, None
    values = None
    for index in range(body.height - 1, max(0, body.height - _limits.HEADER_ROWS), -1):
        cells = [shown(cell) if cell and cell[0] != MERGED else "" for cell in body.row(index)[1:]]
        filled = list(filter(None, cells)) or [""]
        marked = re.match(_FOOTNOTE, filled[0]) and not re.match(kinds.ERROR, filled[0])
        if not marked and any(map(kinds.is_figure, filled)):
            break
        values = (
            values
            or [i for i, cell in enumerate(body.row(0)[1:]) if kinds.is_figure(shown(cell))]
            or range(len(cells))
        )
        figures = [cells[i] for i in values if re.search(r"\d", cells[i])]
        figures = [cell for cell in figures if len(re.findall(r"[^\W\d]{2,}", cell[:200])) < 3]
        if len(figures) > (1 if marked and len(values) > 1 else 0) and not (
            marked and len(filled) == 1
        ):
            break
        ends_in_stop = (
            filled[-1].endswith(".") and len(filled[-1]) > 2 and kinds.is_word(filled[-1])
        )
        if (
            marked
            or after_gap[index]
            or len(filled[0].split()) >= 7
            or ": " in filled[0]
            or ends_in_stop
        ):
            start, first = index, filled[0]
    if start is None:
        return layout
    text = (
        f"{layout.grid.name}, row {body[ROW][start]} on: left out as footnotes ({quoted(first)})."
    )
    return replace(layout, body=body[:start], notes=(*layout.notes, text))


def with_sections(layout: Layout, after_gap: pl.Series) -> Layout:
    """Make a column of the titles that stand alone between rows, each labelling those below it."""
    body, width = layout.body, len(layout.headings)
    if width < 2 or body.height < 2:
        return layout
    cells = pl.exclude(ROW).fill_null("")
    own = pl.when((cells != "") & ~cells.str.starts_with(MERGED)).then(cells)
    is_lone = body.select(pl.sum_horizontal(own.is_not_null()) == 1).to_series()
    if not is_lone.any():
        return layout
    text = all_shown(body.select(pl.coalesce(own)).to_series())
    stubs = layout.cells(0).filter(~is_lone)
    are_years = kinds.holds_figures(stubs) and not any(map(kinds.is_span, kinds.sample(stubs)))
    is_across = any(kinds.is_dated(label) for h in layout.headings for label in h.labels)
    # Years can head sections only where they are not the rows' own labels.
    by_year = (
        is_lone[0] and kinds.is_dated(text[0]) and not are_years and not kinds.is_span(text[0])
    )
    titles = [
        title
        for title in text.filter(is_lone).unique(maintain_order=True).head(_limits.TABLE_COLUMNS)
        if kinds.is_word(title) or (by_year and kinds.is_dated(title) and not kinds.is_span(title))
    ]
    is_title = is_lone & text.is_in(titles) & ((~is_lone).cum_sum(reverse=True) > 0)
    if is_title[0] and is_title.sum() == 1 and not layout.headings[0].labels:
        heading = layout.headings[0]._replace(labels=(text[0],))
        return replace(layout, headings=[heading, *layout.headings[1:]], body=body[1:])
    # Elsewhere a lone label may be a row whose figures were forgotten.
    is_plain = kinds.holds_figures(stubs) or is_across
    if not (is_title[0] and (is_plain or is_title.sum() > 1)):
        is_title &= (after_gap.head(body.height) | text.str.contains(kinds.RELATIVE)) & is_plain
    if not is_title.any():
        return layout
    section = text.set(~is_title, None).forward_fill().fill_null("").alias(str(width))
    layout = replace(layout, headings=[*layout.headings, SECTION], body=body.with_columns(section))
    return layout.without(
        is_title, f"taken as titles of sections, {listed(text.filter(is_title), 4)}"
    )


def carried_on(layout: Layout) -> Layout:
    """Fill the blanks of labels that are written as an outline: once, at the head of their rows.

    In a plain list, where neighbours repeat a label, a blank stays a missing value.
    """
    same_parent = pl.repeat(True, layout.body.height, eager=True)
    for i in range(len(layout.headings) - 2):
        cells = layout.cells(i).fill_null("").str.strip_prefix(MERGED)
        if kinds.holds_figures(cells) and not (
            kinds.holds_dates(cells) and _holds_labels(layout.cells(i + 1))
        ):
            break
        label = cells.replace("", None).forward_fill()
        is_blank = (cells == "") & same_parent & label.is_not_null()
        is_repeated = (
            (cells == label.shift()) & same_parent & ~layout.cells(i).str.starts_with(MERGED)
        )
        if is_blank.any() and cells[0] and not is_repeated.any():
            cells = label.zip_with(is_blank, cells)
            layout = replace(layout, body=layout.body.with_columns(cells)).noting(
                f"a blank under {quoted(layout.headings[i])} takes the label above it",
                layout.body[ROW].filter(is_blank),
            )
        same_parent &= (cells == cells.shift()).fill_null(False)
        if not same_parent.any():
            break
    return layout


def _holds_labels(cells: pl.Series) -> bool:
    values = kinds.sample(cells)
    return kinds.mostly([kinds.is_word(cell) or kinds.is_span(cell) for cell in values]) or (
        kinds.holds_dates(cells) and 2 * len(set(values)) <= len(values)
    )
