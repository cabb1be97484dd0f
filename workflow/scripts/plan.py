from pathlib import Path

from hstock_jax._studies.sweep.designs import Design
from hstock_jax._studies.sweep.plan import planned
from hstock_jax._studies.sweep.spec import SweepFile
from hstock_jax._studies.sweep.store import Folder
from hstock_jax._workflow.job import recorded

with recorded(snakemake) as (task, _):
    design = Design.of(SweepFile.ready(task["spec"]))
    folder = Folder(Path(snakemake.output[0]).parent, planned(design))
    # This folder is the workflow's own, so an earlier sweep's shards in it are only stale.
    folder.clear_leftovers()
    for shard in folder.path.glob("part-*.parquet"):
        shard.unlink()
    folder.start()
