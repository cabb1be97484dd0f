"""How a command runs its study, and shows or saves the results."""

from __future__ import annotations

import os
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hstock_jax._errors import InputError, note, say_on_terminal
from hstock_jax._files import write_text
from hstock_jax._lazy import pl
from hstock_jax._specs.documents import parse_settings

if TYPE_CHECKING:
    from hstock_jax._studies.study import Study


def run_and_show(
    kind: str,
    /,
    spec: Any,
    form: str,
    report: Path | None,
    settings: list[str] | None = None,
    figures: Path | None = None,
    out: Path | None = None,
    **options: Any,
) -> Study:
    """Run a study, write the files that were asked for, and show one of its tables.

    It takes a command's arguments by name. The `options` are those of the kind's question.
    """
    from hstock_jax._dwelling.lifetimes import check_fit_replaceable
    from hstock_jax._studies.study import ask, for_pipe, for_terminal

    check_report(report)
    if out:
        check_fit_replaceable(out)
    answer, table = ask(kind, spec, parse_settings(settings or ()), say_on_terminal, **options)
    frame = answer.tables[table]
    if figures:
        answer.save_figures(figures)
        note("figures-drawn", f"Drew {', '.join(answer.charts)} in {figures}.")
    if report:
        answer.save(report)
    if form == "table" and sys.stdout.isatty():
        text, left_out = for_terminal(answer, table, shutil.get_terminal_size().columns)
        write_out(text)
        if left_out:
            note("columns-not-shown", f"{left_out} more columns: --format csv has them all.")
    elif form == "table":
        write_out(for_pipe(answer, table))
    else:
        show(frame, form)
    if out:
        write_text(out, answer.files["mortality.json"])
    return answer


def check_report(path: Path | None) -> None:
    """Refuse a report that could not be written, before any time is spent on it."""
    from hstock_jax._studies.reporting import check_report_path

    if path:
        check_report_path(path)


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
