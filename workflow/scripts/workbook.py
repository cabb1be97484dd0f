from pathlib import Path

from hstock_jax._output.layouts import published_layout
from hstock_jax._output.workbook import write_workbook
from hstock_jax._workflow.job import logged, read_tables

with logged(snakemake):
    tables = read_tables(snakemake.input)
    sheets = {name: published_layout(name, table) for name, table in tables.items()}
    write_workbook(Path(snakemake.output[0]), sheets)
