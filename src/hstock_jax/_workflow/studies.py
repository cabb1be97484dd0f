"""The studies in a config, and the files that each one makes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from hstock_jax._workflow.config import NAMED_KINDS, Config, SweepStudy

RESULTS = "results"
_PUBLISHED = {
    "refurbishment": (
        "2004-table1-components",
        "2004-table2-base",
        "2004-table3-stationary",
        "2004-table4-expanding",
    ),
    "rehabilitation": ("1998-table1-rehabilitation", "1998-scenarios"),
    "valuation": ("icp-table2a-net-value", "icp-worksheet"),
}
_TABLES = {
    "refurbishment": ("schedules", "curves"),
    "rehabilitation": ("schedules", "curves"),
    "valuation": (),
    "comparisons": ("types", "curves", "components"),
    "fits": ("estimates", "observed", "survival"),
    "projections": ("year", "type", "cohort", "component", "quantities"),
}
_FIGURES = {
    "refurbishment": ("2004-figure1",),
    "rehabilitation": ("1998-figure1", "1998-figure2", "1998-figure3"),
    "valuation": (),
    "comparisons": ("curves", "costs", "teeth"),
    "fits": ("observed", "survival"),
    "projections": ("dwellings", "work", "ages", "value"),
}


@dataclass(frozen=True)
class Study:
    kind: str
    """Its section of the config."""
    name: str
    spec: Any

    @property
    def is_paper(self) -> bool:
        return self.kind in _PUBLISHED

    @property
    def id(self) -> str:
        """For rules and logs, as in `sweep_million`."""
        return self.kind if self.is_paper else f"{self.kind.removesuffix('s')}_{self.name}"

    @property
    def folder(self) -> str:
        return f"{RESULTS}/{self.kind}/{self.name}".removesuffix("/")

    @property
    def notes(self) -> str:
        return f"{self.folder}/notes.txt"

    @property
    def figure_folder(self) -> str:
        return f"{RESULTS}/figures" + ("" if self.is_paper else f"/{self.kind}/{self.name}")

    def tables(self) -> list[str]:
        """Its own results, from which its figures are drawn."""
        if isinstance(self.spec, SweepStudy):
            names = ["size", *self.spec.answers(), *["elasticities"] * (self.spec.study is None)]
        else:
            names = list(_TABLES[self.kind])
        return [f"{self.folder}/{name}.csv" for name in names]

    def published_tables(self) -> list[str]:
        return [f"{RESULTS}/tables/{name}.csv" for name in _PUBLISHED.get(self.kind, ())]

    def figures(self, *suffixes: str) -> list[str]:
        if isinstance(self.spec, SweepStudy):
            names: list[str] = [answer for answer in self.spec.answers() if answer != "quantiles"]
        else:
            names = list(_FIGURES[self.kind])
        if self.kind == "projections":
            held = [model.intensities for model in self.spec.types.values() or [self.spec.model]]
            names += ["materials"] * any(one.per_m2 or one.per_component for one in held)
        return [
            f"{self.figure_folder}/{name}.{suffix}"
            for name in names
            for suffix in suffixes or ("svg", "png", "vl.json")
        ]

    def everything(self) -> list[str]:
        return [*self.tables(), *self.published_tables(), *self.figures(), self.notes]


def studies(config: Config) -> Iterator[Study]:
    for kind in _PUBLISHED:
        if spec := getattr(config, kind):
            yield Study(kind, "", spec)
    for kind in NAMED_KINDS:
        for name, spec in getattr(config, kind).items():
            yield Study(kind, name, spec)
