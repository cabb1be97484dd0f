"""The options that commands share, and how their results are shown."""

import shutil
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from hstock_jax._errors import note

if TYPE_CHECKING:
    import polars as pl

ModelFile = Annotated[
    Path | None,
    Argument(
        metavar="MODEL.yaml", help="The default is the paper's base case.", show_default=False
    ),
]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a dotted key. Repeatable.")
]
Format = Annotated[
    Literal["table", "csv", "json"], Option("--format", help="CSV and JSON are unrounded.")
]
Curve = Annotated[bool, Option("--curve", help="Every span, not only the best.")]
ByComponent = Annotated[
    bool, Option("--by-component", help="The refurbishment cost of each component.")
]
Figures = Annotated[Path | None, Option(metavar="DIR", help="Also draw figures into this folder.")]


def overrides(settings: list[str] | None) -> dict[str, Any]:
    from hstock_jax._specs.documents import parse_settings

    return parse_settings(settings or ())


def show(frame: "pl.DataFrame", form: str) -> None:
    from hstock_jax._output.text import as_csv, as_json, as_table

    left_out: list[str] = []
    if form == "table":
        text, left_out = as_table(
            frame, shutil.get_terminal_size().columns if sys.stdout.isatty() else None
        )
    else:
        text = as_csv(frame) if form == "csv" else as_json(frame)
    sys.stdout.buffer.write(text.encode(errors="replace"))
    sys.stdout.flush()
    if left_out:
        note(
            f"{len(left_out)} more columns, from {left_out[0]} on, do not fit. --format csv has "
            "them all."
        )


def draw(kind: str, tables: Mapping[str, "pl.DataFrame"], folder: Path) -> None:
    from hstock_jax._output.drawing import draw_figures
    from hstock_jax._output.settings import FigureSettings

    names = draw_figures(kind, tables, folder, FigureSettings())
    note(f"Drew {', '.join(names)} in {folder}.")
