"""Tell a source's format, and open it."""

import gzip
import io
import os
import re
import zlib
from functools import partial
from pathlib import Path

from hstock_jax import _limits
from hstock_jax._errors import InputError, collected_notes, quoted, suggestion
from hstock_jax._specs.text import FileCache, decode, missing_file, read_bytes
from hstock_jax._tables.formats import cubes, frames, text, workbooks
from hstock_jax._tables.grid import Grid, refuse_unreadable
from hstock_jax._tables.options import TableOptions


def open_grids(source: TableOptions, files: FileCache) -> list[Grid]:
    """The grids that may hold a source's table, the likeliest first."""
    if source.frame is not None:
        return [frames.frame_grid(source.frame)]
    if source.file is None:
        rows = source.rows or []
        texts = (text for row in rows[:1] for item in row.items() for text in item)
        place = next(filter(None, (getattr(text, "place", "") for text in texts)), None)
        return [frames.records_grid(rows, f"the list at {place}" if place else "the listed rows")]
    if not os.path.lexists(source.file):
        raise InputError(missing_file(source.file), key="")
    # Options that speak of cells, or of Eurostat's packed first heading, need the text as it is.
    as_text = bool(source.range or source.header_rows is not None or "\\" in "".join(source.where))
    data = files.once(source.file, partial(read_bytes, source.file, _limits.TABLE_BYTES))
    arguments = source.file, source.encoding, as_text and not data.startswith(workbooks.SIGNATURES)
    opened = files.once(arguments, partial(_grids_from_bytes, data, *arguments))
    if source.sheet is None:
        return opened
    sheets = {grid.sheet: grid for grid in opened if grid.sheet}
    sheet_name = source.sheet.strip().casefold()
    if named := [grid for sheet, grid in sheets.items() if sheet.strip().casefold() == sheet_name]:
        return named
    hint = suggestion(source.sheet, sheets)
    raise InputError(f"{source.file}: no sheet {quoted(source.sheet)}; {hint}", key="sheet")


def _grids_from_bytes(data: bytes, path: Path, encoding: str | None, as_text: bool) -> list[Grid]:
    name = str(path)
    if data.startswith(b"\x1f\x8b"):
        data = _decompress(data, name)
    if data.startswith(workbooks.SIGNATURES):
        return workbooks.sheet_grids(data, name)
    if data.startswith(b"PAR1"):
        return [frames.parquet_grid(data, name)]
    if codepage := re.search(rb'(?m)^CODEPAGE="([\w-]+)";', data[:2000]):
        # A PC-Axis file that an editor has saved again may be UTF-8, whatever it says.
        is_utf8 = data.decode(errors="replace").encode() == data
        encoding = encoding or ("utf-8" if is_utf8 else codepage[1].decode())
    with collected_notes() as notes:
        content = decode(data, path, encoding)
    text_grids = _grids_from_text(content, path, as_text)
    for grid in text_grids:
        grid.notes.extend(notes)
    return text_grids


def _grids_from_text(content: str, path: Path, as_text: bool) -> list[Grid]:
    name, suffix = str(path), path.suffix.lower()
    if suffix == ".json" or re.match(r'\s*(\[\s*)?\{\s*"', content):
        document = frames.parse_json(content, name)
        return cubes.json_stat_grids(document, name) or frames.json_grids(document, name)
    if suffix == ".px" or re.match(cubes.PC_AXIS, content[:100_000]):
        return [cubes.pc_axis_grid(content, name)]
    splits = text.delimited_grids(content, name)
    for split in () if as_text else splits:
        if cube := cubes.text_cube_grid(split, content[:5000]):
            return [cube]
    return splits


def _decompress(data: bytes, name: str) -> bytes:
    with refuse_unreadable(name, "gzip file", OSError, EOFError, zlib.error):
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(_limits.TABLE_BYTES + 1)
    if len(data) > _limits.TABLE_BYTES:
        limit = _limits.TABLE_BYTES // 2**20
        raise InputError(f"{name}: unpacks to more than the limit of {limit} MiB.")
    return data
