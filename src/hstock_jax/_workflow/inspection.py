"""What hstock finds in a table file, or makes of a study's tables."""

import os
import textwrap
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from hstock_jax._errors import InputError, collected_notes, note, printable, tell
from hstock_jax._output.layouts import plain_table
from hstock_jax._specs.documents import read_yaml
from hstock_jax._specs.fields import is_yaml
from hstock_jax._specs.spec import Spec, located
from hstock_jax._studies.registry import KINDS, kind_called
from hstock_jax._tables import describe
from hstock_jax._tables.reader import Reader, inputs_table
from hstock_jax._tables.source import Source
from hstock_jax._workflow.config import Config, studies

_SHOWN_ROWS, _SHOWN_COLUMNS, _CELL_WIDTH = 5, 7, 24
_PARAGRAPH = textwrap.TextWrapper(100, "  ", "    ", break_on_hyphens=False)


@dataclass(frozen=True, repr=False)
class Inspection:
    """The results of `inspect`. It prints as the command does."""

    tables: list[describe.TableDescription]
    """Each has its `place`, `range`, `frame`, lines `about` it, and the `yaml` that selects it."""
    fault: str = ""
    """Why a study's tables could not all be read, if they could not."""

    def summary(self) -> pl.DataFrame:
        """A row for each table. A study's also have the other columns of its `inputs`."""
        rows = []
        for table in self.tables:
            columns = "; ".join(table.frame.columns)
            rows.append((table.place, table.range, table.frame.height, columns, table.yaml))
        summary = pl.DataFrame(rows, ["place", "range", "rows", "columns", "yaml"], orient="row")
        inputs = inputs_table(table.read for table in self.tables if table.read)
        return summary.hstack(inputs.drop("range", "rows")) if inputs.height else summary

    def __repr__(self) -> str:
        return "\n".join("\n".join([*_description_lines(table), ""]) for table in self.tables)


def inspect(
    file: str | os.PathLike[str],
    *,
    kind: str | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Inspection:
    """The tables in a file; or, for a YAML study, each table that it names, as it is understood.

    Args:
        file: A table file, or a study, model or config in YAML.
        kind: The kind of study or its command, such as "fit". With a table file, it shows what
            that study would make of it. The default is to tell from a YAML file's keys.
        overrides: Changes to the study by dotted key, or a table's options, such as `sheet`.

    Example:
        >>> import hstock_jax
        >>> files = hstock_jax.init("my-study")
        >>> len(hstock_jax.inspect("my-study/data/examples/illustrative-stock.csv").tables)
        1
    """
    if not (kind or is_yaml(file)):
        return Inspection(list(describe.tables_in_file(Source.load(file, overrides))))
    attempts = []
    for spec, resolve in _readings(file, kind):
        reader, fault, loaded = Reader(), "", None
        with collected_notes() as notes:
            try:
                with located(file, overrides):
                    resolve(loaded := spec.load(file, overrides, files=reader.files), reader)
            except InputError as error:
                fault = str(error)
        tables = [describe.study_input(*read) for read in reader.tables_read() if read[0].file]
        progress = not fault, loaded is not None, len(tables)
        attempts.append((progress, Inspection(tables, fault), notes))
        if not fault:
            break
    _, best, notes = max(attempts, key=lambda attempt: attempt[0])
    tell(*notes)
    if best.fault and not best.tables:
        raise InputError(best.fault)
    if not best.tables:
        note("no-tables", "it names no table file.", str(file))
    return best


def _readings(file: Any, kind: str | None) -> list[tuple[type[Spec], Callable[[Any, Reader], Any]]]:
    """The kinds of spec that a file could be, each with what reads its tables."""
    if kind:
        named = kind_called(kind)
        return [(named.spec, named.resolve)]
    document = read_yaml(Path(file))
    keys = {str(key).split(".")[0] for key in document} if isinstance(document, Mapping) else set()
    by_spec = {declared.spec: declared.resolve for declared in reversed(KINDS.values())}
    readings = {Config: _check_studies} | by_spec
    # "file" is the base of a model, or the table of a fit or a valuation.
    unknown = {spec: len(keys - spec.model_fields.keys() - {"file"}) for spec in readings}
    likely = [item for item in readings.items() if unknown[item[0]] == min(unknown.values())]
    return sorted(likely, key=lambda item: not (issubclass(item[0], Source) and "file" in keys))


def _check_studies(config: Config, reader: Reader) -> None:
    faults = []
    for study in studies(config):
        if any(path.parts[0] == "results" and not path.exists() for path in study.spec.files()):
            note("not-built", "not shown, as it needs a result that is not yet built.", study.id)
            continue
        try:
            with reader.under("" if study.parts else study.key) as inner:
                study.kind.resolve(study.spec, inner)
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))


def _description_lines(table: describe.TableDescription) -> Iterator[str]:
    frame = table.frame
    size = f", {table.range}: {frame.height:,} row{'' if frame.height == 1 else 's'}"
    yield printable(table.place) + (size if table.range else "")
    yield from (_PARAGRAPH.fill(printable(line)) for line in table.about)
    if frame.height:
        # A file may have a hundred columns, but each of a study's is there to be checked.
        cells = _first_cells(frame, _SHOWN_COLUMNS if table.yaml else frame.width)
        yield "\n" + textwrap.indent(plain_table(cells), "    ").rstrip()
    if table.yaml:
        yield f"\n  Select it with: {printable(table.yaml)}"


def _first_cells(frame: pl.DataFrame, columns: int) -> list[list[str]]:
    def short(value: Any) -> str:
        text = f"{value:.10g}" if isinstance(value, float) else " ".join(str(value).split())
        text = text[: _CELL_WIDTH - 3] + "..." if len(text) > _CELL_WIDTH else text
        return "" if value is None else text

    more = ["..."] if frame.width > columns else []
    rows = [frame.columns, *frame.head(_SHOWN_ROWS).rows()]
    return [[*map(short, row[:columns]), *more] for row in rows]
