"""The workflow's jobs, as each kind's declaration implies them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hstock_jax._sweep.store import shard_name
from hstock_jax._version import versions
from hstock_jax._workflow.config import MADE, RESULTS, Config, ConfiguredStudy
from hstock_jax._workflow.staleness import code_of

REPORT = f"{RESULTS}/report.html"


@dataclass(frozen=True, kw_only=True, eq=False)
class Job:
    stage: str
    name: str
    task: Mapping[str, Any]
    """All that its script is told."""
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
    resolver = f"hstock_jax.{kind.resolver.partition(':')[0]}"
    for step in kind.steps:
        task, inputs = study.stated, [*spec.files(), *step.reads]
        if step.stage == "summarise":
            yield _sweep_plan(study)
            options = spec.asked()
            task = task | {"spec": f"{study.folder}/shards", "overrides": options}
            inputs = [f"{study.folder}/shards/manifest.json", *_shards(study)]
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
            code=code_of("step.py", step.module, kind.spec.__module__, resolver),
            inputs=[*inputs, *earlier.values()],
            outputs=[path for paths in written.values() for path in paths.values()],
            resources={"gpu": 1} if getattr(spec, "device", None) == "gpu" else {},
        )
        yield job
        earlier, before = earlier | written["typed"], [*before, str(job.record)]
    if figures := study.figures("svg", "png", "vl.json"):
        task = {"settings": config.figures.document(), "folder": study.figure_folder}
        yield Job(
            stage="figures",
            name=f"figures_{study.id}",
            task=study.stated | task | {"tables": earlier},
            code=code_of("figures.py", *{one.draw.__module__ for one in kind.figures.values()}),
            inputs=list(earlier.values()),
            outputs=figures,
        )


def closing_jobs(studies: Sequence[ConfiguredStudy], config: Config) -> Iterator[Job]:
    """The workbook and the report, which hold the same studies."""
    listed: list[dict[str, Any]] = [
        study.stated
        | {"name": study.name, "tables": study.typed_files(*study.kind.steps), "notes": study.notes}
        for study in studies
    ]
    inputs = [path for one in listed for path in (*one["tables"].values(), one["notes"])]
    drawn = [study.figures("vl.json") for study in studies]
    declarations = [f"hstock_jax._studies.{study.address[0]}" for study in studies]
    yield Job(
        stage="workbook",
        name="workbook",
        task={"studies": listed},
        code=code_of(
            "workbook.py", *declarations, without=(".figures", ".style", ".page", ".drawing")
        ),
        inputs=inputs,
        outputs=[f"{RESULTS}/tables/hstock.xlsx"],
    )
    yield Job(
        stage="report",
        name="report",
        task={
            "studies": [one | {"drawn": paths} for one, paths in zip(listed, drawn, strict=True)],
            "build": {"config": config.document(), "versions": versions()},
        },
        code=code_of("report.py", *declarations, without=(".workbook",)),
        inputs=[*inputs, *(path for paths in drawn for path in paths)],
        outputs=[REPORT, f"{RESULTS}/build.json"],
    )


def _sweep_plan(study: ConfiguredStudy) -> Job:
    """It fixes the design, so it answers for the shards' code too."""
    return Job(
        stage="plan",
        name=f"plan_{study.id}",
        task={"spec": study.spec.sweep_file() | {"shards": study.spec.shards or 1}},
        code=code_of("plan.py") + code_of("shard.py", study.spec.sweepable.simulator.__module__),
        inputs=study.spec.files(),
        outputs=[f"{study.folder}/shards/manifest.json"],
    )


def _shards(study: ConfiguredStudy) -> list[str]:
    count = study.spec.shards or 1
    return [f"{study.folder}/shards/{shard_name(index, count)}" for index in range(count)]
