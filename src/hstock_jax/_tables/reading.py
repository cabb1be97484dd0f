"""Where a table comes from, and how to take it from an unedited download."""

from typing import Any, Literal

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from hstock_jax._specs.fields import File, OneOrMore, Positive
from hstock_jax._specs.spec import Spec


class Reading(Spec):
    """What a user tells the reader."""

    file: File | None = None
    """A CSV, TSV, xlsx, xls, ods or Parquet file, relative to the file that names it."""
    rows: list[dict[str, Any]] | None = None
    """The table written out here, in place of a file."""
    frame: SkipJsonSchema[Any] = Field(default=None, repr=False)
    sheet: str | None = None
    """The sheet to read, where more than one could be meant."""
    columns: dict[str, OneOrMore] = Field(default_factory=dict)
    """Which of the file's columns means what. A list of columns is added up."""
    where: dict[str, OneOrMore] = Field(default_factory=dict)
    """Keep only rows that have one of these values in these columns of the file."""
    multiply: dict[str, Positive] | Positive | None = None
    """A unit multiplier for the table's amounts, or one for each named column."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the file does not tell it."""
    encoding: str | None = None
    """The text encoding, where it is not UTF-8, UTF-16 or Windows-1252."""
