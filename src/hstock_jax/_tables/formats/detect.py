"""Tell a source's format, and open it."""

import re
from functools import lru_cache
from pathlib import Path

from hstock_jax import _limits
from hstock_jax._errors import InputError, collected_notes, quoted, suggestion
from hstock_jax._specs.text import decode, read_bytes
from hstock_jax._tables.formats import frames, records, text, workbooks
from hstock_jax._tables.grid import Grid
from hstock_jax._tables.options import TableOptions


def grids(source: TableOptions) -> list[Grid]:
    """The grids that may hold a source's table, the likeliest first."""
    if source.frame is not None:
        return [frames.of_frame(source.frame)]
    if source.file is None:
        rows = source.rows or []
        texts = (text for row in rows[:1] for item in row.items() for text in item)
        place = next(filter(None, (getattr(text, "place", "") for text in texts)), None)
        return [records.of_records(rows, f"the list at {place}" if place else "the listed rows")]
    found = _opened(read_bytes(source.file, _limits.TABLE_BYTES), source.file, source.encoding)
    if source.sheet is None:
        return found
    sheets = {grid.sheet: grid for grid in found if grid.sheet}
    wanted = source.sheet.strip().casefold()
    if named := [grid for sheet, grid in sheets.items() if sheet.strip().casefold() == wanted]:
        return named
    raise InputError(
        f"{source.file}: no sheet {quoted(source.sheet)}; {suggestion(source.sheet, sheets)}"
    )


def release() -> None:
    """Let go of the last file's cells."""
    _opened.cache_clear()


# A study may put several questions to one file before one is answered, as a fit does.
@lru_cache(maxsize=1)
def _opened(data: bytes, path: Path, encoding: str | None) -> list[Grid]:
    name = str(path)
    if data.startswith(workbooks.SIGNATURES):
        return workbooks.sheets(data, name)
    if data.startswith(b"PAR1"):
        return [frames.of_parquet(data, name)]
    with collected_notes() as notes:
        content = decode(data, path, encoding)
    is_json = path.suffix.lower() == ".json" or re.match(r'\s*(\[\s*)?\{\s*"', content)
    found = records.of_json(content, name) if is_json else text.splits(content, name)
    for grid in found:
        grid.notes.extend(notes)
    return found
