"""Where a table comes from, and how to take it from an unedited download."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field
from pydantic.json_schema import SkipJsonSchema

from hstock_jax._inputs.documents import TABLE_KEYS
from hstock_jax._inputs.fields import File, Positive
from hstock_jax._inputs.spec import Spec

if TYPE_CHECKING:
    import polars as pl

    from hstock_jax._inputs.tables.table import Table

OneOrMore = Annotated[
    tuple[str, ...],
    BeforeValidator(
        lambda given: given if isinstance(given, list | tuple) else (given,),
        json_schema_input_type=str | float | list[str | float],
    ),
]


class Source(Spec):
    """A table: a file's path, a list of rows, or a polars frame."""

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

    @classmethod
    def expand(cls, given: Any) -> Any:
        if isinstance(given, str | os.PathLike):
            return {"file": given}
        if isinstance(given, list | tuple):
            return {"rows": list(given)}
        if hasattr(given, "collect_schema"):
            return {"frame": given}
        if not isinstance(given, Mapping):
            raise ValueError("must name a file, or list its rows ([] for none)")
        return given

    @property
    def has_table(self) -> bool:
        return not (self.file is None and self.rows is None and self.frame is None)

    def check(self) -> None:
        self.check_options()
        if not self.has_table:
            raise ValueError('"file" is needed')

    def check_options(self) -> None:
        if sum(getattr(self, key) is not None for key in TABLE_KEYS) > 1:
            raise ValueError('give "file" or "rows", not both')
        options = self.model_fields_set & Source.model_fields.keys() - TABLE_KEYS
        if options and not self.has_table:
            raise ValueError(f'"{min(options)}" is for a table, and there is no "file"')

    def table(self, *columns: Any, **options: Any) -> "Table":
        """Read the given columns; see `tables.table.read`."""
        # Imported here so that checking a config does not pay for loading polars.
        from hstock_jax._inputs.tables.table import read

        return read(self, columns, **options)

    def read(self) -> "pl.DataFrame":
        """The table, checked, under hstock's own column names."""
        raise NotImplementedError

    def without_table(self, **changes: Any) -> Self:
        """A copy that keeps only the fields of this kind of source, with changes."""
        kept = self.model_fields_set - set(Source.model_fields)
        return type(self)(**{name: getattr(self, name) for name in kept} | changes)

    def inlined(self) -> Spec:
        return self.without_table(rows=self.read().to_dicts())
