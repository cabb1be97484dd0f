"""The studies in a config, and where each one's files go."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hstock_jax._studies.kind import Kind, Step
from hstock_jax._studies.registry import KINDS
from hstock_jax._workflow.config import Config

RESULTS = "results"
MADE = f"{RESULTS}/.made"
"""What each result was made from, and each table with its types, for later jobs to read."""


@dataclass(frozen=True)
class Configured:
    """A study that the config asks for."""

    kind: Kind
    name: str
    """Empty for the papers, of which there is only one each."""
    spec: Any
    address: tuple[str, ...]
    """Its kind's name in the registry, and then that of a part."""
    parts: tuple["Configured", ...] = ()

    @property
    def id(self) -> str:
        """For rules and logs, as in `sweep_million`."""
        return f"{self.kind.name}_{self.name}" if self.name else self.kind.name

    @property
    def folder(self) -> str:
        return f"{RESULTS}/{self.kind.section}/{self.name}" if self.name else f"{RESULTS}/{self.id}"

    @property
    def notes(self) -> str:
        return f"{self.folder}/notes.txt"

    @property
    def figure_folder(self) -> str:
        return f"{RESULTS}/figures" + f"/{self.kind.section}/{self.name}" * bool(self.name)

    @cached_property
    def stated(self) -> dict[str, Any]:
        """What every job is told of it."""
        return {"kind": self.address, "spec": self.spec.document()}

    def csv_files(self, step: Step) -> dict[str, str]:
        folder = f"{RESULTS}/{step.folder}" if step.folder else self.folder
        return {name: f"{folder}/{name}.csv" for name in step.tables_of(self.spec)}

    def typed_files(self, *steps: Step) -> dict[str, str]:
        names = [name for step in steps for name in step.tables_of(self.spec)]
        return {name: f"{MADE}/{self.id}/{name}.parquet" for name in names}

    def figures(self, *suffixes: str) -> list[str]:
        names = self.kind.figures.of(self.spec)
        return [f"{self.figure_folder}/{name}.{suffix}" for name in names for suffix in suffixes]


def studies(config: Config) -> Iterator[Configured]:
    for key, kind in KINDS.items():
        specs = {part.name: getattr(config, part.name) for part in kind.parts}
        whole = kind.spec.model_construct(**specs) if any(specs.values()) else None
        if whole:
            parts = [
                Configured(one, "", spec, (key, one.name)) for one, spec in kind.parts_of(whole)
            ]
            yield from (*parts, Configured(kind, "", whole, (key,), tuple(parts)))
        for name, spec in getattr(config, kind.section).items() if kind.section else ():
            yield Configured(kind, name, spec, (key,))
