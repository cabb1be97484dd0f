"""A study's results laid out by its kind's declaration: as charts, a page or a workbook."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from hstock_jax._errors import InputError
from hstock_jax._output.columns import Columns
from hstock_jax._output.layouts import Exhibit, FormattedTable, Section, Sheet, format_table
from hstock_jax._studies.kind import INPUTS, INPUTS_TABLE, Kind, Results, ResultTable
from hstock_jax._version import versions

_MOST_ROWS_SHOWN, _MOST_CELLS_REPEATED = 600, 200_000


@dataclass(frozen=True)
class Reported:
    """One study's results, ready to be shown."""

    kind: Kind
    name: str
    results: Results
    notes: Sequence[str]
    drawn: Sequence[Mapping[str, Any]] | None = None
    """Its figures' specifications, where they have been made already."""
    has_csv_files: bool = False
    """Whether its tables are on disk too, so that a workbook need not repeat the largest."""

    @property
    def title(self) -> str:
        name = self.name.replace("_", " ")
        return f"{self.kind.title}: {name}" if name else self.kind.title

    def _columns(self, table: ResultTable) -> Columns:
        """The `total` of what was read is in its own row's unit, whatever the kind's `total` is."""
        return {} if table is INPUTS_TABLE else self.kind.columns(self.results.spec)

    def findings(self) -> list[str]:
        return self.kind.findings(self.results)

    @cached_property
    def charts(self) -> dict[str, Any]:
        from hstock_jax._output.drawing import charts

        return charts(self.kind.figures.drawings(self.results), self.results.settings)

    @cached_property
    def specifications(self) -> dict[str, dict[str, Any]]:
        """Each chart as Vega-Lite, which both its files and the page are made from."""
        from hstock_jax._output.drawing import specification

        return {name: specification(chart) for name, chart in self.charts.items()}

    def section(self) -> Section:
        drawn = list(self.specifications.values()) if self.drawn is None else self.drawn
        drawn = [figure for figure in drawn if not figure.get("usermeta", {}).get("is_empty")]
        exhibits = [
            Exhibit(name, table.title, data, self._shown(table, data), table.shown == "folded")
            for name, table, data in self._tables()
        ]
        return Section(self.title, self.findings(), self.notes, drawn, exhibits)

    def sheets(self) -> Iterator[Sheet]:
        for name, table, data in self._tables():
            data = table.in_full(data)
            title = f"{self.title}. {table.title}" if self.name else table.title
            if self.has_csv_files and data.height * data.width > _MOST_CELLS_REPEATED:
                title += f": its {data.height:,} rows are in the CSV file in the study's folder"
                data = pl.DataFrame()
            yield Sheet(name, title, data, self._columns(table))

    def _tables(self) -> Iterator[tuple[str, ResultTable, pl.DataFrame]]:
        for name, table in self.kind.tables(self.results.spec).items():
            label = f"{self.name} {table.sheet or name}".strip()
            if table.is_left_out(self.results.spec):
                title = f"{table.title}: left out for its size, but --by {name} gives it"
                yield label, replace(table, title=title), pl.DataFrame()
            elif table.shown != "never" and (name != INPUTS or self._has_inputs):
                yield label, table, self.results[name]

    @property
    def _has_inputs(self) -> bool:
        """Whether it read any table. The parts of a study show their own."""
        return not (self.kind.parts or self.results[INPUTS].is_empty())

    def _shown(self, table: ResultTable, data: pl.DataFrame) -> FormattedTable | None:
        if table.shown == "download" or data.is_empty():
            return None
        data = table.view(data) if table.view else data
        data = data[[name for name in table.headline if name in data.columns] or data.columns]
        layout = format_table(data.head(_MOST_ROWS_SHOWN), self._columns(table), table.caption)
        cut = f"The first {_MOST_ROWS_SHOWN} of {data.height:,} rows"
        return replace(layout, title=cut) if data.height > _MOST_ROWS_SHOWN else layout


def check_report_path(path: Path) -> None:
    from hstock_jax._output.page import check_page_replaceable
    from hstock_jax._output.workbook import check_workbook_replaceable

    checks = {".html": check_page_replaceable, ".xlsx": check_workbook_replaceable}
    if path.suffix.lower() not in checks:
        raise InputError(f"{path}: a report's name ends in .html or .xlsx.")
    checks[path.suffix.lower()](path)


def write_report(
    path: Path, title: str, studies: Sequence[Reported], config: Mapping[str, Any]
) -> None:
    from hstock_jax._output.page import write_page
    from hstock_jax._output.workbook import write_workbook

    if path.suffix.lower() == ".html":
        return write_page(path, title, [study.section() for study in studies], config, versions())
    sheets = [sheet for study in studies for sheet in study.sheets()]
    rows = [
        (study.title, label, text)
        for study in studies
        for label, texts in (("Finding", study.findings()), ("Note", study.notes))
        for text in texts
    ]
    summary = pl.DataFrame(rows, dict.fromkeys(("study", "what", "text"), str), orient="row")
    return write_workbook(path, [*sheets, Sheet("Summary", title, summary, {})])
