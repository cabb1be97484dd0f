"""The entry point: notes go to standard error, and bad input ends in one plain message."""

import sys
import warnings
from typing import Any

from hstock_jax._cli.app import app
from hstock_jax._errors import HstockWarning, InputError, printable
from hstock_jax._workflow.process import (
    keep_compilations,
    mend_damaged_compilations,
    start_quickly,
    use_device,
)


def run_command(arguments: list[str]) -> None:
    said: set[str] = set()

    def say_once(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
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
