from hstock_jax._studies.papers.run import schedules
from hstock_jax._studies.papers.spec import PAPERS
from hstock_jax._workflow.job import logged, spec_of, write_tables

with logged(snakemake):
    paper = spec_of(PAPERS[snakemake.params.kind], snakemake.params.spec).inlined()
    write_tables({"schedules": schedules(paper)}, snakemake.output)
