import json
from pathlib import Path

from hstock_jax._files import write_text
from hstock_jax._studies.reporting import write_report
from hstock_jax._workflow.reported import TITLE, reported
from hstock_jax._workflow.script import recorded

with recorded(snakemake) as (task, record):
    page, build = map(Path, snakemake.output)
    studies = reported(task)
    write_report(page, TITLE, studies, task["build"]["config"])
    write_text(build, json.dumps(task["build"], indent=1) + "\n")
    record["headline"] = studies[0].findings()[:1] if studies else []
