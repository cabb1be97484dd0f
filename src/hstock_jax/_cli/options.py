"""The options that commands share."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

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
Report = Annotated[
    Path | None,
    Option(metavar="FILE", help="Also write one offline page (.html), or a workbook (.xlsx)."),
]


def changes(settings: list[str] | None, **options: Any) -> dict[str, Any]:
    """A command's options and its `--set`s, as overrides."""
    from hstock_jax._specs.documents import parse_settings
    from hstock_jax._specs.overrides import stated

    return stated(**options) | parse_settings(settings or ())
