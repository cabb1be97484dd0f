"""The labels down a block's side: footnotes, titles of sections, and blanks that carry on."""

import re
from dataclasses import replace

import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import Note, listed, quoted
from hstock_jax._tables.cell_types import (
    ERROR,
    holds_dates,
    holds_figures,
    is_dated,
    is_figure,
    is_span,
    is_word,
    mostly,
    sample,
)
from hstock_jax._tables.grid import MERGED, ROW, cell_text, cell_texts
from hstock_jax._tables.layout import SECTION, Layout
from hstock_jax._tables.vocabulary import RELATIVE

_SOURCE_LINE = (
    r"(?i)((data )?sources?|(foot)?notes?|bron|quelle|kilde|copyright|last updated?)\s*(:|$)"
)
_FOOTNOTE_MARK = r"[^\W\d]+: .*\d|[*#©†¹²³`]|\[\w{1,3}\]|\(?\w\)\s|[a-z] (= )?[A-Za-z]{4}"
_NUMBERED = r"\d\d?[.)]? +[^\W\d]{2}"


def footnotes_start(body: pl.DataFrame, after_gap: pl.Series) -> int:
    """The index at which footnotes start. They are the closing rows that have no figures."""
    start = body.height
    first_row = _unmerged_cells(body, 0) if body.height else []
    columns = [i for i, cell in enumerate(first_row) if is_figure(cell)]
    # "1 Provisional." is a footnote, except in a list of addresses such as "1 High Street".
    are_numbered = bool(re.match(_NUMBERED, " ".join(filter(None, first_row))))
    for index in range(body.height - 1, max(0, body.height - _limits.HEADER_ROWS), -1):
        cells = _unmerged_cells(body, index)
        filled = list(filter(None, cells)) or [""]
        is_source_line = bool(re.match(_SOURCE_LINE, filled[0]))
        is_numbered = re.match(_NUMBERED, " ".join(filled)) and not are_numbered
        is_marked = bool(is_source_line or is_numbered or re.match(_FOOTNOTE_MARK, filled[0]))
        is_marked = is_marked and not re.match(ERROR, filled[0])
        # "every 8" is a figure, badly written. A sentence that holds a year is not.
        numbers = [
            i
            for i in columns or range(len(cells))
            if re.search(r"\d", cells[i]) and len(re.findall(r"[^\W\d]{2,}", cells[i][:200])) < 2
        ]
        if not is_marked and (numbers or any(map(is_figure, filled))):
            # A date or number with nothing beside it, such as "01.01.", may be part of a footer.
            if len(filled) == 1 and cells[0] and len(cells) > 1 and any(columns):
                continue
            break
        # A comma in "Source: a survey, 2024" leaves one figure in a cell of its own.
        if len(filled) > 1 and (len(numbers) > 1 if is_source_line else any(numbers)):
            break
        ends_in_stop = filled[-1].endswith(".") and is_word(filled[-1])
        is_prose = len(filled[0].split()) >= 7 or ": " in filled[0] or ends_in_stop
        if is_marked or after_gap[index] or is_prose:
            start = index
    return start


def without_footnotes(layout: Layout, start: int) -> Layout:
    if start == layout.body.height:
        return layout
    first = quoted(next(filter(None, _unmerged_cells(layout.body, start)), ""))
    place = f"{layout.grid.name}, row {layout.body[ROW][start]} on"
    footnote_note = Note("footnotes", f"left out as footnotes ({first}).", place)
    return replace(layout, body=layout.body[:start], notes=(*layout.notes, footnote_note))


def _unmerged_cells(body: pl.DataFrame, index: int) -> list[str]:
    return [
        "" if (cell or "").startswith(MERGED) else cell_text(cell) for cell in body.row(index)[1:]
    ]


def with_sections(layout: Layout, after_gap: pl.Series) -> Layout:
    """Make a column of the titles that stand alone between rows, each labelling those below it."""
    body, width = layout.body, len(layout.headings)
    if width < 2 or body.height < 2:
        return layout
    cells = pl.exclude(ROW).fill_null("")
    unmerged = pl.when((cells != "") & ~cells.str.starts_with(MERGED)).then(cells)
    is_one_cell = body.select(pl.sum_horizontal(unmerged.is_not_null()) == 1).to_series()
    if not is_one_cell.any():
        return layout
    text = cell_texts(body.select(pl.coalesce(unmerged)).to_series())
    stubs = layout.cells(0).filter(~is_one_cell)
    are_years = holds_dates(stubs) and not any(map(is_span, sample(stubs)))
    has_dated_headings = any(
        is_dated(label) for heading in layout.headings for label in heading.labels
    )
    # Years can head sections only where they are not the rows' own labels.
    by_year = is_one_cell[0] and is_dated(text[0]) and not are_years and not is_span(text[0])
    titles = [
        title
        for title in text.filter(is_one_cell)
        .unique(maintain_order=True)
        .head(_limits.TABLE_COLUMNS)
        if is_word(title) or (by_year and is_dated(title) and not is_span(title))
    ]
    is_title = is_one_cell & text.is_in(titles) & ((~is_one_cell).cum_sum(reverse=True) > 0)
    if is_title[0] and is_title.sum() == 1 and not layout.headings[0].labels:
        heading = layout.headings[0]._replace(labels=(text[0],))
        return replace(layout, headings=[heading, *layout.headings[1:]], body=body[1:])
    # Elsewhere, a lone label may be a row whose figures were forgotten.
    are_titles_clear = holds_figures(stubs) or has_dated_headings
    if not (is_title[0] and (are_titles_clear or is_title.sum() > 1)):
        is_title &= (after_gap.head(body.height) | text.str.contains(RELATIVE)) & are_titles_clear
    if not is_title.any():
        return layout
    layout = layout.with_column(SECTION, text.set(~is_title, None).forward_fill().fill_null(""))
    return layout.without_rows(
        is_title, "sections", f"taken as titles of sections, {listed(text.filter(is_title), 4)}"
    )


def fill_down(layout: Layout) -> Layout:
    """Fill the blanks of labels that are written as an outline: once, at the head of their rows.

    In a plain list, where neighbours repeat a label, a blank stays a missing value.
    """
    has_sections = SECTION in layout.headings
    width = len(layout.headings) - has_sections
    section = layout.cells(width) if has_sections else pl.repeat("", layout.body.height, eager=True)
    same_parent = section.eq_missing(section.shift())
    for i in range(width - 2):
        written = layout.cells(i).fill_null("")
        cells = written.str.strip_prefix(MERGED)
        is_stub = not holds_figures(cells) or (
            holds_dates(cells) and _holds_labels(layout.cells(i + 1))
        )
        if not (is_stub and same_parent.any()):
            break
        label = cells.replace("", None).forward_fill()
        is_list = ((written == label.shift()) & same_parent) | ((cells == "") & label.is_null())
        is_blank = (cells == "") & same_parent & ~section.is_in(section.filter(is_list).implode())
        if is_blank.any():
            cells = label.zip_with(is_blank, cells)
            layout = replace(layout, body=layout.body.with_columns(cells)).with_note(
                "label-carried-on",
                f"a blank under {quoted(layout.headings[i])} takes the label above it",
                layout.body[ROW].filter(is_blank),
            )
        same_parent &= cells.eq_missing(cells.shift())
    return layout


def _holds_labels(cells: pl.Series) -> bool:
    values = sample(cells)
    # Years that label rows recur under each parent, and none is absent, as a demolition's may be.
    are_years = holds_dates(cells) and 2 * len(set(values)) <= len(values)
    return mostly([is_word(cell) or is_span(cell) for cell in values]) or (
        are_years and (cells.fill_null("") != "").all()
    )
