"""How a command runs its study, and shows or saves the results."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import hstock_jax as hstock
from hstock_jax._errors import InputError, listed, note
from hstock_jax._lazy import pl

if TYPE_CHECKING:
    from hstock_jax._studies.study import Study


def run_and_show(
    kind: str,
    spec: Any,
    overrides: Mapping[str, Any],
    table: str,
    form: str,
    report: Path | None,
    figures: Path | None = None,
) -> Study:
    """Run a study, write the files that were asked for, and show one of its tables."""
    from hstock_jax._studies.study import for_pipe, for_terminal

    check_report(report)
    found = hstock.study(kind, spec, overrides=overrides)
    if table not in found.tables:
        raise InputError(f'{spec}: this {kind} has no "{table}"; it has {listed(found.tables)}.')
    frame = found.tables[table]
    if figures:
        found.save_figures(figures)
        note("figures-drawn", f"Drew {', '.join(found.charts)} in {figures}.")
    if report:
        found.save(report)
    if form == "table" and sys.stdout.isatty():
        text, left_out = for_terminal(found, table, shutil.get_terminal_size().columns)
        write_out(text)
        if left_out:
            note("columns-not-shown", f"{left_out} more columns: --format csv has them all.")
    elif form == "table":
        write_out(for_pipe(found, table))
    else:
        show(frame, form)
    return found


def check_report(path: Path | None) -> None:
    """Refuse a report that could not be written, before any time is spent on it."""
    from hstock_jax._studies.reporting import check_report_path

    if path:
        check_report_path(path)


def show(frame: pl.DataFrame, form: str) -> None:
    from hstock_jax._output.terminal import whole_table
    from hstock_jax._output.text import as_csv, as_json

    write_out({"table": whole_table, "csv": as_csv, "json": as_json}[form](frame))


def write_out(text: str) -> None:
    """All of it goes to standard output, or the command fails."""
    if sys.stdout is None:
        raise InputError("standard output: is closed.")
    left = memoryview(text.encode(errors="replace"))
    try:
        while left:  # A write may take only part.
            left = left[sys.stdout.buffer.write(left) or 0 :]
        sys.stdout.flush()
    except BrokenPipeError:
        raise  # Its reader has all that it wants, and Typer ends quietly.
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes at exit.
        raise InputError(f"standard output: cannot be written ({error.strerror}).") from None
