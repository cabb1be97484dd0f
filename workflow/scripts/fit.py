from hstock_jax._studies.fit.run import fitted
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._workflow.job import logged, spec_of, write_tables

with logged(snakemake):
    fit = fitted(spec_of(FitStudy, snakemake.params.spec))
    write_tables(vars(fit), snakemake.output.tables)
    fit.save(snakemake.output.fit)
