"""The command that shows how a file is read."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

import hstock_jax as hstock
from hstock_jax._cli.options import Format, Settings, changes
from hstock_jax._cli.showing import show, write_out
from hstock_jax._errors import InputError

commands = Typer()


@commands.command()
def inspect(
    file: Annotated[Path, Argument(help="A table file, or a YAML study that names some.")],
    kind: Annotated[
        str | None,
        Option(metavar="COMMAND", help="Read it as this command would, such as fit or value."),
    ] = None,
    settings: Settings = None,
    form: Format = "table",
) -> None:
    """The tables in a file, or a study's tables as they are understood."""
    found = hstock.inspect(file, kind=kind, overrides=changes(settings))
    if form == "table":
        write_out(repr(found))
    else:
        show(found.summary(), form)
    if found.fault:
        raise InputError(found.fault)
