from pathlib import Path

from hstock_jax._studies.papers.agreement import Simulated, verdicts
from hstock_jax._studies.papers.spec import PAPERS
from hstock_jax._workflow.job import logged, read_tables, spec_of, write_tables

with logged(snakemake):
    studies = {
        kind: Simulated(spec_of(PAPERS[kind], spec).inlined(), **read_tables(snakemake.input[kind]))
        for kind, spec in snakemake.params.specs.items()
    }
    published = Path(snakemake.input.published[0]).parent
    comparison = verdicts(published, read_tables(snakemake.input.tables), studies)
    write_tables({"comparison": comparison}, snakemake.output)
