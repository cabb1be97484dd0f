"""What every workflow script shares: its spec, its tables, and its log."""

import json
import sys
import time
import traceback
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from hstock_jax._errors import InputError, collected_notes
from hstock_jax._files import write_text
from hstock_jax._output.text import as_csv, from_csv
from hstock_jax._specs.spec import Spec
from hstock_jax._workflow.process import start_quickly

S = TypeVar("S", bound=Spec)


def spec_of(kind: type[S], stated: Mapping[str, str]) -> S:
    """The spec that `Build.stated` put in a job's parameters."""
    return kind.load(json.loads(stated["spec"]))


def read_tables(paths: Iterable[str]) -> dict[str, pl.DataFrame]:
    return {Path(path).stem: from_csv(Path(path)) for path in paths}


def write_tables(tables: Mapping[str, pl.DataFrame], paths: Iterable[str]) -> None:
    for path in map(Path, paths):
        write_text(path, as_csv(tables[path.stem]))


@contextmanager
def logged(job: Any) -> Iterator[None]:
    """Log a job's notes and outcome. A job with an output `notes` keeps them for the report."""
    start_quickly()
    log, start = Path(job.log[0]), time.perf_counter()
    try:
        with collected_notes() as notes:
            yield
    except InputError as error:
        write_text(log, f"{error}\n")
        print(error, file=sys.stderr)
        raise SystemExit(2) from None
    except Exception:
        write_text(log, traceback.format_exc())
        raise
    if hasattr(job.output, "notes"):
        write_text(Path(job.output.notes), "".join(f"{note}\n" for note in notes))
    lines = [*(f"note: {note}" for note in notes), *(f"wrote {path}" for path in job.output)]
    write_text(log, "\n".join([*lines, f"done in {time.perf_counter() - start:.1f} s\n"]))
