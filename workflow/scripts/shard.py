import json
from pathlib import Path

from hstock_jax._workflow.job import logged

with logged(snakemake, snakemake.params.device):
    from hstock_jax._studies.sweep.designs import Design
    from hstock_jax._studies.sweep.run import write_shards
    from hstock_jax._studies.sweep.spec import SweepFile
    from hstock_jax._studies.sweep.store import Folder

    design = Design.of(SweepFile.ready(json.loads(snakemake.params.task["json"])["spec"]))
    folder = Folder.open(Path(snakemake.input[0]).parent)
    index = int(snakemake.wildcards.index)
    write_shards(design, folder, [index], device=snakemake.params.device, cores=snakemake.threads)
