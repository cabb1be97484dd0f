"""The units in a table's labels, such as "thousands" or "%", and what they multiply it by."""

import re
from collections.abc import Iterator

import polars as pl

from hstock_jax._errors import InputError, listed, note, quoted
from hstock_jax._specs.numbers import Bounds
from hstock_jax._tables.cells import constant_label, sample
from hstock_jax._tables.columns import ColumnHeading, InputColumn, find_by_pattern
from hstock_jax._tables.grid import STORED
from hstock_jax._tables.layout import Layout

_THOUSAND = (
    "thousands?|tausend|tsd|tusen(tal)?|tusinde?r?|milliers|miles de \\w+|duizend(en)?|tuhatta"
)
_MILLION = "millions?|millionen|millones|mil[lj]+oe?n(er)?|mln"
_COUNTED = "persons|people|inhabitants|households|dwellings|homes|units|m2|m²"
_ONE_AND_ZEROS = "1[ .,']?000([ .,']?000)?"
_SCALES = {
    rf"{_MILLION}|\bmio(_|\b)|1[ .,']?000[ .,']?000": 1e6,
    rf"{_THOUSAND}|^(en )?miles$|^ths(_|$)|\b1[ .,']?000\b|x ?1[ .,']?000\b": 1e3,
    r"(?<![\d,. ])'?000s?\b|^k[$€£]|[$€£]k$": 1e3,
    r"%|\bpct\b|per ?cent|^pch?_": 0.01,
}
"""What the numbers are multiplied by, for each pattern in a unit."""
_MULTIPLE = (
    rf"((in|i|en) )?({_THOUSAND}|{_MILLION}|'?000s?)\.?( of \w+| ({_COUNTED}))?"
    rf"|(x ?|(in|i|en) ){_ONE_AND_ZEROS}( of \w+| ({_COUNTED}))?"
    rf"|1[ .]?000( ({_COUNTED})|-tal)|en miles|in mio\.?"
)
_BARE_UNIT = (
    rf"(?i){_MULTIPLE}|((in|i|en) )?per ?cent(age)?( of \w+)?"
    r"|x 10\^-?\d|(ths|mio)(_\w+)?|pch?_\w+|(\w+ )?(per |/ ?)(month|week|m2|m²)"
)
_SCALE_IN_TITLE = (
    r"(?i)(?<!per )(thousands|millions|tausend|milliers|(x ?|\bin )1[ .,]?000|'000|\b000s)"
)
_OTHER_BASIS = r"month|week|(per |/ ?)(m2|m²|sq)"
_UNITS = "units?|unitofmeasure(ment)?|uom|eenheid|einheit|scalarfactor"


def is_unit(label: str) -> bool:
    return bool(re.fullmatch(_BARE_UNIT, label[:500]))


def unit_in(label: str) -> str:
    """The unit that a label is, or that it gives in brackets or at its end."""
    text = label[:500].lower()
    if is_unit(text):
        return text
    units = re.findall(r"\([^)]*\)|\[[^\]]*\]|%|(?<![a-z])(?:pct|percent)$", text)
    if last := re.search(rf"(?:, |(?<=[^\W\d]) (?=(?:in|i|en) |x ?1))({_MULTIPLE})$", text):
        units.append(last[1])
    return " ".join(part.strip("()[]") for part in units)


def unit_columns(layout: Layout) -> list[int]:
    """The positions of labels, such as "thousands", that give the unit of their row's figures."""
    matched, named = layout.matched(), find_by_pattern(_UNITS, layout.headings)
    return [
        i
        for i in range(len(layout.headings))
        if i not in matched and (i in named or any(map(is_unit, sample(layout.cells(i)))))
    ]


def unit_factor(layout: Layout, column: InputColumn, position: int) -> float:
    """What a column's numbers are multiplied by, as its heading or its rows' own unit says."""
    labels = layout.headings[position].labels
    if column.amount:
        labels = tuple(dict.fromkeys((*labels, *_row_units(layout))))
    heading, name = ColumnHeading(labels, layout.headings[position].place), layout.grid.name
    unit = " ".join(map(unit_in, labels)).strip()
    factor, cells = _scale_of(unit), layout.cells(position).fill_null("")
    assert isinstance(column.kind, Bounds)
    problem = None
    if (column.kind.unit or column.name == "cost") and re.search(_OTHER_BASIS, unit):
        problem = "is in another unit"
    elif factor > 1 and re.search(r"(\bper|/) ?(1|thousand|million)", unit):
        problem = "is a rate, where an amount belongs"
    elif factor < 1 and not column.kind.percent:
        problem = "is a percentage, where an amount belongs"
    elif factor < 1 and cells.filter(cells.str.contains(r"[1-9]")).str.contains("%").all():
        factor = 1.0
    elif factor < 1 and cells.str.contains("%").any():
        problem = "has a percent sign in some cells and not in others"
    elif factor < 1 and layout.grid.has_header and cells.str.starts_with(STORED).any():
        # A frame that was read from a spreadsheet has 0.015 for a cell that showed 1.5%.
        numbers = cells.str.strip_prefix(STORED).cast(pl.Float64, strict=False)
        if not (numbers.abs() > 1).any():
            problem = "could hold percentages (0.01) or fractions (1)"
    if problem:
        raise InputError(
            f"{name}: column {quoted(heading)} {problem}. "
            f'Say what to multiply it by, as "multiply: {{{column.name}: ...}}".'
        )
    if factor != 1:
        sentence = f"column {quoted(heading)} is multiplied by {factor:,g}, as its heading says."
        note("unit-applied", sentence, name)
    elif column.amount:
        _note_distant_units(layout, column)
    return factor


def _scale_of(unit: str) -> float:
    if power := re.search(r"x 10\^(-?\d)", unit):
        return 10.0 ** int(power[1])
    return next((factor for pattern, factor in _SCALES.items() if re.search(pattern, unit)), 1.0)


def _row_units(layout: Layout) -> Iterator[str]:
    """The unit that the rows give for themselves, which must be the same in all."""
    for i in unit_columns(layout):
        units = list(layout.labels(i).unique(maintain_order=True).head(100))
        if len({_scale_of(unit_in(unit)) for unit in units}) > 1:
            raise InputError(
                f"{layout.grid.name}: its rows are in different units ({listed(units)}). "
                f'Choose by {quoted(layout.headings[i])} under "where".'
            )
        yield from filter(unit_in, units[:1])


def _note_distant_units(layout: Layout, column: InputColumn) -> None:
    """Note a unit in a title or label. It may be meant for other figures, so is not applied."""
    labels = [label for i in layout.unread() for label in constant_label(layout.cells(i))]
    for title in (*layout.titles, *layout.headings[0].labels, *labels):
        if match := re.search(_SCALE_IN_TITLE, title[:500]):
            note(
                "scale-in-title",
                f"{quoted(title)} speaks of {match[1].lower()}, but {column.name} is "
                'read as it stands. "multiply" scales it.',
                layout.grid.name,
            )
