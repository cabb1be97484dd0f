from hstock_jax._studies.papers.spec import PAPERS
from hstock_jax._studies.papers.tables import refurbishment_tables, rehabilitation_tables
from hstock_jax._workflow.job import logged, read_tables, spec_of, write_tables

with logged(snakemake):
    paper = spec_of(PAPERS[snakemake.params.kind], snakemake.params.spec)
    assemble = (
        refurbishment_tables if snakemake.params.kind == "refurbishment" else rehabilitation_tables
    )
    write_tables(assemble(paper, *read_tables(snakemake.input).values()), snakemake.output)
