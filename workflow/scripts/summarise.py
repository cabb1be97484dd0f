from pathlib import Path

import polars as pl

from hstock_jax._studies.elasticities.run import elasticities_of
from hstock_jax._studies.sweep.summary import Summary
from hstock_jax._workflow.job import logged, write_tables

with logged(snakemake):
    summary = Summary(Path(snakemake.input.manifest).parent, snakemake.params.over)
    tables = summary.tables() | {"size": pl.DataFrame({"scenarios": [summary.sweep.scenarios]})}
    if summary.spec.study is None:
        tables["elasticities"] = elasticities_of(summary.spec.model, summary.spec.analysis)
    write_tables(tables, snakemake.output.tables)
