"""The two moves that bring any layout to the long form: headings become labels of the rows, and
labels become headings."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import polars as pl

from hstock_jax._tables import kinds
from hstock_jax._tables.columns import Heading, bare
from hstock_jax._tables.grid import ROW, all_shown, check_size, shown
from hstock_jax._tables.layout import UNDER, Layout

UNITS = "units?|unitofmeasure(ment)?|uom|eenheid|einheit|scalarfactor"


def unpivoted(
    layout: Layout,
    spread: Sequence[int],
    levels: Mapping[Heading, Sequence[str]],
    figures: Heading,
) -> Layout:
    """A row for each figure in the `spread` columns: its stubs, its label at each level of the
    headings, and last the figure."""
    stubs = [i for i in range(len(layout.headings)) if i not in spread]
    check_size(layout.grid.name, layout.body.height * len(spread), len(stubs) + len(levels))
    labels = pl.DataFrame(
        {
            "position": [str(i) for i in spread],
            UNDER: [str(layout.headings[i]) for i in spread],
            **{f"level {n}": [level[i] for i in spread] for n, level in enumerate(levels.values())},
        }
    )
    cells = layout.body.unpivot(
        labels["position"].to_list(), index=[ROW, *map(str, stubs)], variable_name="position"
    )
    body = cells.join(labels, "position", maintain_order="left").sort(ROW, maintain_order=True)
    order = [*map(str, stubs), *labels.columns[2:], "value"]
    return replace(
        layout,
        headings=[*(layout.headings[i] for i in stubs), *levels, figures],
        body=body.select(ROW, UNDER, **{str(i): name for i, name in enumerate(order)}),
    )


def pivoted(layout: Layout, by: int, figures: int, names: Sequence[str]) -> Layout:
    """A column of `figures` for each of some names under `by`, matched on the other labels."""
    body = layout.body.filter(all_shown(pl.col(str(by))).is_in(names))
    name = all_shown(pl.col(str(by)))
    keys = [str(i) for found in layout.found.values() for i in found]
    keys = keys or [UNDER] * (UNDER in body.columns)
    units = [
        i
        for i in layout.unread()
        if i != by
        and (
            is_unit_column(layout.headings[i])
            or any(map(kinds.is_unit, kinds.sample(layout.cells(i))))
        )
    ]
    if body.select(pl.struct(name, *keys).is_duplicated().any()).item():
        # A code or a unit goes with one name. A region or a date is shared between them.
        others = [i for i in layout.unread() if i not in (by, figures, *units)]
        keys += [
            str(i) for i in others if body.select(name.n_unique().over(str(i)).max()).item() > 1
        ]
    keys = list(dict.fromkeys(keys))
    turn = pl.int_range(pl.len()).over(name, *keys)
    body = body.with_columns(turn=turn).with_columns(record=pl.struct(*keys, "turn").rank("dense"))
    records = body.unique("record", keep="first", maintain_order=True)
    headings = list(layout.headings)
    for label in names:
        part, i = body.filter(name == label), len(headings)
        own = {f"{key} {i}": key for key in (ROW, UNDER) if key in body.columns}
        part_cells = part.select("record", **own, **{str(i): str(figures)})
        records = records.join(part_cells, "record", "left", maintain_order="left")
        stated = [unit for n in units for unit in constant_label(part[str(n)])]
        inherited = filter(kinds.unit_in, layout.headings[figures].labels)
        headings.append(Heading((label, *stated, *inherited)))
    if UNDER in body.columns:
        # A record is placed by what its figures share: their row, or their heading.
        varies = body.select((pl.col(ROW, UNDER).n_unique().over("record") > 1).any()).row(0)
        if sum(varies) == 1:
            records = records.with_columns(pl.lit(None).alias(ROW if varies[0] else UNDER))
    return replace(
        layout,
        headings=headings,
        body=records.drop("record", "turn"),
        chosen_by=layout.chosen_by | {by, figures, *units},
    )


def is_unit_column(heading: Heading) -> bool:
    return any(re.fullmatch(UNITS, bare(label)) for label in heading.labels)


def constant_label(cells: pl.Series) -> list[str]:
    """The one label that a column has throughout, if it has one."""
    return [
        label for label in map(shown, cells.head(1)) if label and cells.eq_missing(cells[0]).all()
    ]
