from hstock_jax._studies.projection.run import projected
from hstock_jax._studies.projection.spec import Projection
from hstock_jax._workflow.job import logged, spec_of, write_tables

with logged(snakemake):
    study = spec_of(Projection, snakemake.params.spec).inlined()
    write_tables(projected(study, with_cohorts=True), snakemake.output.tables)
