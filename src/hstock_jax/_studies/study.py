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
from hstock_jax._specs.overrides import given_options
from hstock_jax._specs.spec import located
from hstock_jax._studies.kind import INPUTS, Kind, Results
from hstock_jax._studies.registry import KINDS, kind_called
from hstock_jax._studies.reporting import Reported, check_report_path, write_report
from hstock_jax._tables.reader import Reader, inputs_table


def study(kind: str, spec: Any = None, *, overrides: Mapping[str, Any] | None = None) -> "Study":
    """A study's tables, charts, findings and notes. It shows itself in a notebook.

    Args:
        kind: "evaluation", "rehabilitation", "life_table", "elasticities", "valuation",
            "inventory", "comparison", "specification", "sweep", "fit", "projection", "appraisal",
            "plan" or "papers"; or its command.
        spec: What that command takes: a file, its contents, or a finished sweep's folder.
        overrides: Changes to it by dotted key.

    Example:
        >>> import hstock_jax
        >>> found = hstock_jax.study("evaluate", {"growth_rate": 0.015})
        >>> found.tables["best"]["span"].item()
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
    table, changes = declared.question(**given_options(options))
    return Study(declared, spec, [given_options(changes), overrides], table, Reader(say=say)), table


class Study:
    """The results of `study`."""

    def __init__(
        self,
        kind: Kind,
        given: Any,
        overrides: Sequence[Mapping[str, Any] | None] = (),
        wanted: str | None = None,
        reader: Reader | None = None,
    ) -> None:
        """Load a spec and run it. A spec that has no table `wanted` is refused before any work."""
        self._kind, self._stated = kind, (given, *overrides)
        self._name = Path(given).stem if isinstance(given, str | os.PathLike) else ""
        self._notes: list[Note] = []
        self.files: dict[str, str] = {}
        """What it makes as text, by file name: a fit's "mortality.json"."""
        reader = reader or Reader()
        with self._speaking():
            self._spec = spec = kind.spec.load(given, *overrides, files=reader.files)
            if wanted and wanted not in kind.tables(spec):
                raise InputError(kind.lacking(wanted, spec), place=str(given) * bool(self._name))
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
                made = step.run(inputs, LazyTables(tables))
                tables |= {name: partial(self._table, made, name) for name in step.tables_of(spec)}
                self.files |= {name: made[name] for name in step.files}
        tables[INPUTS] = partial(inputs_table, reader.inputs())
        self.tables: Mapping[str, pl.DataFrame] = LazyTables(tables)
        """Polars frames by name."""

    @cached_property
    def charts(self) -> dict[str, Any]:
        """Altair charts by name."""
        return {name: chart for one in self._reported for name, chart in one.charts.items()}

    @cached_property
    def findings(self) -> list[str]:
        """The results in sentences, the headline first."""
        return [finding for one in self._reported for finding in one.findings()]

    @property
    def notes(self) -> list[Note]:
        """Whatever was ignored, left out or assumed."""
        return list(self._notes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one offline page (.html) or one workbook (.xlsx)."""
        check_report_path(path := Path(path))
        if path.exists() and any(path.samefile(one) for one in self._spec.files() if one.exists()):
            raise InputError(f"{path}: this study reads that file, so it is left alone.")
        title = "hstock" if self._parts else self._reported[0].title
        write_report(path, title, self._reported, self._spec.for_reading())

    def save_figures(self, folder: str | os.PathLike[str]) -> None:
        """Write each chart as SVG, PNG and Vega-Lite."""
        from hstock_jax._output.drawing import check_figures_replaceable, save_figures

        check_figures_replaceable(self.charts, Path(folder))
        specs = {name: spec for one in self._reported for name, spec in one.specifications.items()}
        save_figures(specs, Path(folder), FigureSettings().png_scale)

    def __repr__(self) -> str:
        return "\n".join([*self.findings, f"Tables: {', '.join(self.tables)}."])

    def _repr_html_(self) -> str:
        from hstock_jax._output.page import fragment

        return fragment([one.section() for one in self._reported])

    @contextmanager
    def _speaking(self) -> Iterator[None]:
        """Give each of the block's notes once in this study, and each error its place."""
        with collected_notes(passed_on=True, notes=self._notes), located(*self._stated):
            yield

    def _table(self, tables: Mapping[str, pl.DataFrame], name: str) -> pl.DataFrame:
        with self._speaking():
            return tables[name]

    @cached_property
    def _reported(self) -> Sequence[Reported]:
        results = Results(self._spec, self.tables, FigureSettings())
        own = Reported(self._kind, self._name, results, self._notes)
        return [*(one for part in self._parts.values() for one in part._reported), own]


def for_terminal(found: Study, table: str, width: int) -> tuple[str, int]:
    """A table's headline columns that fit a width, and how many columns that leaves out."""
    declared = found._kind.tables(found._spec)[table]
    columns = found._kind.columns(found._spec)
    return fitted_table(declared.in_full(found.tables[table]), columns, declared.headline, width)


def for_pipe(found: Study, table: str) -> str:
    return whole_table(found.tables[table], found._kind.columns(found._spec))
