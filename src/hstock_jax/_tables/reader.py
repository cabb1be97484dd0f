"""The one way to a study's tables. It opens each file once, and lists what was read."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from hstock_jax._errors import dotted, errors_under
from hstock_jax._files import SHIPPED
from hstock_jax._lazy import pl
from hstock_jax._specs.spec import Spec
from hstock_jax._specs.text import FileCache
from hstock_jax._tables.columns import InputColumn
from hstock_jax._tables.options import TableOptions

if TYPE_CHECKING:
    from hstock_jax._tables.table import Table
else:
    Table = Any  # Specs take it from here for their annotations, since its module loads polars.

_MOST_KEYS = 3


class TableRead(Spec):
    """A row of a study's `inputs`."""

    key: str
    file: Path | None
    """None for rows that are listed in the study, and for a data frame."""
    sheet: str | None
    range: str | None
    rows: int
    unit: str | None
    total: float | None
    """The sum of the table's first column of amounts, whose name is the `unit`."""

    @classmethod
    def of(cls, table: Table) -> Self:
        """Its row with no key, since several keys may name one table."""
        frame, file = table.frame, table.source.file
        unit = "dwellings" if "dwellings" in frame.columns else next(iter(table.amount_names), None)
        return cls(
            key="",
            file=file,
            sheet=table.layout.grid.sheet,
            range=str(table.layout.range) if file else None,
            rows=frame.height,
            unit=unit,
            total=frame.get_column(unit).sum() if unit else None,
        )


@dataclass(frozen=True)
class Reader:
    """Reads tables for the spec at one `key`. The readers under it share its files and its list."""

    files: FileCache = field(default_factory=FileCache)
    say: Callable[[str], None] = lambda sentence: None
    """Takes a sentence about what has just been read, for someone who is waiting."""
    key: str = ""
    used: list[tuple[str, Table | TableRead]] = field(default_factory=list)
    """The tables that have been read or only tried, each with its key."""

    @contextmanager
    def under(self, key: object) -> Iterator[Self]:
        """The reader for a part of the spec, whose errors are put under the part's key too."""
        with errors_under(str(key)):
            yield replace(self, key=dotted(self.key, key))

    def unlisted(self) -> Reader:
        """A reader whose tables are no part of the study's `inputs`."""
        return Reader(self.files)

    def table(self, source: TableOptions, *columns: InputColumn, **options: Any) -> Table:
        """Read some columns, from however many files. The options are those of `read.read`."""
        from hstock_jax._tables.read import join_tables

        return join_tables(self.read_sources(source, columns, **options))

    def read_sources(
        self, source: TableOptions, columns: Sequence[InputColumn], **options: Any
    ) -> list[Table]:
        """The source's own table, and then one for each column that comes from elsewhere."""
        # Imported here so that checking a config does not pay for loading polars.
        from hstock_jax._tables.read import read_sources

        parts = read_sources(source, columns, self.files, **options)
        for part in parts:
            self.record(part)
        return parts

    def record(self, table: Table) -> None:
        self.used.append((self.key, table))

    def relist(self, table: TableRead) -> None:
        """List a table that was read before, as a spec was loaded or a sweep was run."""
        self.used.append((dotted(self.key, table.key), table))

    def tables_read(self) -> list[tuple[TableRead, Table | None]]:
        """Each table of the user's that a study has used, once, with all the keys that name it."""
        keys: dict[TableRead, dict[str, None]] = {}
        tables: dict[TableRead, Table | None] = {}
        for key, entry in dict.fromkeys(self.used):
            if isinstance(entry, TableRead):
                row, table = entry.model_copy(update={"key": ""}), self.files.tables.get(entry)
            elif entry.usage.is_checked or entry.usage.has_faults:
                row, table = TableRead.of(entry), entry
            else:
                continue
            is_shipped = row.file and row.file.resolve().is_relative_to(SHIPPED / "data/raw")
            if row.rows and not is_shipped:
                keys.setdefault(row, {})[key] = None
                tables[row] = table
        names = {row: _join_keys(row_keys) for row, row_keys in keys.items()}
        return [(row.model_copy(update={"key": name}), tables[row]) for row, name in names.items()]

    def inputs(self) -> list[TableRead]:
        return [row for row, _ in self.tables_read()]


def _join_keys(keys: Iterable[str]) -> str:
    """List the keys that name a table. Scenarios' keys are shown only if there are no others."""
    keys = [key for key in keys if "scenarios" not in key.split(".")[:2]] or list(keys)
    more = f" and {len(keys) - _MOST_KEYS} more" if len(keys) > _MOST_KEYS else ""
    return ", ".join(key or "file" for key in keys[:_MOST_KEYS]) + more


def inputs_table(rows: Iterable[TableRead]) -> pl.DataFrame:
    """A study's table `inputs`."""
    texts = dict.fromkeys(("key", "file", "sheet", "range"), str)
    schema = texts | {"rows": int, "unit": str, "total": float}
    return pl.DataFrame([row.model_dump(mode="json") for row in rows], schema)
