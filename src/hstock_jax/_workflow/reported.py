"""The studies of a build, read back for its report and its workbook."""

import json
from pathlib import Path

from hstock_jax._studies.reporting import Reported
from hstock_jax._workflow.script import Task

TITLE = "What it costs to keep people housed"


def reported(task: Task) -> list[Reported]:
    return [
        Reported(
            study.kind,
            study["name"],
            study.results(),
            Path(study["notes"]).read_text(encoding="utf-8").splitlines(),
            [json.loads(Path(path).read_bytes()) for path in study.get("drawn", ())],
            has_csv_files=True,
        )
        for study in map(Task, task["studies"])
    ]
