"""Read a block's rows of headings as labels: which columns they spread over, and what each is."""

import re
from collections.abc import Sequence
from dataclasses import replace

from hstock_jax._errors import listed
from hstock_jax._tables import kinds
from hstock_jax._tables.blocks import Block
from hstock_jax._tables.columns import REMARKS, Heading, bare, positions
from hstock_jax._tables.layout import Layout, same_labels
from hstock_jax._tables.question import Question, fits
from hstock_jax._tables.turning import unpivoted

_WORDS_AND_YEAR = r"(\D*?)[\W_]*((?:1[5-9]|2[0-3])\d\d(?:[-/]\d\d)?)[\W_]*(?:YR\d{4}\]|(\D*))"
Levels = dict[str, list[str]]
"""By the place of each row of headings, such as "row 2", its label for each column."""


def made_long(block: Block, question: Question) -> Layout | None:
    """The block with its headings as labels of its rows, if the study has a use for any."""
    layout, levels = block.layout, _with_years_apart(block.levels)
    spread = _spread(layout, levels, question)
    aside = _beside_the_dates(levels, spread)
    if not (spread := [i for i in spread if i not in aside]):
        return None
    names = [Heading(_name(place, levels, spread, layout, question), place) for place in levels]
    keys = [column for column in question.labels if column.across or not column.optional]
    if not (
        any(name.labels for name in names)
        or any(positions(selector, names) for selector in question.selectors)
        or any(fits(key, [level[i] for i in spread]) for key in keys for level in levels.values())
    ):
        return None
    if aside:
        left_out = listed(layout.headings[i] for i in aside)
        layout = layout.noting(f"the figures under {left_out} are left out, having no date")
    taken = {label for name in names for label in name.labels}
    headings = [
        Heading(()) if i in aside else Heading(tuple(x for x in labels if x not in taken), place)
        for i, (labels, place) in enumerate(layout.headings)
    ]
    # The corner may say what the figures are, or their unit.
    corner = Heading(tuple(label for each in headings[: spread[0]] for label in each.labels))
    named = dict(zip(names, levels.values(), strict=True))
    return unpivoted(replace(layout, headings=headings), spread, named, corner)


def _with_years_apart(rows: dict[int, list[str]]) -> Levels:
    """The levels, with headings such as "Dwellings 2010" as two: words, and a year."""
    levels = {f"row {number}": level for number, level in rows.items()}
    if any(kinds.is_dated(label) for level in levels.values() for label in level):
        return levels
    for place, level in levels.items():
        words, years = map(list, zip(*map(_words_and_year, level), strict=True))
        if len(set(filter(None, years))) > 1:
            return levels | {place: words, f"year in {place}": years}
    return levels


def _words_and_year(label: str) -> tuple[str, str]:
    found = re.fullmatch(_WORDS_AND_YEAR, label[:200])
    return (f"{found[1]} {found[3] or ''}".strip(), found[2]) if found else (label, "")


def _spread(layout: Layout, levels: Levels, question: Question) -> list[int]:
    """The columns of figures, as against those of stubs."""
    matches = (question.match(column, layout.headings) for column in question.labels)
    stubs = {0, *(i for parts in matches for places in parts for i in places)}
    stubs |= {i for name in question.selectors for i in positions(name, layout.headings)}

    def is_spread(i: int) -> bool:
        if any(kinds.is_dated(level[i]) for level in levels.values()):
            return True
        values = kinds.sample(layout.cells(i))
        return i not in stubs and (not values or any(map(kinds.is_figure, values)))

    return [
        i
        for i, (labels, _) in enumerate(layout.headings)
        if labels and not re.fullmatch(REMARKS, bare(labels[-1])) and is_spread(i)
    ]


def _beside_the_dates(levels: Levels, spread: Sequence[int]) -> list[int]:
    """The columns among or after years that are not years, such as a change or a total."""
    for level in levels.values():
        dated = [i for i in spread if kinds.period_in(level[i])]
        if len(dated) < 2 and not any(kinds.is_dated(level[i]) for i in dated):
            continue
        rest = [i for i in spread if i not in dated]
        if not any(kinds.is_span(level[i]) for i in dated):
            return rest
        # Among periods, "Unknown" is a part of the whole, and must not slip away.
        return [i for i in rest if i < dated[0] or re.search(rf"{kinds.RELATIVE}|^all\b", level[i])]
    return []


def _name(
    place: str, levels: Levels, spread: Sequence[int], layout: Layout, question: Question
) -> tuple[str, ...]:
    """What a level is called, if the study knows it: by its corner, or by a label that spans it."""
    across = [levels[place][i] for i in spread if levels[place][i]]
    for i in reversed(range(spread[0])):
        if _names_level(levels[place][i], across, kinds.sample(layout.cells(i)), question):
            return (levels[place][i],)
    others = ({level[i] for i in spread} for other, level in levels.items() if other != place)
    names = [labels.pop() for labels in others if len(labels) == 1]
    # Years need no heading to be chosen by.
    are_years = kinds.mostly(
        [kinds.is_dated(label) and not kinds.is_span(label) for label in across]
    )
    if are_years and not positions("year", layout.headings):
        names += [name for name in question.source.where if bare(name) == "year"]
    return tuple(name for name in names if _names_level(name, across, [], question))[:1]


def _names_level(name: str, across: Sequence[str], down: Sequence[str], question: Question) -> bool:
    """Whether a name belongs to the labels across from it, rather than to those below it."""
    for selector in question.selectors:
        if positions(selector, [Heading((name,))]):
            values = question.source.where.get(selector)
            if values is None:
                return not down
            return any(same_labels(v, across) and not same_labels(v, down) for v in values)
    stubs_name_figures = question.names_in(down, *question.figures)
    return any(
        fits(column, across) and (stubs_name_figures or not fits(column, down))
        for column in question.labels
        if question.names_in([name], column)
    )
