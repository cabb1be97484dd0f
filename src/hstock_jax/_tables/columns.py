"""The columns that a reader asks for, and how a file's headings are matched to them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from hstock_jax._specs.numbers import Bounds
from hstock_jax._tables.reading import Reading

_BRACKETS = r"\([^)]*\)|\[[^\]]*\]"


@dataclass(frozen=True)
class Column:
    name: str
    kind: Bounds | Literal["text", "year", "period", "date"] = "text"
    aliases: str = ""
    """A pattern for other headings, in lower case with no spaces or punctuation."""
    optional: bool = field(default=False, kw_only=True)
    """The file may lack the column."""
    gaps: bool = field(default=False, kw_only=True)
    """Its cells may be empty."""
    amount: bool = field(default=False, kw_only=True)
    """A source's single unit multiplier applies to it."""
    across: bool = field(default=False, kw_only=True)
    """Its values may run across the top of the file instead of down a column."""


YEAR_COLUMN = Column("year", "year", "years|period|time|date", across=True)


def squeezed(heading: str) -> str:
    """A heading without its case, spacing or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).casefold())


def without_unit(heading: str) -> str:
    return re.sub(_BRACKETS, "", heading[:500]).strip()


def unit_of(heading: str) -> str:
    found = re.findall(rf"{_BRACKETS}|%|(?<![a-z])(?:pct|percent)$", heading[:500].lower())
    return " ".join(part.strip("()[]") for part in found)


def positions(heading: str, headings: Sequence[str]) -> list[int]:
    """Where a heading that the user named stands; its unit may have been left off."""
    for simplify in (str.strip, squeezed, lambda text: squeezed(without_unit(text))):
        wanted = simplify(heading)
        if found := [i for i, other in enumerate(headings) if wanted and simplify(other) == wanted]:
            return found
    return []


def match(column: Column, headings: Sequence[str], source: Reading) -> list[list[int]]:
    """For each of the file's columns that makes up `column`, the positions that could be it."""
    if column.name in source.columns:
        return [positions(heading, headings) for heading in source.columns[column.name]]
    taken = {i for named in source.columns.values() for h in named for i in positions(h, headings)}
    free = ["" if i in taken else heading for i, heading in enumerate(headings)]
    found = positions(column.name, free)
    if not found and column.aliases:
        pattern = f"(?:{column.aliases}|{squeezed(column.name)})(?:pct|percent)?"
        bare = [squeezed(without_unit(heading)) for heading in free]
        found = [i for i, heading in enumerate(bare) if re.fullmatch(pattern, heading)]
    return [found]


def lacking(columns: Sequence[Column], headings: Sequence[str], source: Reading) -> list[str]:
    """The headings that are needed and are not among `headings`."""
    lacked = [heading for heading in source.where if not positions(heading, headings)]
    for column in columns:
        if column.name in source.columns or not column.optional:
            names = source.columns.get(column.name, (column.name,))
            found = match(column, headings, source)
            lacked += [name for name, places in zip(names, found, strict=True) if not places]
    return lacked
