from hstock_jax._analyses.fitting.fit import fitted
from hstock_jax._inputs.fitting.study import FitStudy
from hstock_jax._workflow.job import logged, spec_of, write_tables

with logged(snakemake):
    fit = fitted(spec_of(FitStudy, snakemake.params.spec))
    write_tables(vars(fit), snakemake.output.tables)
    fit.save(snakemake.output.fit)
