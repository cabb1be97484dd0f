"""The columns that a study asks for, and how a file's labels are matched to them."""

import json
import re
import unicodedata
from collections.abc import Callable, Container, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from hstock_jax._errors import InputError
from hstock_jax._specs.numbers import Bounds

_BRACKETS = r"\([^)]*\)|\[[^\]]*\]"

Yearly = Literal["sum", "mean", "first", "last"]
"""The ways to make one figure for a year from those of its months or quarters."""


class ColumnsNotFoundError(InputError):
    """No table in the source has the columns asked for."""


@dataclass(frozen=True)
class InputColumn:
    """A column that a study requests, with the rules for finding and reading it."""

    name: str
    kind: Bounds | Literal["text", "year", "period", "date"] = "text"
    aliases: str = ""
    """A pattern for other headings, in lower case with no spaces or punctuation."""
    _: KW_ONLY
    optional: bool = False
    """The file may lack the column."""
    gaps: bool = False
    """Its cells may be empty."""
    unknown: bool = False
    """Its years or periods may be "Unknown" or "Not stated", which are read as year 0."""
    amount: bool = False
    """It can be added up, and a source's single unit multiplier applies to it."""
    across: bool = False
    """It labels the figures, so it may run along the top, or be known by its values alone."""
    labels: tuple[str, ...] = ()
    """The values by which a column of text is known, such as a study's types."""

    yearly: Yearly | None = None
    """How its months or quarters make a year: a flow's add up, and a stock's first is taken."""

    @property
    def is_figure(self) -> bool:
        return isinstance(self.kind, Bounds) and not self.across


YEAR_COLUMN = InputColumn(
    "year", "year", "years|period|time(period)?|date|quarter|month", across=True
)


class ColumnHeading(NamedTuple):
    """The labels above a column, from the top down, and its place, such as "column B"."""

    labels: tuple[str, ...]
    place: str = ""

    @property
    def is_column(self) -> bool:
        """Whether it is one of the sheet's own columns, rather than made from its headings."""
        return self.place.startswith("column")

    def matches(self, pattern: str) -> bool:
        """Whether it, or one of its labels, matches a pattern in the form of `heading_key`."""
        return any(re.fullmatch(pattern, heading_key(label)) for label in (*self.labels, str(self)))

    def __str__(self) -> str:
        return " / ".join(self.labels) or self.place


@lru_cache(maxsize=2**14)
def alphanumeric(heading: str) -> str:
    """A heading without its case, spacing or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).casefold())


def label_key(label: str) -> str:
    """A label without its case, extra spaces, curly apostrophes or closing full stop."""
    label = label.replace("\u2019", "'")
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")


@lru_cache(maxsize=2**14)
def without_unit(heading: str) -> str:
    return re.sub(_BRACKETS, "", heading[:500]).strip()


@lru_cache(maxsize=2**14)
def heading_key(heading: str) -> str:
    """A heading without its case, spacing, punctuation, brackets or footnote marks."""
    return alphanumeric(re.sub("(?<!m)[¹²³⁴⁵⁶⁷⁸⁹⁾]+$", "", without_unit(heading)))


def yaml_label(label: str) -> str:
    """A label as it must be typed between YAML's brackets."""
    is_plain = re.fullmatch(
        r"(?i)(?!(true|false|null|yes|no|on|off)$)[^\W\d][\w ./-]*|[1-9]\d*", label
    )
    return label if is_plain else json.dumps(label, ensure_ascii=False)


@lru_cache(maxsize=2**14)
def bracketed_text(label: str) -> str:
    """What a label has in brackets, such as "flat" in "Roof (flat)"."""
    return alphanumeric("".join(re.findall(_BRACKETS, label[:500])))


def find_by_name(name: str, headings: Sequence[ColumnHeading]) -> list[int]:
    """Find a name among headings: as a whole heading, or else as one of a heading's labels.

    Case and punctuation may differ. One of the two may have a unit in brackets that the other
    lacks, but "Roof (flat)" never matches "Roof (pitched)".
    """

    def matches(label: str, simplify: Callable[[str], str]) -> bool:
        if simplify is heading_key and bracketed_text(name) and bracketed_text(label):
            return False
        return simplify(label) == simplify(name) != ""

    for simplify in (str.strip, alphanumeric, heading_key):
        in_full = [i for i, heading in enumerate(headings) if matches(str(heading), simplify)]
        if matching := in_full or [
            i
            for i, heading in enumerate(headings)
            if any(matches(label, simplify) for label in (*heading.labels, heading.place))
        ]:
            return matching
    return []


def blank_headings(headings: Sequence[ColumnHeading], taken: Container) -> list[ColumnHeading]:
    """Blank the headings at the `taken` positions, so that no other name can match them."""
    return [ColumnHeading(()) if i in taken else heading for i, heading in enumerate(headings)]


def find_by_pattern(pattern: str, headings: Sequence[ColumnHeading]) -> list[int]:
    """The positions of the headings that have a label matching a pattern."""
    return [i for i, heading in enumerate(headings) if heading.matches(pattern)]
