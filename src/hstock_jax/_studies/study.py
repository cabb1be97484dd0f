"""Any kind of study, run in this process, with its results in one object."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from hstock_jax._errors import InputError, Note, collected_notes
from hstock_jax._lazy import LazyTables, pl
from hstock_jax._output.layouts import fitted_table, whole_table
from hstock_jax._output.settings import FigureSettings
from hstock_jax._specs.overrides import options_set
from hstock_jax._specs.spec import located
from hstock_jax._studies.kind import INPUTS, Kind, Results
from hstock_jax._studies.registry import KINDS, kind_called
from hstock_jax._studies.reporting import Reported, check_report_path, write_report
from hstock_jax._tables.reader import Reader, inputs_table


def study(kind: str, spec: Any = None, *, overrides: Mapping[str, Any] | None = None) -> "Study":
    """A study's tables, charts, findings and notes. It shows itself in a notebook.

    Args:
        kind: A command, such as "appraise"; or its noun, such as "appraisal"; or "papers".
        spec: What that command takes: a file, its contents, or a finished sweep's folder.
        overrides: Changes to it by dotted key.

    Example:
        >>> import hstock_jax
        >>> results = hstock_jax.study("evaluate", {"growth_rate": 0.015})
        >>> results.tables["best"]["span"].item()
        74
    """
    return Study(kind_called(kind), spec, [overrides])


def ask(
    kind: str,
    spec: Any,
    /,
    overrides: Mapping[str, Any] | None = None,
    say: Callable[[str], None] = Reader.say,
    **options: Any,
) -> tuple["Study", str]:
    """Run the study that a command's or a function's options ask for, and name their table."""
    declared = KINDS[kind]
    assert declared.question
    table, changes = declared.question(**options_set(options))
    return Study(declared, spec, [options_set(changes), overrides], table, Reader(say=say)), table


class Study:
    """The results of `study`."""

    def __init__(
        self,
        kind: Kind,
        source: Any,
        overrides: Sequence[Mapping[str, Any] | None] = (),
        table: str | None = None,
        reader: Reader | None = None,
    ) -> None:
        """Load a spec and run it. One that lacks the `table` asked for is refused at once."""
        self._kind, self._sources = kind, (source, *overrides)
        self._name = Path(source).stem if isinstance(source, str | os.PathLike) else ""
        self._notes: list[Note] = []
        self.files: dict[str, str] = {}
        """What it makes as text, by file name: a fit's "mortality.json"."""
        reader = reader or Reader()
        with self._located():
            self._spec = spec = kind.spec.load(source, *overrides, files=reader.files)
            if table and table not in kind.tables(spec):
                raise InputError(kind.lacking(table, spec), place=str(source) * bool(self._name))
            self._parts = {
                part.name: Study(part, part_spec, reader=reader.unlisted())
                for part, part_spec in kind.parts_of(spec)
            }
            tables: dict[str, Any] = {
                f"{part}/{name}": partial(answer.tables.__getitem__, name)
                for part, answer in self._parts.items()
                for name in answer.tables
            }
            inputs = kind.resolve(spec, reader)
            for step in kind.steps:
                outputs = step.run(inputs, LazyTables(tables))
                tables |= {
                    name: partial(self._table, outputs, name) for name in step.tables_of(spec)
                }
                self.files |= {name: outputs[name] for name in step.files}
        tables[INPUTS] = partial(inputs_table, reader.inputs())
        self.tables: Mapping[str, pl.DataFrame] = LazyTables(tables)
        """Polars frames by name."""

    @cached_property
    def charts(self) -> dict[str, Any]:
        """Altair charts by name."""
        return {name: chart for part in self._reported for name, chart in part.charts.items()}

    @cached_property
    def findings(self) -> list[str]:
        """The results in sentences, the headline first."""
        return [finding for part in self._reported for finding in part.findings()]

    @property
    def notes(self) -> list[Note]:
        """Whatever was ignored, left out or assumed."""
        return list(self._notes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one offline page (.html) or one workbook (.xlsx)."""
        check_report_path(path := Path(path))
        if path.exists() and any(
            path.samefile(file) for file in self._spec.files() if file.exists()
        ):
            raise InputError(f"{path}: this study reads that file, so it is left alone.")
        title = "hstock" if self._parts else self._reported[0].title
        write_report(path, title, self._reported, self._spec.for_display())

    def save_figures(self, folder: str | os.PathLike[str]) -> None:
        """Write each chart as SVG, PNG and Vega-Lite."""
        from hstock_jax._output.drawing import check_figures_replaceable, save_figures

        check_figures_replaceable(self.charts, Path(folder))
        specs = {
            name: spec for part in self._reported for name, spec in part.specifications.items()
        }
        save_figures(specs, Path(folder), FigureSettings().png_scale)

    def __repr__(self) -> str:
        return "\n".join([*self.findings, f"Tables: {', '.join(self.tables)}."])

    def _repr_html_(self) -> str:
        from hstock_jax._output.page import notebook_html

        return notebook_html([part.section() for part in self._reported])

    @contextmanager
    def _located(self) -> Iterator[None]:
        """Give each of the block's notes once in this study, and each error its place."""
        with collected_notes(passed_on=True, notes=self._notes), located(*self._sources):
            yield

    def _table(self, tables: Mapping[str, pl.DataFrame], name: str) -> pl.DataFrame:
        with self._located():
            return tables[name]

    @cached_property
    def _reported(self) -> Sequence[Reported]:
        results = Results(self._spec, self.tables, FigureSettings())
        parts = (part._reported[0] for part in self._parts.values())
        return [*parts, Reported(self._kind, self._name, results, self._notes)]


def table_as_text(answer: Study, table: str, width: int | None) -> tuple[str, int]:
    """A table in aligned columns, and how many are left out to fit a terminal's width, if any."""
    declared, columns = answer._kind.tables(answer._spec)[table], answer._kind.columns(answer._spec)
    if width is None:
        return whole_table(answer.tables[table], columns), 0
    return fitted_table(declared.in_full(answer.tables[table]), columns, declared.headline, width)
