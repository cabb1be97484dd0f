"""Every command under one name."""

from collections import Counter
from typing import Annotated, Any

from typer import Exit, Option, Typer
from typer.core import TyperGroup

import hstock_jax as hstock
from hstock_jax._cli import accounts, dwellings, fitting, folders, inspecting, stocks, sweeps
from hstock_jax._errors import note


class _NotingRepeats(TyperGroup):
    """An option that takes one value keeps the last that is given, so say when there are more."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        given = Counter(word.partition("=")[0] for word in rest)
        options: list[Any] = command.params if command else []
        for option in options:
            flag = option.opts[0]
            if (
                flag.startswith("--")
                and given[flag] > 1
                and not (option.multiple or option.is_flag)
            ):
                note(
                    "option-repeated",
                    f"{flag} is given {given[flag]} times, and only the last has any effect.",
                )
        return name, command, rest


app = Typer(
    cls=_NotingRepeats,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for area in (dwellings, stocks, fitting, accounts, sweeps, inspecting, folders):
    app.add_typer(area.commands)


@app.callback(invoke_without_command=True)
def about(version: Annotated[bool, Option("--version", help="Show the version.")] = False) -> None:
    """What it costs to keep people housed, and how long dwellings should last."""
    if version:
        print(f"hstock {hstock.__version__}")
        raise Exit
