"""The tables in a file, or those that a study read, described for a person to check."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from hstock_jax._errors import InputError, listed, quoted
from hstock_jax._specs.text import FileCache
from hstock_jax._tables.blocks import Block, split_blocks, with_categories
from hstock_jax._tables.cells import holds_figures
from hstock_jax._tables.columns import yaml_label
from hstock_jax._tables.formats.detect import open_grids
from hstock_jax._tables.grid import CELLS, cell_texts
from hstock_jax._tables.options import TableOptions
from hstock_jax._tables.reader import TableRead
from hstock_jax._tables.table import Table


@dataclass(frozen=True)
class TableDescription:
    """One table, as `hstock inspect` shows it."""

    place: str
    """Its file and sheet."""
    range: str
    frame: pl.DataFrame
    """A file's cells as text under their headings, or a study's columns as it read them."""
    about: tuple[str, ...] = ()
    """Its titles and labels, or where each of a study's columns came from."""
    yaml: str = ""
    """The options that select it."""
    read: TableRead | None = None
    """Its row in the `inputs` of the study that read it."""


def tables_in_file(source: TableOptions) -> Iterator[TableDescription]:
    """Describe every table in a file, without regard to any study."""
    for grid in open_grids(source, FileCache()):
        place = f"{grid.name} (hidden)" if grid.hidden else grid.name
        try:
            blocks = list(filter(_is_table, split_blocks(grid, source)))
            why_empty = "There is no table of figures in it."
        except InputError as error:
            if grid.sheet is None:
                raise
            blocks, why_empty = [], str(error).removeprefix(f"{grid.name}: ")
        if not blocks:
            yield TableDescription(place, "", pl.DataFrame(), (why_empty,))
        yield from (_describe_block(block, place, source) for block in blocks)
        if grid.separator:  # The likeliest split is the one to show.
            return


def data_sheets(source: TableOptions, files: FileCache) -> list[str]:
    """The visible sheets that hold a table of figures, as against a cover, contents or notes."""
    return [
        grid.sheet
        for grid in open_grids(source, files)
        if grid.sheet and not grid.hidden and any(map(_is_table, split_blocks(grid, source)))
    ]


def _is_table(block: Block) -> bool:
    """Whether a block has figures. A workbook's cover, contents and notes have only words."""
    layout = block.layout
    has_figures = layout.has_figures(range(len(layout.headings)))
    return has_figures or (layout.grid.sheet is None and layout.body.height > 0)


def _describe_block(block: Block, place: str, source: TableOptions) -> TableDescription:
    layout, grid = with_categories(block.layout), block.layout.grid
    names = [str(heading) for heading in layout.headings]
    names = [
        f"{name} ({heading.place})" if names.count(name) > 1 else name
        for name, heading in zip(names, layout.headings, strict=True)
    ]
    frame = layout.body.select(cell_texts(CELLS))
    frame.columns = names
    about = [f"Title: {quoted(title)}" for title in layout.titles[:3]]
    about += [f"Headings: {listed(names, 200)}"]
    about += [
        f"Labels under {quoted(cells.name)}: {listed(labels, 30)}"
        for cells in frame
        if not holds_figures(cells)
        and len(labels := cells.filter(cells != "").unique(maintain_order=True))
    ][:6]
    about += [note.removeprefix(grid.name).lstrip(",: ") for note in layout.notes]
    header_rows = max(block.levels) - min(block.levels) + 1 if block.levels else 0
    options = {"file": source.file, "sheet": grid.sheet, "encoding": source.encoding}
    lines = [f"{key}: {yaml_label(str(value))}" for key, value in options.items() if value]
    if not grid.has_header:
        lines += [f'range: "{layout.range}"', f"header_rows: {header_rows}"]
    yaml = "{" + ", ".join(lines) + "}"
    return TableDescription(place, str(layout.range), frame, tuple(about), yaml)


def study_input(read: TableRead, table: Table | None) -> TableDescription:
    """Describe a table as a study read it, and where each of its columns came from."""
    about = [f"Key: {read.key}"]
    if read.unit:
        about.append(f"Total of {read.unit}: {read.total:,.10g}")
    if table is None:  # A finished sweep keeps only its row.
        return TableDescription(str(read.file), "", pl.DataFrame(), tuple(about), read=read)
    layout = table.layout
    names = [column.name for column in table.columns if column.name in table.frame.columns]
    about += [
        f"{name}: from {' + '.join(quoted(layout.headings[i]) for i in layout.positions[name])}"
        for name in names
        if [str(layout.headings[i]) for i in layout.positions.get(name, ())] not in ([], [name])
    ]
    periods = [name for name in names if table.frame[name].dtype == pl.List]
    frame = table.frame.select(names).with_columns(map(_period_text, periods))
    return TableDescription(table.name, str(layout.range), frame, tuple(about), read=read)


def _period_text(name: str) -> pl.Expr:
    first, last = pl.col(name).list.first(), pl.col(name).list.last()
    return pl.coalesce(
        pl.when(first == last).then(first.cast(pl.String)),
        pl.format("{} to {}", first, last),
        pl.format("up to {}", last),
        pl.format("from {}", first),
    ).alias(name)
