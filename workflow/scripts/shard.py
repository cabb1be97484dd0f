from pathlib import Path

from hstock_jax._studies.sweep.designs import Design
from hstock_jax._studies.sweep.run import write_shards
from hstock_jax._studies.sweep.spec import SweepFile
from hstock_jax._studies.sweep.store import Folder
from hstock_jax._workflow.job import logged, spec_of

with logged(snakemake):
    design = Design.of(spec_of(SweepFile, snakemake.params.spec).inlined())
    folder = Folder.open(Path(snakemake.input.manifest).parent)
    index = int(snakemake.wildcards.index)
    write_shards(design, folder, [index], device=snakemake.params.device, cores=snakemake.threads)
