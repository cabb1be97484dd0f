from pathlib import Path

from hstock_jax._analyses.sweeps.designs import Design
from hstock_jax._analyses.sweeps.run import write_shards
from hstock_jax._analyses.sweeps.store import Folder
from hstock_jax._inputs.sweep import SweepFile
from hstock_jax._workflow.job import logged, spec_of

with logged(snakemake):
    design = Design.of(spec_of(SweepFile, snakemake.params.spec).inlined())
    folder = Folder.open(Path(snakemake.input.manifest).parent)
    index = int(snakemake.wildcards.index)
    write_shards(design, folder, [index], device=snakemake.params.device, cores=snakemake.threads)
