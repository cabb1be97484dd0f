from pathlib import Path

from hstock_jax._studies.sweep.spec import SweepFile
from hstock_jax._sweep.designs import Design
from hstock_jax._sweep.plan import start_folder
from hstock_jax._workflow.script import recorded

with recorded(snakemake) as (task, _):
    # This folder is the workflow's own, so an earlier sweep's shards in it are only stale.
    start_folder(Design.of(SweepFile.load(task["spec"])), Path(snakemake.output[0]).parent)
