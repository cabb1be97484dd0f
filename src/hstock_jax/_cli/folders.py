"""Commands for a study folder and its files."""

import json
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Context, Exit, Typer

import hstock_jax as hstock
from hstock_jax._cli.showing import write_out
from hstock_jax._errors import note

commands = Typer()


@commands.command()
def init(folder: Annotated[Path, Argument(metavar="DIR")]) -> None:
    """Write a study folder with editable examples."""
    files = hstock.init(folder)
    note(
        "folder-written",
        f"Wrote {len(files)} files. Edit {folder / 'config/config.yaml'}, then use `hstock run` "
        f"in {folder}. To start from an estate, with its budget and its options, edit "
        f"{folder / 'config/appraisals/illustrative-estate.yaml'} and give it to "
        "`hstock appraise`. To go from a workbook of blocks to a plan within a budget, edit "
        f"{folder / 'config/plans/illustrative-landlord.yaml'} and give it to `hstock plan`.",
    )


@commands.command(
    context_settings={
        "allow_extra_args": True,
        "ignore_unknown_options": True,
        "help_option_names": ["--help"],
    }
)
def run(context: Context) -> None:
    """Build this study folder's results.

    Options and targets go on to Snakemake, as in `hstock run --cores 2 --dry-run`.
    """
    raise Exit(hstock.run(*context.args))


@commands.command()
def schema(
    kind: Annotated[
        Literal["config", "model", "sweep", "projection", "appraisal", "plan", "fit"], Argument()
    ] = "config",
) -> None:
    """The JSON schema of a kind of file, for editors."""
    write_out(json.dumps(hstock.schema(kind), indent=1) + "\n")
