"""Sections and figures as one HTML page that needs no network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import vl_convert

from hstock_jax._output.sections import Section


@dataclass(frozen=True)
class Part:
    section: Section
    figures: Sequence[Mapping[str, Any]] = ()
    """Vega-Lite specifications."""
    notes: Sequence[str] = ()


def page(parts: Sequence[Part], config: str, versions: Mapping[str, str]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    vega = vl_convert.javascript_bundle().replace("</script", "<\\/script")  # type: ignore[call-arg]
    return environment.get_template("page.html").render(
        parts=parts, config=config, versions=versions, vega=vega
    )
