"""Draws a study's figures, and saves them."""

import json
from pathlib import Path
from typing import Any

import altair as alt
import vl_convert

from hstock_jax._errors import printable
from hstock_jax._files import write_text, written_whole
from hstock_jax._output.settings import FigureSettings
from hstock_jax._output.style import Tables
from hstock_jax._studies.comparison.figures import comparison_figures
from hstock_jax._studies.fit.figures import fit_figures
from hstock_jax._studies.papers.figures import refurbishment_figures, rehabilitation_figures
from hstock_jax._studies.projection.figures import projection_figures
from hstock_jax._studies.sweep.figures import sweep_figures

_FIGURES = {
    "refurbishment": refurbishment_figures,
    "rehabilitation": rehabilitation_figures,
    "comparisons": comparison_figures,
    "sweeps": sweep_figures,
    "fits": fit_figures,
    "projections": projection_figures,
}


def draw_figures(kind: str, tables: Tables, folder: Path, settings: FigureSettings) -> list[str]:
    """Save each as SVG, PNG, and the Vega-Lite specification that the report makes interactive."""
    # Altair's checks take longer than the drawing, and the tests validate every figure.
    with alt.utils.schemapi.debug_mode(False):
        specs = {
            name: _specification(chart, settings)
            for name, chart in _FIGURES[kind](tables, settings).items()
        }
    for name, spec in specs.items():
        svg = vl_convert.vegalite_to_svg(spec)
        write_text(folder / f"{name}.vl.json", json.dumps(spec))
        write_text(folder / f"{name}.svg", svg)
        with written_whole(folder / f"{name}.png") as scratch:
            scratch.write_bytes(vl_convert.svg_to_png(svg, scale=1, ppi=72 * settings.png_scale))
    return list(specs)


def _specification(chart: Any, settings: FigureSettings) -> dict[str, Any]:
    size = settings.font_size
    text = {"labelFontSize": size, "titleFontSize": size + 1}
    styled = chart.configure(
        font="Liberation Sans, Arial, Helvetica, sans-serif",
        background="white",
        view={
            "continuousWidth": settings.width,
            "continuousHeight": settings.height,
            "stroke": None,
        },
        axis={
            **text,
            "titleFontWeight": "normal",
            "titlePadding": 8,
            "gridColor": "#e8e8e8",
            "labelLimit": 260,
        },
        legend={
            **text,
            "titleFontWeight": "normal",
            "orient": "top",
            "labelLimit": 260,
            "titleLimit": 400,
            "symbolStrokeWidth": 2,
        },
        header={**text, "labelFontWeight": "bold"},
        text={"fontSize": size},
        line={"strokeWidth": 1.8},
    )
    with alt.data_transformers.enable(max_rows=None):
        return _printable(styled.to_dict(validate=False))


def _printable(value: Any) -> Any:
    """Control characters in a user's names would make an SVG invalid."""
    if isinstance(value, dict):
        return {key: _printable(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_printable, value))
    return printable(value) if isinstance(value, str) else value
