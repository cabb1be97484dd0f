"""Read a block's rows of headings as labels: which columns they spread over, and what each is."""

import re
from collections.abc import Sequence
from dataclasses import replace

from hstock_jax._errors import listed
from hstock_jax._tables import kinds
from hstock_jax._tables.blocks import Block
from hstock_jax._tables.columns import REMARKS, Column, Heading, bare, match, names_it, positions
from hstock_jax._tables.layout import Layout, same_labels
from hstock_jax._tables.reading import Reading
from hstock_jax._tables.turning import unpivoted

_WORDS_AND_YEAR = r"(\D*?)[\W_]*((?:1[5-9]|2[0-3])\d\d(?:[-/]\d\d)?)[\W_]*(\D*|\[YR\d{4}\])"


def made_long(block: Block, columns: Sequence[Column], source: Reading) -> Layout | None:
    """The block with its headings as labels of its rows, if the study has a use for any."""
    layout, levels = block.layout, _with_years_apart(block.levels)
    spread = _spread(layout, levels, columns, source)
    aside = _beside_the_dates(levels, spread)
    spread = [i for i in spread if i not in aside]
    named = {
        Heading(_name(layout, level, levels, spread, columns, source), place): level
        for place, level in levels.items()
    }
    keys = [c for c in columns if not c.is_figure and (c.across or not c.optional)]
    if not spread or not (
        any(heading.labels for heading in named)
        or any(positions(name, list(named)) for name in (*source.where, *source.added))
        or any(fits(key, [level[i] for i in spread]) for key in keys for level in levels.values())
    ):
        return None
    if aside:
        left_out = listed(layout.headings[i] for i in aside)
        layout = layout.noting(f"the figures under {left_out} are left out, having no date")
    taken = {label for heading in named for label in heading.labels}
    headings = [
        Heading(())
        if i in aside
        else h._replace(labels=tuple(x for x in h.labels if x not in taken))
        for i, h in enumerate(layout.headings)
    ]
    # The corner may say what the figures are, or their unit.
    corner = Heading(tuple(label for h in headings[: spread[0]] for label in h.labels))
    return unpivoted(replace(layout, headings=headings), spread, named, corner)


def fits(column: Column, values: Sequence[str]) -> bool:
    """Whether some values could be a column's own."""
    if column.labels:
        known = set(map(bare, column.labels))
        return any(bare(value) in known for value in values)
    if column.kind == "text":
        return kinds.mostly(list(map(kinds.is_word, values)))
    if column.kind == "period":
        return kinds.mostly(list(map(kinds.period_in, values)))
    return kinds.mostly([kinds.period_in(value) and not kinds.is_span(value) for value in values])


def _spread(
    layout: Layout, levels: dict[str, list[str]], columns: Sequence[Column], source: Reading
) -> list[int]:
    """The columns of figures, as against those of stubs."""
    labels = [column for column in columns if not column.is_figure]
    stubs = {i for c in labels for places in match(c, layout.headings, source) for i in places}
    stubs |= {
        i for name in (*source.where, *source.added) for i in positions(name, layout.headings)
    }

    def has_figures(i: int) -> bool:
        values = kinds.sample(layout.cells(i))
        return i > 0 and (not values or any(map(kinds.is_figure, values)))

    return [
        i
        for i, heading in enumerate(layout.headings)
        if heading.labels
        and not re.fullmatch(REMARKS, bare(heading.labels[-1]))
        and (
            any(kinds.is_dated(level[i]) for level in levels.values())
            or (i not in stubs and has_figures(i))
        )
    ]


def _name(
    layout: Layout,
    level: list[str],
    levels: dict[str, list[str]],
    spread: Sequence[int],
    columns: Sequence[Column],
    source: Reading,
) -> tuple[str, ...]:
    """What a level is called, if the study knows it: by its corner, or by a label that spans it."""
    across = [level[i] for i in spread if level[i]]
    corners = [
        (label, kinds.sample(layout.cells(i)))
        for i, label in enumerate(level[: min(spread, default=0)])
    ]
    others = [{other[i] for i in spread} for other in levels.values() if other is not level]
    spanning: list[tuple[str, list[str]]] = [
        (labels.pop(), []) for labels in others if len(labels) == 1
    ]
    if kinds.mostly([kinds.is_dated(label) and not kinds.is_span(label) for label in across]):
        spanning += [
            (name, [])
            for name in source.where
            if bare(name) == "year" and not positions(name, layout.headings)
        ]
    names = [
        name
        for name, down in (*spanning, *corners)
        if name and _names_level(name, across, down, columns, source)
    ]
    return tuple(names[-1:])


def _with_years_apart(levels: dict[int, list[str]]) -> dict[str, list[str]]:
    """The levels by name, with headings such as "Dwellings 2010" as two: words, and a year."""
    named = {f"row {number}": level for number, level in levels.items()}
    if any(kinds.is_dated(label) for level in named.values() for label in level):
        return named
    for place, level in named.items():
        parts = [re.fullmatch(_WORDS_AND_YEAR, label[:200]) for label in level]
        if len({found[2] for found in parts if found}) > 1:
            words = [
                f"{p[1]} {p[3]}".strip() if p else x for p, x in zip(parts, level, strict=True)
            ]
            words = [re.sub(r"\[YR\d{4}\]", "", label) for label in words]
            return named | {place: words, f"year in {place}": [p[2] if p else "" for p in parts]}
    return named


def _beside_the_dates(levels: dict[str, list[str]], spread: Sequence[int]) -> list[int]:
    """The columns among or after years that are not years: a change, a total, notes."""
    for level in levels.values():
        dated = [i for i in spread if kinds.is_dated(level[i]) or kinds.period_in(level[i])]
        if len(dated) < 2 and not any(kinds.is_dated(level[i]) for i in dated):
            continue
        rest = [i for i in spread if i not in dated]
        if any(kinds.is_span(level[i]) for i in dated):
            # Among periods, "Unknown" is a part of the whole, and must not slip away.
            return [
                i for i in rest if i < dated[0] or re.search(rf"{kinds.RELATIVE}|^all\b", level[i])
            ]
        return rest
    return []


def _names_level(
    name: str,
    across: Sequence[str],
    down: Sequence[str],
    columns: Sequence[Column],
    source: Reading,
) -> bool:
    """Whether a name belongs to the labels across from it, rather than to those below it."""
    for key, values in source.where.items():
        if positions(key, [Heading((name,))]):
            return any(same_labels(v, across) and not same_labels(v, down) for v in values)
    if any(positions(key, [Heading((name,))]) for key in source.added):
        return not down
    stubs_name_figures = any(
        names_it(column, down, source) for column in columns if column.is_figure
    )
    return any(
        names_it(column, [name], source)
        and fits(column, across)
        and (stubs_name_figures or not fits(column, down))
        for column in columns
        if not column.is_figure
    )
