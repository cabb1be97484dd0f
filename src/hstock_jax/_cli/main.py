"""The entry point: notes go to standard error, and bad input ends in one plain message."""

import re
import sys
import warnings
from collections import Counter
from typing import Annotated, Any

from typer import Exit, Option, Typer
from typer.core import TyperGroup

import hstock_jax as hstock
from hstock_jax._cli.commands import commands
from hstock_jax._errors import HstockWarning, InputError, note, printable
from hstock_jax._workflow.process import (
    keep_compilations,
    mend_damaged_compilations,
    start_quickly,
    use_device,
)


class _NotingRepeats(TyperGroup):
    """An option that takes one value keeps the last that is given, so say when there are more."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        rest = _with_window_joined(rest)
        counts = Counter(word.partition("=")[0] for word in rest)
        options: list[Any] = command.params if command else []
        for option in options:
            flag = option.opts[0]
            takes_one = flag.startswith("--") and not (option.multiple or option.is_flag)
            if takes_one and counts[flag] > 1:
                note(
                    "option-repeated",
                    f"{flag} is given {counts[flag]} times, and only the last has any effect.",
                )
        return name, command, rest


def _with_window_joined(words: list[str]) -> list[str]:
    """`--window 2005 2024` as `--window 2005-2024`: an option takes only one word."""
    joined = re.sub(r"(--window[\0=]\d+)\0(\d+)(?=\0|$)", r"\1-\2", "\0".join(words))
    return joined.split("\0") if words else words


app = Typer(
    cls=_NotingRepeats,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.add_typer(commands)


@app.callback(invoke_without_command=True)
def about(version: Annotated[bool, Option("--version", help="Show the version.")] = False) -> None:
    """What it costs to keep people housed, and how long dwellings should last."""
    if version:
        print(f"hstock {hstock.__version__}")
        raise Exit


def run_command(arguments: list[str]) -> None:
    printed: set[str] = set()

    def say_once(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in printed:
            printed.add(str(message))
            print(f"note: {printable(str(message))}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", HstockWarning)
        warnings.showwarning = say_once
        mend_damaged_compilations()
        try:
            app(arguments, prog_name="hstock")
        except InputError as error:
            print("\n".join(map(printable, str(error).split("\n"))), file=sys.stderr)
            raise SystemExit(2) from None


def main() -> None:
    keep_compilations()
    start_quickly()
    if sys.argv[1:2] != ["run"]:  # Only sweeps gain from a GPU; the workflow chooses job by job.
        use_device("auto" if sys.argv[1:2] in (["sweep"], ["summarise"]) else "cpu")
    run_command(sys.argv[1:])
