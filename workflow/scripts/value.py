from hstock_jax._studies.papers.spec import ValuationPaper
from hstock_jax._studies.valuation.run import net_value_factors, value
from hstock_jax._workflow.job import logged, spec_of, write_tables

with logged(snakemake):
    paper = spec_of(ValuationPaper, snakemake.params.spec)
    tables = {
        "icp-table2a-net-value": net_value_factors(paper.service_lives, paper.growth_rates),
        "icp-worksheet": value(paper.worksheet),
    }
    write_tables(tables, snakemake.output.tables)
