"""Sections as one HTML page that needs no network, or as a notebook's output."""

import base64
import hashlib
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import polars as pl
import vl_convert
import yaml

from hstock_jax._files import check_replaceable, write_text
from hstock_jax._output.drawing import as_svg
from hstock_jax._output.layouts import Section
from hstock_jax._output.text import as_csv

_MOST_CELLS = 500_000
"""The most cells in a table that the page carries as a download."""


def write_page(
    path: Path,
    title: str,
    sections: Sequence[Section],
    config: Mapping[str, Any],
    versions: Mapping[str, str],
) -> None:
    vega = vl_convert.javascript_bundle().replace("</script", "<\\/script")  # type: ignore[call-arg]
    yaml_text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None)
    page = _template("page.html").render(
        title=title,
        sections=sections,
        config=yaml_text,
        versions=versions,
        vega=vega,
        has_terms=any(map(_has_terms, sections)),
    )
    write_text(path, page + _seal(page.encode()))


def check_page_replaceable(path: Path) -> None:
    size = len(_seal(b""))
    check_replaceable(path, lambda data: data[-size:] == _seal(data[:-size]).encode())


def notebook_html(sections: Sequence[Section]) -> str:
    """A notebook's HTML, with still pictures, since a notebook may run no scripts."""
    return _template("notebook.html").render(sections=sections)


def _has_terms(section: Section) -> bool:
    """Whether a section uses cu, sye, BCR or span, which the top of the page then explains."""
    headings = [exhibit.shown.headings for exhibit in section.exhibits if exhibit.shown]
    text = str([section.findings, section.figures, headings])
    return bool(re.search(r"\b(cu|sye|BCR|[Ss]pan)\b", text))


def _seal(page: bytes) -> str:
    """The page's last line, which tells that nobody has edited it."""
    return f"\n<!-- hstock {hashlib.sha256(page).hexdigest()} -->\n"


def _data_url(kind: str, text: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(text.encode()).decode()}"


def _download_url(table: pl.DataFrame) -> str | None:
    small = table.height * table.width <= _MOST_CELLS
    return _data_url("text/csv;charset=utf-8", as_csv(table)) if small else None


def _template(name: str) -> jinja2.Template:
    """Load the page's or the notebook's template. Both take their tables from table.html."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["download"] = _download_url
    environment.filters["picture"] = lambda spec: _data_url("image/svg+xml", as_svg(spec))
    return environment.get_template(name)
