from hstock_jax._studies.comparison.run import compared
from hstock_jax._studies.comparison.spec import Comparison
from hstock_jax._workflow.job import logged, spec_of, write_tables

with logged(snakemake):
    comparison = spec_of(Comparison, snakemake.params.spec).inlined()
    write_tables(compared(comparison), snakemake.output.tables)
