"""How a kind of study is declared. The workflow, the report and the commands all read this."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from hstock_jax._errors import listed, quoted
from hstock_jax._lazy import LazyTables, pl
from hstock_jax._output.columns import Columns
from hstock_jax._output.settings import FigureSettings
from hstock_jax._specs.spec import Spec
from hstock_jax._tables.reader import Reader

Condition = Callable[[Any], Any]
"""Tells from a spec alone, with no file read, whether a study has a table or a figure."""


def always(spec: Spec) -> bool:
    return True


@dataclass(frozen=True)
class Results:
    """What figures and findings are made from."""

    spec: Any
    tables: Mapping[str, pl.DataFrame]
    settings: FigureSettings

    def __getitem__(self, table: str) -> pl.DataFrame:
        return self.tables[table]


Draw = Callable[[Results], Any]


@dataclass(frozen=True)
class Figure:
    draw: Draw
    caption: str
    """Empty where the caption depends on the results, and is the chart's own description."""
    when: Condition


class Figures(dict[str, Figure]):
    """A kind's figures by name. Use it as a decorator to add one."""

    def __call__(
        self, name: str, caption: str = "", when: Condition = always
    ) -> Callable[[Draw], Draw]:
        def add(draw: Draw) -> Draw:
            self[name] = Figure(draw, caption, when)
            return draw

        return add

    def of(self, spec: Spec) -> dict[str, Figure]:
        return {name: figure for name, figure in self.items() if figure.when(spec)}

    def drawings(self, results: Results) -> Iterator[tuple[str, Any, str]]:
        """Each figure's name, chart and caption."""
        for name, figure in self.of(results.spec).items():
            yield name, figure.draw(results), figure.caption


@dataclass(frozen=True)
class ResultTable:
    title: str
    shown: Literal["open", "folded", "download", "never"] = "download"
    """How a report offers it."""
    headline: tuple[str, ...] = ()
    """The columns that a terminal or a page shows, the most needed first. The default is all."""
    view: Callable[[pl.DataFrame], pl.DataFrame] | None = None
    """What a page shows of it."""
    caption: str = ""
    """What that view is, where the title does not say."""
    view_in_workbook: bool = False
    """Whether the view leaves nothing out, so that a workbook and a terminal show it too."""
    when: Condition = always
    is_left_out: Condition = lambda spec: False
    """Whether it is so large that a report names it, and does not make it."""
    needs: str = ""
    """What a study without it lacks, to follow "which needs"."""
    is_answer: bool = True
    """Whether an option can ask for it alone."""
    sheet: str = ""
    """Its name in a report, if that is not its own."""

    def in_full(self, data: pl.DataFrame) -> pl.DataFrame:
        return self.view(data) if self.view and self.view_in_workbook else data


INPUTS = "inputs"
"""Every study has this table, with a row for each table that it read."""
INPUTS_TABLE = ResultTable(
    "What was read",
    "open",
    ("key", "total", "unit", "rows", "file", "sheet", "range"),
    is_answer=False,
)


@dataclass(frozen=True)
class Step:
    """One job of the workflow."""

    stage: Literal["schedules", "simulate", "summarise", "tables"]
    function: str
    """As "module:name" under `_studies`, so that declaring it loads no JAX.

    It takes the study's inputs, and any earlier tables; it gives its own by name.
    A table that is dear to make may be given as a function that makes it.
    """
    tables: Mapping[str, ResultTable]
    files: tuple[str, ...] = ()
    """What it gives as text, beside its tables."""
    folder: str | None = None
    """Where under results/ its tables go. The default is the study's own folder."""
    reads: tuple[Path, ...] = ()
    """Files of hstock's own that it reads."""

    @property
    def module(self) -> str:
        return f"{__package__}.{self.function.partition(':')[0]}"

    def tables_of(self, spec: Spec) -> dict[str, ResultTable]:
        return {name: table for name, table in self.tables.items() if table.when(spec)}

    def run(self, inputs: Any, earlier: Mapping[str, pl.DataFrame]) -> Mapping[str, Any]:
        function = pkgutil.resolve_name(f"{__package__}.{self.function}")
        return LazyTables(function(inputs, earlier) if earlier else function(inputs))


class Question(NamedTuple):
    """What the options of a command or a function ask for."""

    table: str
    changes: Mapping[str, Any] = {}
    """The keys of the spec that the options set."""


def asking_for(table: str) -> Callable[..., Question]:
    """The question of a kind that shows one table, and whose options are all keys of its spec."""
    return lambda **changes: Question(table, changes)


@dataclass(frozen=True, kw_only=True)
class Kind:
    name: str
    title: str
    spec: type[Spec]
    steps: tuple[Step, ...]
    findings: Callable[[Results], list[str]]
    """Sentences, the headline first."""
    question: Callable[..., Question] | None = None
    """Takes the options that were given, by name. The command and the function both use it."""
    figures: Figures = field(default_factory=Figures)
    columns: Callable[[Any], Columns] = lambda spec: {}
    """The columns of its tables, given a spec. One that is not declared goes by its name."""
    commands: tuple[str, ...] = ()
    """Other names by which `study` knows it."""
    section: str | None = None
    """The section of the workflow's config that holds such studies by name."""
    parts: tuple[Kind, ...] = ()
    """Studies that are run first, each a field of the spec and a section of the config.

    Their tables reach this kind's steps as "part/table".
    """
    resolver: str = ""
    """The function from a spec and a `Reader` to the inputs that the steps take, as "module:name"
    under `hstock_jax`. It finds every fault in the files, and computes nothing. The default is
    the spec's own `resolved`."""

    def resolve(self, spec: Spec, reader: Reader) -> Any:
        if not self.resolver:
            return spec.resolved(reader)
        return pkgutil.resolve_name(f"hstock_jax.{self.resolver}")(spec, reader)

    def tables(self, spec: Spec) -> dict[str, ResultTable]:
        tables = {
            name: table for step in self.steps for name, table in step.tables_of(spec).items()
        }
        return tables | {INPUTS: INPUTS_TABLE}

    def lacking(self, table: str, spec: Spec) -> str:
        """The sentences that say why a study does not have one of this kind's tables."""
        needs = next(step.tables[table].needs for step in self.steps if table in step.tables)
        answers = listed(name for name, other in self.tables(spec).items() if other.is_answer)
        reason = f", which needs {needs}" if needs else ""
        return f"this {self.name} has no {quoted(table)}{reason}. Its answers include {answers}."

    def parts_of(self, spec: Spec) -> list[tuple[Kind, Spec]]:
        return [(part, part_spec) for part in self.parts if (part_spec := getattr(spec, part.name))]
