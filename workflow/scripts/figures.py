from pathlib import Path

from hstock_jax._output.drawing import draw_figures
from hstock_jax._output.settings import FigureSettings
from hstock_jax._workflow.job import logged, read_tables, spec_of

with logged(snakemake):
    settings = spec_of(FigureSettings, snakemake.params.settings)
    folder = Path(snakemake.output[0]).parent
    draw_figures(snakemake.params.kind, read_tables(snakemake.input), folder, settings)
