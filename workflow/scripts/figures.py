from pathlib import Path

from hstock_jax._output.drawing import charts, save_figures, specification
from hstock_jax._workflow.script import recorded

with recorded(snakemake) as (task, _):
    results = task.results()
    drawn = charts(task.kind.figures.drawings(results), results.settings)
    specs = {name: specification(chart) for name, chart in drawn.items()}
    save_figures(specs, Path(task["folder"]), results.settings.png_scale)
