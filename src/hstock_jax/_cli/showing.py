"""How a command runs its study, and shows or saves the results."""

from __future__ import annotations

import os
import shutil
import sys
from pathlib import Path
from typing import Any

from hstock_jax._errors import InputError, note, printable, say_on_terminal
from hstock_jax._files import write_text
from hstock_jax._lazy import pl
from hstock_jax._specs.documents import parse_settings


def run_and_show(
    kind: str,
    with_headline: bool,
    /,
    form: str,
    report: Path | None,
    settings: list[str] | None,
    spec: Any = None,
    figures: Path | None = None,
    out: Path | None = None,
    **options: Any,
) -> None:
    """Run a study, write the files that were asked for, and show one of its tables.

    It takes a command's arguments by name. The `options` are those of the kind's question.
    """
    from hstock_jax._dwelling.lifetimes import check_fit_replaceable
    from hstock_jax._studies.reporting import check_report_path
    from hstock_jax._studies.study import ask, table_as_text

    if report:
        check_report_path(report)
    if out:
        check_fit_replaceable(out)
    answer, table = ask(kind, spec, parse_settings(settings or ()), say_on_terminal, **options)
    frame = answer.tables[table]
    if figures:
        answer.save_figures(figures)
        note("figures-drawn", f"Drew {', '.join(answer.charts)} in {figures}.")
    if report:
        answer.save(report)
    if form == "table":
        width = shutil.get_terminal_size().columns if sys.stdout and sys.stdout.isatty() else None
        text, left_out = table_as_text(answer, table, width)
        write_out(text)
        if left_out:
            note("columns-not-shown", f"{left_out} more columns: --format csv has them all.")
        if with_headline and width:
            write_out(f"{printable(answer.findings[0])}\n")
    else:
        show(frame, form)
    if out:
        write_text(out, answer.files["mortality.json"])


def show(frame: pl.DataFrame, form: str) -> None:
    from hstock_jax._output.layouts import whole_table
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
