"""Where a table comes from, down to its range of cells, and how to read it without editing it."""

import re
from collections.abc import Mapping
from functools import reduce
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, Discriminator, Field, Tag
from pydantic.json_schema import SkipJsonSchema

from hstock_jax import _limits
from hstock_jax._specs.fields import File, OneOrMore, Positive
from hstock_jax._specs.spec import Spec
from hstock_jax._tables.columns import Yearly


def column_letters(column: int) -> str:
    """A column's name in a spreadsheet: A for column 0, and AA for 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def column_index(name: str) -> int:
    return reduce(lambda n, letter: 26 * n + ord(letter) - ord("A") + 1, name.upper(), 0) - 1


class Range(NamedTuple):
    """A rectangle of cells, edges included. Rows count from 1, and columns from 0."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read "B5:K40", or "B5:K" for every row from the fifth."""
        pattern = r"([A-Z]{1,3})(\d{1,8})?:([A-Z]{1,3})(\d{1,8})?"
        if not (match := re.fullmatch(pattern, re.sub(r"[\s$]", "", text.upper()))):
            raise ValueError("must be a range of cells, such as B5:K40")
        top, bottom = int(match[2] or 1), int(match[4] or _limits.TABLE_ROWS + 1)
        cells = cls(top, column_index(match[1]), bottom, column_index(match[3]))
        if cells.top > cells.bottom or cells.left > cells.right:
            raise ValueError("must run from the top left cell to the bottom right")
        return cells

    def __str__(self) -> str:
        return f"{column_letters(self.left)}{self.top}:{column_letters(self.right)}{self.bottom}"


def _checked_range(text: str) -> str:
    Range.parse(text)
    return text


def _column_source_tag(value: Any) -> str:
    return "elsewhere" if isinstance(value, Mapping | Spec) else "here"


def _add_up_tag(value: Any) -> str:
    # YAML reaches a spec as the text that was typed.
    is_switch = str(value).lower() in ("true", "false", "yes", "no", "on", "off")
    return "all" if is_switch else "named"


class _CommonOptions(Spec):
    file: File | None = None
    """A text table, workbook, JSON, PC-Axis or Parquet file, relative to the file that names it."""
    sheet: str | None = None
    """The sheet to read, where more than one could be meant."""
    range: Annotated[str, AfterValidator(_checked_range)] | None = None
    """The table's cells, headings included, such as B5:K40."""
    header_rows: Annotated[int, Field(ge=0, le=_limits.HEADER_ROWS)] | None = None
    """How many rows at the top of the range are headings. All the rest are then data."""
    where: dict[str, OneOrMore] = Field(default_factory=dict)
    """Keep only figures that have one of these labels under these headings of the file."""
    add_up: Annotated[
        Annotated[bool, Tag("all")] | Annotated[OneOrMore, Tag("named")],
        Discriminator(_add_up_tag),
    ] = False
    """Add up rows that differ only under these headings; or, if true, all that repeat."""
    yearly: dict[str, Yearly] | Yearly | None = None
    """How months or quarters make a year, for all columns or each. Annual rates need `mean`."""
    multiply: dict[str, Positive] | Positive | None = None
    """A unit multiplier for the table's amounts, or one for each named column."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the file does not tell it."""
    encoding: str | None = None
    """The text encoding, where it is not UTF-8, UTF-16 or Windows-1252."""


class OtherSource(_CommonOptions):
    """A column from another file, sheet or range, which is joined to the table on its labels."""

    column: OneOrMore = ()
    """What it is called there. A list is added up."""
    columns: dict[str, OneOrMore] = Field(default_factory=dict)
    """What the labels, such as the year, are called there."""


class TableOptions(_CommonOptions):
    """Everything that a user can tell the reader about one table."""

    rows: list[dict[str, Any]] | None = None
    """The table written out here, in place of a file."""
    frame: SkipJsonSchema[Any] = Field(default=None, repr=False)
    columns: dict[
        str,
        Annotated[
            Annotated[OneOrMore, Tag("here")] | Annotated[OtherSource, Tag("elsewhere")],
            Discriminator(_column_source_tag),
        ],
    ] = Field(default_factory=dict)
    """Which of the file's labels means what. A list is added up; a mapping names another source."""

    def __eq__(self, other: object) -> bool:
        # With `==`, frames compare cell by cell, which gives no single answer.
        if not isinstance(other, TableOptions) or self.frame is other.frame:
            return super().__eq__(other)
        is_comparable = type(self.frame) is type(other.frame) and hasattr(self.frame, "equals")
        is_same = is_comparable and self.frame.equals(other.frame)
        return is_same and self == other.model_copy(update={"frame": self.frame})

    @property
    def named(self) -> dict[str, tuple[str, ...]]:
        """The columns that the user named in this table itself."""
        return {name: labels for name, labels in self.columns.items() if isinstance(labels, tuple)}

    @property
    def added(self) -> tuple[str, ...]:
        """The headings under which rows may differ, and still be added up."""
        return () if isinstance(self.add_up, bool) else self.add_up

    def other_sources(self) -> dict[str, "TableOptions"]:
        """The source of each column that has one of its own."""
        sources = {}
        for name, source in self.columns.items():
            if isinstance(source, OtherSource):
                shared = () if source.file else ("file", "sheet", "decimal", "encoding")
                options = {key: getattr(self, key) for key in shared}
                options |= {key: getattr(source, key) for key in source.model_fields_set}
                labels = options.pop("column", ())
                options["columns"] = source.columns | ({name: labels} if labels else {})
                sources[name] = TableOptions.model_construct(**options)
        return sources
