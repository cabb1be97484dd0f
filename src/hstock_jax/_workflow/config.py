"""The workflow's config, the studies in it and where their files go, and the JSON schemas."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from types import GenericAlias
from typing import Any, ClassVar, Literal

from pydantic import Field, create_model

from hstock_jax._dwelling.spec import Model
from hstock_jax._errors import choice, quoted
from hstock_jax._output.settings import FigureSettings
from hstock_jax._specs.describe import SchemaOfDocuments
from hstock_jax._specs.spec import Spec
from hstock_jax._stock.spec import Appraisal, Plan, Projection
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._studies.kind import INPUTS, Kind, Step
from hstock_jax._studies.registry import KINDS
from hstock_jax._studies.sweep.spec import SweepFile

RESULTS = "results"
MADE = f"{RESULTS}/.made"
"""What each result was made from, and each table with its types, for later jobs to read."""
NAME = r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}"
SchemaKind = Literal["config", "model", "sweep", "projection", "appraisal", "plan", "fit"]
_KINDS_BY_SECTION = {kind.section: kind for kind in KINDS.values() if kind.section}
_SECTIONS: dict[str, Any] = {
    **{part.name: (part.spec | None, None) for kind in KINDS.values() for part in kind.parts},
    **{key: (GenericAlias(dict, (str, kind.spec)), {}) for key, kind in _KINDS_BY_SECTION.items()},
}


class Config(create_model("Sections", __base__=Spec, **_SECTIONS)):  # type: ignore[misc]
    """Everything that the workflow computes."""

    in_own_file: ClassVar[bool] = True

    figures: FigureSettings = Field(default_factory=FigureSettings)

    @classmethod
    def expand(cls, document: Any) -> Any:
        # A section whose entries are all commented out is empty, not wrong.
        return {key: value for key, value in super().expand(document).items() if value is not None}

    def check(self) -> None:
        for section in _KINDS_BY_SECTION:
            names = [name.lower() for name in getattr(self, section)]
            for name in getattr(self, section):
                if not re.fullmatch(NAME, name):
                    raise ValueError(
                        f"{quoted(name)}, under {quoted(section)}, cannot name a study's folder. "
                        'Use up to 64 letters, digits, "-" and "_"'
                    )
                if names.count(name.lower()) > 1:
                    raise ValueError(
                        f"two names under {quoted(section)} differ only in case: {quoted(name)}"
                    )


@dataclass(frozen=True)
class ConfiguredStudy:
    """A study that the config asks for."""

    kind: Kind
    name: str
    """The name is empty for the papers, of which there is only one each."""
    spec: Any
    address: tuple[str, ...]
    """Its kind's name in the registry, and then that of a part."""
    parts: tuple["ConfiguredStudy", ...] = ()

    @property
    def id(self) -> str:
        """Its name in rules and logs, such as `sweep_million`."""
        return f"{self.kind.name}_{self.name}" if self.name else self.kind.name

    @property
    def key(self) -> str:
        """Its dotted key in the config."""
        return f"{self.kind.section}.{self.name}" if self.name else self.kind.name

    @property
    def folder(self) -> str:
        return f"{RESULTS}/{self.kind.section}/{self.name}" if self.name else f"{RESULTS}/{self.id}"

    @property
    def is_on_request(self) -> bool:
        return getattr(self.spec, "on_request", False)

    @property
    def notes(self) -> str:
        return f"{self.folder}/notes.txt"

    @property
    def figure_folder(self) -> str:
        figures = f"{RESULTS}/figures"
        return f"{figures}/{self.kind.section}/{self.name}" if self.name else figures

    @cached_property
    def task(self) -> dict[str, Any]:
        """The study's kind and spec, which go into the task of each of its jobs."""
        return {"kind": self.address, "spec": self.spec.document()}

    def csv_files(self, step: Step) -> dict[str, str]:
        folder = f"{RESULTS}/{step.folder}" if step.folder else self.folder
        files = {name: f"{folder}/{name}.csv" for name in step.tables_of(self.spec)}
        is_last = step is self.kind.steps[-1]
        return files | ({INPUTS: f"{self.folder}/{INPUTS}.csv"} if is_last else {})

    def typed_files(self, *steps: Step) -> dict[str, str]:
        names = [name for step in steps for name in self.csv_files(step)]
        return {name: f"{MADE}/{self.id}/{name}.parquet" for name in names}

    def figures(self, *suffixes: str) -> list[str]:
        names = self.kind.figures.of(self.spec)
        return [f"{self.figure_folder}/{name}.{suffix}" for name in names for suffix in suffixes]


def studies(config: Config) -> Iterator[ConfiguredStudy]:
    for key, kind in KINDS.items():
        specs = {part.name: getattr(config, part.name) for part in kind.parts}
        if any(specs.values()):
            combined = kind.spec.model_construct(**specs)
            parts = tuple(
                ConfiguredStudy(part, "", spec, (key, part.name))
                for part, spec in kind.parts_of(combined)
            )
            yield from (*parts, ConfiguredStudy(kind, "", combined, (key,), parts))
        for name, spec in getattr(config, kind.section).items() if kind.section else ():
            yield ConfiguredStudy(kind, name, spec, (key,))


SCHEMAS: dict[SchemaKind, type[Spec]] = {
    "config": Config,
    "model": Model,
    "sweep": SweepFile,
    "projection": Projection,
    "appraisal": Appraisal,
    "plan": Plan,
    "fit": FitStudy,
}


def schema(kind: SchemaKind = "config") -> dict[str, Any]:
    """The JSON schema of a kind of file, for editors.

    Args:
        kind: "config", "model", "sweep", "projection", "appraisal", "plan" or "fit".

    Example:
        >>> import hstock_jax
        >>> hstock_jax.schema("sweep")["description"]
        'Many draws of one model or study.'
    """
    spec = SCHEMAS[choice("kind", kind, SCHEMAS)]
    return spec.model_json_schema(schema_generator=SchemaOfDocuments)
