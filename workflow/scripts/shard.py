from pathlib import Path

from hstock_jax._workflow.script import logged

with logged(snakemake, snakemake.params.device):
    from hstock_jax._studies.sweep.spec import SweepFile
    from hstock_jax._sweep.run import write_shard

    folder, index = Path(snakemake.input[0]).parent, int(snakemake.wildcards.index)
    write_shard(folder, SweepFile, index, device=snakemake.params.device, cores=snakemake.threads)
