"""Charts in the house style, and their files."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import altair as alt
import vl_convert

from hstock_jax._errors import printable
from hstock_jax._files import check_replaceable, write_text, written_whole
from hstock_jax._output.settings import FigureSettings

_FONT = "Liberation Sans, Arial, Helvetica, sans-serif"


def check_figures_replaceable(names: Iterable[str], folder: Path) -> None:
    """A figure is known as hstock's by its font, and a PNG by the SVG that it was made from."""
    for name in names:
        svg = folder / f"{name}.svg"
        check_replaceable(svg, lambda data: b'class="marks"' in data[:200] and _has_font(data))
        check_replaceable(folder / f"{name}.vl.json", _has_font)
        made_here = svg.exists() and (folder / f"{name}.vl.json").exists()
        check_replaceable(folder / f"{name}.png", lambda _, ours=made_here: ours)  # type: ignore[misc]


def _has_font(data: bytes) -> bool:
    return _FONT.encode() in data and b"\n" not in data


def save_figures(specs: Mapping[str, Mapping[str, Any]], folder: Path, png_scale: float) -> None:
    """Save each as SVG, PNG, and the Vega-Lite specification that the report makes interactive."""
    for name, spec in specs.items():
        svg = as_svg(spec)
        write_text(folder / f"{name}.vl.json", json.dumps(spec))
        write_text(folder / f"{name}.svg", svg)
        with written_whole(folder / f"{name}.png") as scratch:
            scratch.write_bytes(vl_convert.svg_to_png(svg, scale=1, ppi=72 * png_scale))


def as_svg(spec: Mapping[str, Any]) -> str:
    return vl_convert.vegalite_to_svg(dict(spec))


def specification(chart: Any) -> dict[str, Any]:
    with alt.data_transformers.enable("default", max_rows=None):
        return _printable_strings(chart.to_dict(validate=False))


def charts(drawings: Iterable[tuple[str, Any, str]], settings: FigureSettings) -> dict[str, Any]:
    """Named charts in the house style, each described by its caption, if it has one."""
    # Altair's checks take longer than the drawing, and the tests validate every figure.
    with alt.utils.schemapi.debug_mode(False):
        return {
            name: _styled(chart, settings).properties(description=caption or chart.description)
            for name, chart, caption in drawings
        }


def _styled(chart: Any, settings: FigureSettings) -> Any:
    size = settings.font_size
    text = {"labelFontSize": size, "titleFontSize": size + 1}
    return chart.configure(
        font=_FONT,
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
            "symbolOpacity": 1,
        },
        header={**text, "labelFontWeight": "bold"},
        text={"fontSize": size},
        line={"strokeWidth": 1.8},
    )


def _printable_strings(value: Any) -> Any:
    """Spell out the control characters in a chart's text, which would make an SVG invalid."""
    if isinstance(value, dict):
        return {key: _printable_strings(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_printable_strings, value))
    return printable(value) if isinstance(value, str) else value
