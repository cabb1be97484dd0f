"""The base of every spec that is a table, and the same reader for a user's own code."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, Self

from hstock_jax._errors import InputError, choice
from hstock_jax._lazy import pl
from hstock_jax._specs.numbers import Bounds
from hstock_jax._specs.overrides import TABLE_KEYS, as_table
from hstock_jax._specs.spec import Spec
from hstock_jax._tables.columns import InputColumn
from hstock_jax._tables.options import TableOptions
from hstock_jax._tables.reader import Reader


class Source(TableOptions):
    """A table: a file's path, a list of rows, or a data frame."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        value = as_table(value)
        if not isinstance(value, Mapping):
            raise ValueError("must name a file, or list its rows ([] for none)")
        return value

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

    def read(self, reader: Reader) -> pl.DataFrame:
        """The table, checked, under hstock's own column names."""
        raise NotImplementedError

    def without_table(self, **changes: Any) -> Self:
        """A copy that keeps only the fields of this kind of source, with changes."""
        kept = self.model_fields_set - set(Source.model_fields)
        return type(self)(**{name: getattr(self, name) for name in kept} | changes)

    def resolved(self, reader: Reader) -> Spec:
        return self.without_table(rows=self.read(reader).to_dicts())


def read_table(
    table: Any,
    kinds: Mapping[str, Literal["text", "number", "year"]],
    **options: Any,
) -> pl.DataFrame:
    """Read some columns of a table the way hstock reads its own inputs. Missing cells are null.

    Args:
        table: The path of a table file, or a frame of polars, pandas or Arrow.
        kinds: The columns wanted, each as "text", "number" or "year".
        options: A table's keys in config, such as `sheet`, `range`, `columns` or `where`.

    Example:
        >>> import hstock_jax
        >>> import polars as pl
        >>> wide = pl.DataFrame({"Year": ["2020", "2021"], "Stock": ["1 200", "1 250"]})
        >>> hstock_jax.read_table(wide, {"year": "year", "stock": "number"}).rows()
        [(2020, 1200.0), (2021, 1250.0)]
    """
    if not isinstance(kinds, Mapping):
        raise InputError('kinds: must be a dict, such as {"year": "year", "stock": "number"}.')
    column_kinds: dict[str, Any] = {"text": "text", "number": Bounds(percent=True), "year": "year"}
    columns = [
        InputColumn(
            name,
            column_kinds[choice(name, kind, column_kinds)],
            gaps=True,
            amount=kind == "number",
            across=kind == "year",
        )
        for name, kind in kinds.items()
    ]
    parsed = Reader().table(Source.load(table, options), *columns)
    if parsed.source.add_up:
        parsed.refuse_repeats(*(column.name for column in columns if not column.is_figure))
    return parsed.checked()
