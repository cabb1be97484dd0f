"""The workflow's jobs, as each kind's declaration implies them, with digests of their code."""

import functools
import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hstock_jax._files import PACKAGE, SHIPPED
from hstock_jax._sweep.store import shard_name
from hstock_jax._version import PACKAGES, versions
from hstock_jax._workflow.config import MADE, RESULTS, Config, ConfiguredStudy

REPORT = f"{RESULTS}/report.html"
_DRAWING_MODULES = (".figures", ".style", ".page", ".drawing")
_IMPORT = re.compile(r"^ *(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)


@dataclass(frozen=True, kw_only=True, eq=False)
class Job:
    stage: str
    name: str
    task: Mapping[str, Any]
    """Everything that the job's script is told."""
    code: str
    """A digest of what it runs."""
    inputs: Sequence[str | Path]
    outputs: Sequence[str]
    resources: Mapping[str, int] = field(default_factory=dict)

    @property
    def log(self) -> str:
        return f"{RESULTS}/logs/{self.name}.log"

    @property
    def record(self) -> Path:
        return Path(MADE, f"{self.name}.json")


def jobs_of(study: ConfiguredStudy, config: Config) -> Iterator[Job]:
    kind, spec = study.kind, study.spec
    earlier = {
        f"{part.id}/{name}": path
        for part in study.parts
        for name, path in part.typed_files(*part.kind.steps).items()
    }
    before: list[str] = []
    resolver = [f"hstock_jax.{kind.resolver.partition(':')[0]}"] if kind.resolver else []
    for step in kind.steps:
        task, inputs = study.task, [*spec.files(), *step.reads]
        if step.stage == "summarise":
            yield (plan := _sweep_plan(study))
            folder, count = f"{study.folder}/shards", spec.shards or 1
            task = task | {"spec": folder, "overrides": spec.asked()}
            inputs = [*plan.outputs, *(f"{folder}/{shard_name(i, count)}" for i in range(count))]
        written = {
            "csv": study.csv_files(step),
            "typed": study.typed_files(step),
            "texts": {name: f"{study.folder}/{name}" for name in step.files},
            "notes": {"notes": study.notes} if step is kind.steps[-1] else {},
        }
        job = Job(
            stage=step.stage,
            name=f"{step.stage}_{study.id}",
            task=task | written | {"step": step.function, "earlier": earlier, "before": before},
            code=code_of("step.py", step.module, kind.spec.__module__, *resolver),
            inputs=[*inputs, *earlier.values()],
            outputs=[path for paths in written.values() for path in paths.values()],
            resources={"gpu": 1} if getattr(spec, "device", None) == "gpu" else {},
        )
        yield job
        earlier, before = earlier | written["typed"], [*before, str(job.record)]
    if figures := study.figures("svg", "png", "vl.json"):
        task = {"settings": config.figures.document(), "folder": study.figure_folder}
        modules = {figure.draw.__module__ for figure in kind.figures.values()}
        yield Job(
            stage="figures",
            name=f"figures_{study.id}",
            task=study.task | task | {"tables": earlier},
            code=code_of("figures.py", *modules),
            inputs=list(earlier.values()),
            outputs=figures,
        )


def closing_jobs(studies: Sequence[ConfiguredStudy], config: Config) -> Iterator[Job]:
    """The workbook and the report, which hold the same studies."""
    entries: list[dict[str, Any]] = [
        study.task
        | {"name": study.name, "tables": study.typed_files(*study.kind.steps), "notes": study.notes}
        for study in studies
    ]
    inputs = [path for entry in entries for path in (*entry["tables"].values(), entry["notes"])]
    drawn = [study.figures("vl.json") for study in studies]
    declarations = [f"hstock_jax._studies.{study.address[0]}" for study in studies]
    yield Job(
        stage="workbook",
        name="workbook",
        task={"studies": entries},
        code=code_of("workbook.py", *declarations, without=_DRAWING_MODULES),
        inputs=inputs,
        outputs=[f"{RESULTS}/tables/hstock.xlsx"],
    )
    entries = [entry | {"drawn": paths} for entry, paths in zip(entries, drawn, strict=True)]
    yield Job(
        stage="report",
        name="report",
        task={"studies": entries, "build": {"config": config.document(), "versions": versions()}},
        code=code_of("report.py", *declarations, without=(".workbook",)),
        inputs=[*inputs, *(path for paths in drawn for path in paths)],
        outputs=[REPORT, f"{RESULTS}/build.json"],
    )


def _sweep_plan(study: ConfiguredStudy) -> Job:
    """The job that fixes a sweep's design. It also reruns when the shards' code changes."""
    return Job(
        stage="plan",
        name=f"plan_{study.id}",
        task={"spec": study.spec.sweep_file() | {"shards": study.spec.shards or 1}},
        code=code_of("plan.py") + code_of("shard.py", study.spec.sweepable.simulator.__module__),
        inputs=study.spec.files(),
        outputs=[f"{study.folder}/shards/manifest.json"],
    )


def digest(paths: Iterable[Path]) -> str:
    return hashlib.sha256("".join(map(_file_digest, paths)).encode()).hexdigest()[:16]


@functools.cache
def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.cache
def _imports(path: Path) -> set[str]:
    names = set()
    for origin, members, module in _IMPORT.findall(path.read_text(encoding="utf-8")):
        names.add(origin or module)
        names.update(f"{origin}.{member}" for member in re.findall(r"\w+", members))
    return names


@functools.cache
def _files_of(module: str) -> list[Path]:
    """A module's file, with the files beside it that it names, such as a template."""
    package, *parts = module.split(".")
    if package != PACKAGE.name:
        return []
    base = PACKAGE.joinpath(*parts)
    sources = [path for path in (base.with_suffix(".py"), base / "__init__.py") if path.is_file()]
    return sources + [asset for path in sources for asset in _assets_named_in(path)]


def _assets_named_in(source: Path) -> list[Path]:
    assets = _assets_in(source.parent)
    text = source.read_text(encoding="utf-8") if assets else ""
    return [asset for asset in assets if asset.name in text]


@functools.cache
def _assets_in(folder: Path) -> list[Path]:
    return [path for path in folder.glob("*.*") if path.suffix != ".py"]


@functools.cache
def code_of(script: str, *modules: str, without: tuple[str, ...] = ()) -> str:
    """A digest of a script and modules, all of hstock that they import, and the packages used.

    Imports of a module whose name ends as in `without` are not followed.
    """
    files = {SHIPPED / "workflow/scripts" / script}
    files |= {path for module in modules for path in _files_of(module)}
    names, queue = set[str](), [path for path in files if path.suffix == ".py"]
    while queue:
        for name in _imports(queue.pop()) - names:
            names.add(name)
            new = set() if name.endswith(without) else set(_files_of(name)) - files
            files |= new
            # The package's own __init__ names every public function, but loads none of them.
            queue += [p for p in new if p.suffix == ".py" and p != PACKAGE / "__init__.py"]
    roots = sorted({name.partition(".")[0] for name in names} & PACKAGES.keys())
    used = [f"{package} {versions()[package]}" for root in roots for package in PACKAGES[root]]
    return f"{digest(sorted(files, key=lambda path: path.parts[-3:]))}; {', '.join(used)}"
