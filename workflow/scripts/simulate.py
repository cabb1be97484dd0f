from hstock_jax._studies.papers.run import curves
from hstock_jax._studies.papers.spec import PAPERS
from hstock_jax._workflow.job import logged, read_tables, spec_of, write_tables

with logged(snakemake):
    paper = spec_of(PAPERS[snakemake.params.kind], snakemake.params.spec).inlined()
    schedules = read_tables([snakemake.input.schedules])["schedules"]
    write_tables({"curves": curves(paper, schedules)}, [snakemake.output.curves])
