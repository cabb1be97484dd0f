"""The two moves that bring any layout to the long form: headings become labels of the rows, and
labels become headings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import polars as pl

from hstock_jax._tables import kinds
from hstock_jax._tables.columns import Heading, like
from hstock_jax._tables.grid import ROW, all_shown, check_size
from hstock_jax._tables.layout import UNDER, Layout

_UNITS = "units?|unitofmeasure(ment)?|uom|eenheid|einheit|scalarfactor"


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
        figures=len(order) - 1,
        body=body.select(ROW, UNDER, **{str(i): name for i, name in enumerate(order)}),
    )


def pivoted(layout: Layout, by: int, figures: int, names: Sequence[str]) -> Layout:
    """A column of `figures` for each of some names under `by`, matched on the other labels."""
    name = _label(by)
    body = layout.body.filter(name.is_in(names))
    units = [
        i
        for i in unit_columns(layout)
        if i not in (by, figures) and not _varies(body, _label(i), within=name)
    ]
    others = [i for i in layout.unread() if i not in (by, figures, *units)]
    body = _with_records(body, name, layout, others)
    records, headings = (
        body.unique("record", keep="first", maintain_order=True),
        list(layout.headings),
    )
    places = [key for key in (ROW, UNDER) if key in body.columns]
    for label in names:
        part, i = body.filter(name == label), len(headings)
        own = part.select(
            "record", **{f"{key} {i}": key for key in places}, **{str(i): str(figures)}
        )
        records = records.join(own, "record", "left", maintain_order="left")
        stated = [unit for n in units for unit in constant_label(part[str(n)])]
        headings.append(
            Heading((label, *stated, *filter(kinds.unit_in, layout.headings[figures].labels)))
        )
    # A record is placed by what its figures share: their row, or their heading.
    unshared = [key for key in places if _varies(body, pl.col(key), within=pl.col("record"))]
    records = records.drop("record").with_columns(
        *(pl.lit(None).alias(key) for key in unshared if unshared != places),
        *(pl.lit("").alias(str(i)) for i in (by, *units)),
    )
    spent = layout.chosen_by | {by, figures, *units}
    return replace(layout, headings=headings, body=records, chosen_by=spent)


def _with_records(
    body: pl.DataFrame, name: pl.Expr, layout: Layout, others: Sequence[int]
) -> pl.DataFrame:
    """Number the sets of figures that belong together, one of each name."""
    keys = [_label(i) for i in set().union(*layout.found.values())]
    keys = keys or [pl.col(UNDER)] * (UNDER in body.columns)
    if body.select(pl.struct(name, *keys).is_duplicated().any()).item():
        # A code goes with one name. A region or a date is shared between them.
        keys += [_label(i) for i in others if _varies(body, name, within=_label(i))]
    turned = body.with_columns(turn=pl.int_range(pl.len()).over(name, *keys))
    return turned.with_columns(record=pl.struct(*keys, "turn").rank("dense")).drop("turn")


def _label(position: int) -> pl.Expr:
    return all_shown(pl.col(str(position)))


def _varies(body: pl.DataFrame, values: pl.Expr, within: pl.Expr) -> bool:
    return body.select((values.n_unique().over(within) > 1).any()).item()


def unit_columns(layout: Layout) -> list[int]:
    """The positions of labels, such as "thousands", that give the unit of their row's figures."""
    read = {i for found in layout.found.values() for i in found}
    named = like(_UNITS, layout.headings)
    return [
        i
        for i in range(len(layout.headings))
        if i not in read and (i in named or any(map(kinds.is_unit, kinds.sample(layout.cells(i)))))
    ]


def constant_label(cells: pl.Series) -> list[str]:
    """The one label that a column has throughout, if it has one."""
    labels = all_shown(cells)
    return [label for label in labels.head(1) if label and (labels == label).all()]
