from hstock_jax._analyses.projections.project import projected
from hstock_jax._inputs.projection.study import Projection
from hstock_jax._workflow.job import logged, spec_of, write_tables

with logged(snakemake):
    study = spec_of(Projection, snakemake.params.spec).inlined()
    write_tables(projected(study, with_cohorts=True), snakemake.output.tables)
