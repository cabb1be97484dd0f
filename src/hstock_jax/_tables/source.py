"""The base of every spec that is a table, and the same reader for a user's own code."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, Literal, Self

from hstock_jax._errors import InputError, choice
from hstock_jax._lazy import pl
from hstock_jax._specs.numbers import Bounds
from hstock_jax._specs.overrides import TABLE_KEYS, as_table
from hstock_jax._specs.spec import Spec
from hstock_jax._tables.columns import Column
from hstock_jax._tables.options import TableOptions

if TYPE_CHECKING:
    from hstock_jax._tables.table import Table

Reader = Callable[["Source", Sequence[Column], dict[str, Any]], "Table"]
_reader: ContextVar[Reader | None] = ContextVar("reader", default=None)


@contextmanager
def tables_read_by(reader: Reader) -> Iterator[None]:
    """Within the block, `reader` answers every request for a table, perhaps with a part of it."""
    before = _reader.set(reader)
    try:
        yield
    finally:
        _reader.reset(before)


class Source(TableOptions):
    """A table: a file's path, a list of rows, or a data frame."""

    @classmethod
    def expand(cls, given: Any) -> Any:
        given = as_table(given)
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

    def table(self, *columns: Column, **options: Any) -> Table:
        """Read the given columns, from however many files; see `read.read`."""
        if reader := _reader.get():
            return reader(self, columns, options)
        return self.whole_table(columns, **options)

    def whole_table(self, columns: Sequence[Column], **options: Any) -> Table:
        # Imported here so that checking a config does not pay for loading polars.
        from hstock_jax._tables.joining import joined, tables

        return joined(tables(self, columns, **options))

    def sheets(self) -> dict[str, Self]:
        """This source for each visible sheet that holds a table of figures, by the sheet's name.

        They share one opening of the workbook. A file that has no sheets gives none.
        """
        from hstock_jax._tables.describe import data_sheets

        sources = {}
        for name, grid in data_sheets(self).items():
            sources[name] = self.model_copy(update={"sheet": name})
            sources[name]._sheet = grid
        return sources

    def read(self) -> pl.DataFrame:
        """The table, checked, under hstock's own column names."""
        raise NotImplementedError

    def without_table(self, **changes: Any) -> Self:
        """A copy that keeps only the fields of this kind of source, with changes."""
        kept = self.model_fields_set - set(Source.model_fields)
        return type(self)(**{name: getattr(self, name) for name in kept} | changes)

    def inlined(self) -> Spec:
        return self.without_table(rows=self.read().to_dicts())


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
    readers: dict[str, Any] = {"text": "text", "number": Bounds(percent=True), "year": "year"}
    columns = [
        Column(
            name,
            readers[choice(name, kind, readers)],
            gaps=True,
            amount=kind == "number",
            across=kind == "year",
        )
        for name, kind in kinds.items()
    ]
    found = Source.load(table, options).table(*columns)
    if found.source.add_up:
        found.refuse_repeats(*(column.name for column in columns if not column.is_figure))
    return found.checked()
