from pathlib import Path

from hstock_jax._studies.reporting import write_report
from hstock_jax._workflow.reported import TITLE, reported
from hstock_jax._workflow.script import recorded

with recorded(snakemake) as (task, _):
    write_report(Path(snakemake.output[0]), TITLE, reported(task), {})
